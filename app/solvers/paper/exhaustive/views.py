"""The views that Algorithm 1 has to try."""

import numpy as np

from ....model.arrays import Flags, Ints
from ....model.cell import Cell


def candidate_views(cell: Cell) -> Flags:
    """For utility every view, since moving a reference changes Δ. For energy, a set that holds an optimum."""
    if cell.budget is not None:
        return np.ones(cell.grid.size, np.bool_)
    return lemma_2_views(cell) if lemma_2_holds(cell) else safe_views(cell)


def lemma_2_holds(cell: Cell) -> bool:
    """Whether the users that can synthesise share one Δ and have β E_u ≥ E_b, and there is a pair."""
    able = cell.reach > 0
    dear = cell.user_energy_weight * cell.user_synthesis_j[able] >= cell.server_synthesis_j
    return cell.user_count >= 2 and len(np.unique(cell.reach[able])) <= 1 and bool(dear.all())


def lemma_2_views(cell: Cell) -> Flags:
    """The union of the paper's L_ab over all pairs of users, at the largest Δ in the cell."""
    reach = int(cell.reach.max())
    asked = np.unique(cell.wanted)
    low, high = (asked[side] for side in np.triu_indices(len(asked), 1))
    # Two users of one view have nothing between them, which is the paper's first case.
    sharing = high - low <= 2 * reach
    low, high = low[sharing], high[sharing]
    views = _flagged(cell, asked, high - reach, low + reach)

    apart = high - low > reach
    edges = np.zeros(cell.grid.size + 1, np.int64)
    np.add.at(edges, high[apart] - reach, 1)
    np.add.at(edges, low[apart] + reach + 1, -1)
    return views | ((np.cumsum(edges[:-1]) > 0) & ~cell.grid.is_virtual)


def safe_views(cell: Cell) -> Flags:
    """The cameras, every r_k and every r_k ± Δ_k: any other view can slide to one of these at no cost."""
    marks = _flagged(cell, cell.wanted, cell.wanted - cell.reach, cell.wanted + cell.reach)
    return marks | ~cell.grid.is_virtual


def _flagged(cell: Cell, *views: Ints) -> Flags:
    return np.isin(np.arange(cell.grid.size), np.concatenate(views))
