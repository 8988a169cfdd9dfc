"""Spends spare airtime on views for strong users, who then need not synthesise.

Under a power limit, a large cell has a few views that must reach its weakest users and take most of the
slot. Any other view is worth sending only to those of its users who need little airtime.
"""

import numpy as np

from app.model.arrays import Floats, Ints
from app.model.selection import Selection
from app.solvers.selection.line import Line
from app.solvers.shannon.group_bound import water_level
from app.solvers.shannon.no_fading import steady_nats
from app.solvers.shannon.power_estimate import Typical

_PRICES = 60
_AUDIENCE_SIZES = 24
# The estimate of a view's gain from picking its slots assumes this many views beyond those of the base.
_USUAL_EXTRA_VIEWS = 3


def with_strong_views(line: Line, base: Selection, typical: Typical) -> list[Selection]:
    """Return `base` with further views, as the best choice at each of many prices of airtime."""
    cell, radio = line.cell, line.cell.radio
    luck = typical.luck(len(base.groups) + _USUAL_EXTRA_VIEWS)
    paid_j = np.where(base.served, line.user_j * base.synthesises, cell.drop_j) * 1.0
    prices_w = np.geomspace(0.3, 300, _PRICES) * min(typical.power_w, radio.power_cap_w)
    chosen: list[list[Ints]] = [[] for _ in prices_w]
    for stop in np.flatnonzero(~np.isin(line.stops, base.groups.views))[1:-1].tolist():
        users = np.flatnonzero((cell.wanted == line.stops[stop]) & line.in_coverage & (paid_j > 0))
        if not users.size:
            continue
        users = users[np.argsort(-typical.mean[users], kind="stable")]
        sizes = np.unique(np.linspace(1, len(users), _AUDIENCE_SIZES).round().astype(np.int64))
        levels = [
            water_level(typical.mean[users[:size]], typical.spread[users[:size]], luck) for size in sizes
        ]
        costs_j = _view_costs_w(np.expm1(levels) / typical.power_w, prices_w, line) * radio.slot_s
        net_j = costs_j + (line.server_j[stop] - np.cumsum(paid_j[users])[sizes - 1])[:, None]
        for price in np.flatnonzero(net_j.min(0) < 0).tolist():
            chosen[price].append(users[: sizes[net_j[:, price].argmin()]])
    selections = {base.key: base}
    for audiences in filter(None, chosen):
        is_direct = np.zeros(cell.user_count, np.bool_)
        is_direct[np.concatenate(audiences)] = True
        selection = Selection(*(np.where(is_direct, cell.wanted, side) for side in (base.left, base.right)))
        selections[selection.key] = selection
    return list(selections.values())


def _view_costs_w(snr: Floats, prices_w: Floats, line: Line) -> Floats:
    """Return c_μ under the power limit, with a row for each steady gain and a column for each price."""
    worths = np.log(np.outer(snr, prices_w))
    knots = np.linspace(worths.min(), worths.max() + 1e-9, 24)
    nats = np.exp(np.interp(worths, knots, np.log([steady_nats(worth) for worth in np.exp(knots).tolist()])))
    nats = np.minimum(nats, np.log1p(line.cell.radio.power_cap_w * snr)[:, None])
    return np.asarray(line.cell.owed_nats / nats * (np.expm1(nats) / snr[:, None] + prices_w))
