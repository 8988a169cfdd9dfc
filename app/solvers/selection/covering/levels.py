"""Sorts users into levels of strength, and prices a view at each level."""

import numpy as np
from scipy.interpolate import CubicSpline

from app.model.arrays import Floats, Ints
from app.model.channels import IndependentChannels
from app.model.selection import Selection
from app.solvers.selection.line import Line
from app.solvers.shannon.group_bound import LogGains, crowd_costs
from app.solvers.shannon.priced_airtime import SoloCosts

_MAX_LEVELS = 128
_STEPS_A_PATH = 3_000_000
_COARSE_PRICES = 40
_PRICE_RATIO = 1.02
_LEAST_CROWD = 6
_RUNGS = np.unique(np.geomspace(1, 10_000, 50).astype(np.int64))


def level_count(line: Line) -> int:
    """As many levels as keep one shortest path to a few milliseconds."""
    return min(max(6 * _STEPS_A_PATH // len(line.stops) ** 3, 1), _MAX_LEVELS)


class Levels:
    """Level 0 is the strongest. Every cost is a lower bound, in joules a slot, whatever the users' shapes."""

    def __init__(self, line: Line, solo: SoloCosts) -> None:
        self._line, self._solo = line, solo
        cell = line.cell
        coarse_w = solo.price_grid(min(len(np.unique(cell.wanted)), 4 * cell.grid.cameras), _COARSE_PRICES)
        strength = np.log(solo.at(coarse_w[_COARSE_PRICES // 2, None])[:, 0] + 1e-300)
        self._by_strength = np.argsort(strength, kind="stable")
        bins = _bins(strength[self._by_strength], level_count(line))
        self._firsts = np.flatnonzero(np.diff(bins, prepend=-1))
        self.count = len(self._firsts)
        of_kind = np.empty(len(strength), np.int64)
        of_kind[self._by_strength] = np.cumsum(np.diff(bins, prepend=bins[0]) > 0)
        self.of_user: Ints = of_kind[solo.kinds]
        self._place_crowds()
        # A smooth table from one user a level picks the prices; only `exact_j` is used in a bound.
        rough_w = self._with_crowds(solo.at(coarse_w, self._by_strength[self._firsts]), coarse_w)
        span = np.log(coarse_w[[0, -1]])
        fine = np.linspace(span[0], span[1], min(int((span[1] - span[0]) / np.log(_PRICE_RATIO)) + 2, 3000))
        self.prices_j: Floats = np.exp(fine) * cell.radio.slot_s
        spline = CubicSpline(np.log(coarse_w), np.log(rough_w + 1e-300), axis=1)
        self.rough_j: Floats = np.exp(spline(fine)) * cell.radio.slot_s

    def members(self, level: int) -> Ints:
        return np.flatnonzero(self.of_user == level)

    def exact_j(self, price: int) -> Floats:
        """c_μ for each level and stop, at `prices_j[price]`."""
        slot_s = self._line.cell.radio.slot_s
        price_w = self.prices_j[price, None] / slot_s
        alone_w = np.minimum.reduceat(self._solo.at(price_w, self._by_strength), self._firsts)
        return np.asarray(self._with_crowds(alone_w, price_w)[self.profiles, 0] * slot_s)

    def selection(self, stop_levels: Ints) -> Selection:
        """Each user takes its own view, or else the nearest two, among those at its level or a weaker one."""
        stops, wanted = self._line.stops, self._line.cell.wanted
        usable = stop_levels >= np.arange(self.count)[:, None]
        before = np.maximum.accumulate(np.where(usable, stops, stops[0]), axis=1)
        after = np.minimum.accumulate(np.where(usable, stops, stops[-1])[:, ::-1], axis=1)[:, ::-1]
        left = before[self.of_user, np.searchsorted(stops, wanted, side="right") - 1]
        return Selection(left, after[self.of_user, np.searchsorted(stops, wanted)])

    def _place_crowds(self) -> None:
        """A profile is a row of the cost table: one for each level, and one for each crowd of its users."""
        line, cell = self._line, self._line.cell
        self.profiles: Ints = np.repeat(np.arange(self.count)[:, None], len(line.stops), axis=1)
        self._crowds: list[_Crowds] = []
        # A crowd's cost may include the synthesis of users who leave it, which no limit on the server counts.
        limited = cell.budget is not None or cell.radio.max_power_w < np.inf
        if (
            limited
            or not isinstance(cell.channels, IndependentChannels)
            or cell.channels.marginals.sizes.max() == 1
        ):
            return
        asking = np.zeros((self.count, cell.grid.size), np.int64)
        np.add.at(asking, (self.of_user, cell.wanted), 1)
        asking = np.pad(asking[:, line.stops[1:-1]], ((0, 0), (1, 1)))
        logs, rows = LogGains.of(cell), self.count
        for level in np.flatnonzero(asking.max(1) >= _LEAST_CROWD).tolist():
            crowded, members = asking[level] >= _LEAST_CROWD, self.members(level)
            sizes, places = np.unique(asking[level, crowded], return_inverse=True)
            self.profiles[level, crowded] = rows + places
            rows += len(sizes)
            leaving_w = float(line.user_j[members].min()) / cell.radio.slot_s
            self._crowds.append(_Crowds(level, sizes, logs, members, leaving_w))

    def _with_crowds(self, alone_w: Floats, prices_w: Floats) -> Floats:
        owed = self._line.cell.owed_nats
        return np.vstack(
            [alone_w, *(one.costs_w(alone_w[one.level], prices_w, owed) for one in self._crowds)]
        )


class _Crowds:
    """Users of one level who ask for the same view are in its group, unless they pay to synthesise it."""

    def __init__(self, level: int, sizes: Ints, logs: LogGains, members: Ints, leaving_w: float) -> None:
        self.level = level
        # However many stay, they cost no less than the rung at or below their number.
        rungs = np.union1d(_RUNGS[sizes[-1] > _RUNGS], sizes)
        self._mean = np.full(len(rungs), logs.mean[members].max())
        self._spread = logs.spread[members].max() / np.sqrt(rungs)
        self._floor_w = np.full(len(rungs), logs.floor_w[members].max())
        leavers = np.maximum(sizes[:, None] - np.r_[rungs[1:] - 1, rungs[-1]], 0)
        self._leaving_w = np.where(rungs <= sizes[:, None], leaving_w * leavers, np.inf)

    def costs_w(self, alone_w: Floats, prices_w: Floats, owed: float) -> Floats:
        """A row for each size and a column for each price."""
        staying_w = np.maximum(crowd_costs(self._mean, self._spread, self._floor_w, prices_w, owed), alone_w)
        staying_w[0] = alone_w
        return np.asarray((self._leaving_w[:, :, None] + staying_w).min(1))


def _bins(rising: Floats, most: int) -> Ints:
    if len(rising) <= most:
        return np.arange(len(rising))
    width = (rising[-1] - rising[0]) / most + 1e-12
    return np.asarray(np.minimum((rising - rising[0]) // width, most - 1), np.int64)
