"""Sets of views that are known to contain an optimal selection, so that a search can ignore all others.

User k wants view r_k and accepts reference views up to Δ_k away. Call r_k and r_k ± Δ_k breakpoints. In the
energy problem, a view on air that is not a breakpoint can move to the next breakpoint or camera without
changing who can use it, and two views between the same two breakpoints can merge. Rates are linear between
cameras, so in one of the two directions the move does not raise the view's rate. In the utility problem a
move changes quality, so no view in reach can be left out.

`auto` searches `useful_views`, and `exhaustive` searches `exhaustive_views`, which follows the paper's
Lemma 2. Every set is returned as a flag for each view of the grid.
"""

from dataclasses import replace

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.cell import Cell


def views_in_reach(cell: Cell) -> Flags:
    """Flag the views that some user wants or could use as a reference, as constraint (7) allows."""
    edges = np.zeros(cell.grid.size + 1, np.int64)
    np.add.at(edges, np.maximum(cell.wanted - cell.reach, 0), 1)
    np.add.at(edges, np.minimum(cell.wanted + cell.reach + 1, cell.grid.size), -1)
    return np.asarray(np.cumsum(edges[:-1]) > 0)


def least_loads(cell: Cell) -> Floats:
    """Return the least load that would serve each user: that of its own view, or of two references."""
    loads = cell.view_loads
    if cell.camera_rates_bps is None:
        return loads[cell.wanted]
    # `reduceat` gives the minimum from each bound to the next. The padding keeps every bound an index.
    padded, wanted, reach = np.r_[loads, np.inf], cell.wanted, cell.reach
    bounds = np.clip([wanted - reach, wanted, wanted + 1, wanted + reach + 1], 0, len(loads))
    left, _, right, _ = np.minimum.reduceat(padded, bounds.T.ravel()).reshape(-1, 4).T
    return np.minimum(loads[wanted], np.where(reach > 0, left + right, np.inf))


def useful_views(cell: Cell) -> Flags:
    """Flag the views that `auto` tries. Unlike Lemma 2, this set contains an optimum for every cell.

    For energy it has the breakpoints, and the camera of least rate between each two of them. For utility it
    has every view in reach.
    """
    useful = views_in_reach(cell)
    if cell.budget is not None:
        return useful
    kept = _breakpoints(cell)
    cameras = np.flatnonzero(~cell.grid.is_virtual & ~kept)
    cameras = cameras[np.argsort(cell.view_loads[cameras], kind="stable")]
    _, first_in_interval = np.unique(np.cumsum(kept)[cameras], return_index=True)
    kept[cameras[first_in_interval]] = True
    return useful & kept


def views_as_asked(cell: Cell) -> tuple[Cell, Flags]:
    """Return the restriction of the baseline `server-synthesis`: a cell and the views that it may send."""
    direct = replace(cell, can_synthesise=np.full(cell.user_count, False))
    return direct, views_in_reach(direct)


def cameras_alone(cell: Cell) -> tuple[Cell, Flags]:
    """Return the restriction of the baseline `user-synthesis`: a cell and the views that it may send."""
    return cell, views_in_reach(cell) & ~cell.grid.is_virtual


def exhaustive_views(cell: Cell) -> Flags:
    """Flag the views that Algorithm 1 tries.

    For energy they are those of Lemma 2 (ii) where it holds, and otherwise the breakpoints and all cameras.
    For utility they are all views. Stored jobs number selections by this set, so it must not change.
    """
    if cell.budget is not None:
        return np.ones(cell.grid.size, np.bool_)
    return lemma_2_views(cell) if lemma_2_holds(cell) else _breakpoints(cell) | ~cell.grid.is_virtual


def lemma_2_holds(cell: Cell) -> bool:
    """Return whether the premises of Lemma 2 (ii) hold.

    There must be two users or more, and those that can synthesise must share one Δ and have β E_u,k ≥ E_b:
    weighted synthesis at a user costs at least as much as synthesis at the server.
    """
    able = cell.reach > 0
    costs_more = cell.user_energy_weight * cell.user_synthesis_j[able] >= cell.server_synthesis_j
    return cell.user_count >= 2 and len(np.unique(cell.reach[able])) <= 1 and bool(costs_more.all())


def lemma_2_views(cell: Cell) -> Flags:
    """Flag the union of the sets L_ab of equation (23) over all pairs of users, at the cell's largest Δ.

    For wanted views low < high it has both of them, and, if high - low ≤ 2 Δ, also high - Δ and low + Δ.
    If Δ < high - low ≤ 2 Δ, it has the cameras between those two as well.
    """
    reach = int(cell.reach.max())
    asked = np.unique(cell.wanted)
    low, high = (asked[side] for side in np.triu_indices(len(asked), 1))
    # Two users of one view have nothing between them, which is the paper's first case.
    sharing = high - low <= 2 * reach
    low, high = low[sharing], high[sharing]
    views = _flagged(cell, np.concatenate((asked, high - reach, low + reach)))

    apart = high - low > reach
    edges = np.zeros(cell.grid.size + 1, np.int64)
    np.add.at(edges, high[apart] - reach, 1)
    np.add.at(edges, low[apart] + reach + 1, -1)
    return views | ((np.cumsum(edges[:-1]) > 0) & ~cell.grid.is_virtual)


def _breakpoints(cell: Cell) -> Flags:
    """Flag every r_k and r_k ± Δ_k. One that lies beyond the grid counts as the grid's end."""
    views = np.concatenate((cell.wanted, cell.wanted - cell.reach, cell.wanted + cell.reach))
    return _flagged(cell, np.clip(views, 0, cell.grid.size - 1))


def _flagged(cell: Cell, views: Ints) -> Flags:
    flags = np.zeros(cell.grid.size, np.bool_)
    flags[views[(views >= 0) & (views < cell.grid.size)]] = True
    return flags
