"""Sorts users into levels of strength, and prices a view at each level."""

from functools import cached_property

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.selection import Selection
from ...link_model import LinkModel
from ..problem import SelectionProblem
from .spline import cubic_spline

# More levels and finer prices tighten the bound, and take longer.
_MAX_LEVELS = 128
_STEPS_A_PATH = 3_000_000  # finding one cover takes levels × candidates³ / 6 steps
_COARSE_PRICES = 40  # costs are computed at this many prices of airtime, and interpolated
_PRICE_RATIO = 1.02  # between neighbouring interpolated prices


def level_count(problem: SelectionProblem) -> int:
    """Return the most levels with which finding one cover takes only a few milliseconds."""
    return min(max(6 * _STEPS_A_PATH // len(problem.candidates) ** 3, 1), _MAX_LEVELS)


class Levels:
    """Each user's level, and the priced cost c_μ of a view at each level, in joules a slot.

    Level 0 is the strongest. `rough_j` is an interpolated table with a column for each of `prices_j`, for
    a load of 1. `exact_j` gives true lower bounds, whatever the distributions of the users' channels.
    """

    def __init__(self, problem: SelectionProblem, link: LinkModel) -> None:
        self._problem, self._single_user = problem, link.single_user
        cell, single_user = problem.cell, link.single_user
        coarse_w = self._coarse_w = single_user.price_grid(
            min(int(np.count_nonzero(np.bincount(cell.wanted))), 4 * cell.grid.cameras), _COARSE_PRICES
        )
        strength = np.log(single_user.at(coarse_w[_COARSE_PRICES // 2, None])[:, 0] + 1e-300)
        self._by_strength = np.argsort(strength, kind="stable")
        bins = _bins(strength[self._by_strength], level_count(problem))
        is_first = np.concatenate(([True], bins[1:] > bins[:-1]))
        self._firsts = np.flatnonzero(is_first)
        self.count = len(self._firsts)
        of_kind = np.empty(len(strength), np.int64)
        of_kind[self._by_strength] = np.cumsum(is_first) - 1
        self.of_user: Ints = of_kind[single_user.kinds]
        self._groups = link.group_costs(problem, self.of_user)
        # A profile is a row of the cost table: one for each level, unless the link tells views apart.
        by_level = np.repeat(np.arange(self.count)[:, None], len(problem.candidates), axis=1)
        self.profiles: Ints = by_level if self._groups is None else self._groups.rows
        span = np.log(coarse_w[[0, -1]])
        fine = np.linspace(span[0], span[1], min(int((span[1] - span[0]) / np.log(_PRICE_RATIO)) + 2, 3000))
        self.prices_j: Floats = np.exp(fine) * cell.radio.slot_s

    @cached_property
    def rough_j(self) -> Floats:
        """A smooth table from one user a level, which picks the prices. Only `exact_j` is used in a bound."""
        coarse_w, slot_s = self._coarse_w, self._problem.cell.radio.slot_s
        rough_w = self._with_groups(self._single_user.at(coarse_w, self._by_strength[self._firsts]), coarse_w)
        smooth = cubic_spline(np.log(coarse_w), np.log(rough_w + 1e-300), np.log(self.prices_j / slot_s))
        return np.asarray(np.exp(smooth) * slot_s)

    def exact_j(self, price: int) -> Floats:
        """Return a lower bound on c_μ for each level and candidate view, at `prices_j[price]`."""
        slot_s = self._problem.cell.radio.slot_s
        price_w = self.prices_j[price, None] / slot_s
        alone_w = np.minimum.reduceat(self._single_user.at(price_w, self._by_strength), self._firsts)
        return np.asarray(
            self._with_groups(alone_w, price_w)[self.profiles, 0] * self._problem.loads * slot_s
        )

    def selection(self, view_levels: Ints) -> Selection:
        """Return the selection of a cover, given each candidate view's level, or -1 if it is not on air.

        Each user takes its own view, or else the nearest two, among those at its level or a weaker one. A
        user for whom those do not fit goes unserved.
        """
        candidates, wanted = self._problem.candidates, self._problem.cell.wanted
        usable = view_levels >= np.arange(self.count)[:, None]
        before = np.maximum.accumulate(np.where(usable, candidates, candidates[0]), axis=1)
        after = np.minimum.accumulate(np.where(usable, candidates, candidates[-1])[:, ::-1], axis=1)[:, ::-1]
        left = before[self.of_user, np.searchsorted(candidates, wanted, side="right") - 1]
        nearest = Selection(left, after[self.of_user, np.searchsorted(candidates, wanted)])
        return self._problem.with_drops(nearest.without(~nearest.fits(self._problem.cell)))

    def _with_groups(self, alone_w: Floats, prices_w: Floats) -> Floats:
        return alone_w if self._groups is None else self._groups.at(alone_w, prices_w)


def _bins(rising: Floats, most: int) -> Ints:
    """Return the bin of each value: its own if there are few, and otherwise one of `most` equal bins."""
    if len(rising) <= most:
        return np.arange(len(rising))
    width = (rising[-1] - rising[0]) / most + 1e-12
    return np.asarray(np.minimum((rising - rising[0]) // width, most - 1), np.int64)
