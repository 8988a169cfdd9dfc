"""Finds good plans and a bound in a cell of any size. An estimate picks the selections worth a solve."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.model.cell import Cell
from app.model.channels import IndependentChannels, Marginals
from app.model.policy import FixedRule
from app.model.selection import Selection
from app.solvers.link_model import LinkModel
from app.solvers.selection.covering import Covering, level_count
from app.solvers.selection.line import Line
from app.solvers.selection.state import SearchState
from app.solvers.shannon import polish
from app.solvers.shannon.allocate import allocate_unlisted
from app.solvers.shannon.power_estimate import Typical

_COVERS = 16
_POLISHED = 5
_TRIED_WITHOUT_A_PLAN = 8
# A selection is tried although its estimate is this much above what it has to beat.
_SLACK = 1.03


class ShannonHeuristic:
    """Implements `Heuristic`. `link_for` gives the link model of a changed cell."""

    def __init__(self, state: SearchState, link_for: Callable[[Cell], LinkModel]) -> None:
        self._link_for = link_for
        self._state, self._control, self._cell = state, state.control, state.line.cell
        # Any sensible grouping will do to guess the power: each user on its nearest camera.
        cameras = np.round(self._cell.wanted / self._cell.grid.subdivisions).astype(np.int64)
        self._typical = Typical.of(self._cell, Selection(cameras, cameras).groups)

    def run(self) -> None:
        """A fixed plan first, then the bound, then the selections that gain most from tracking."""
        state, control = self._state, self._control
        found = self._steady_covers(state.line, state.for_energy)
        if not found:
            state.tighten(math.inf)
            return
        self._typical = Typical.of(self._cell, found[0].groups)
        self._try_fixed(found)
        if control.should_stop():
            return
        covering = Covering(state.line, state.link, state.for_energy)
        covering.run(control.within(control.remaining_s / 3))
        state.tighten(covering.bound)
        if math.isinf(state.bound):
            return
        if state.link.is_exact or state.gap > control.gap:
            self._try_best(found + covering.selections(_COVERS))
        if not state.for_energy and not control.should_stop():
            self._spend_less()
        covering.run(control)
        state.tighten(covering.bound)

    def consider(self, selection: Selection) -> bool:
        """Solve a selection if it is new and its estimate is promising, and say whether it was."""
        state, best = self._state, self._state.incumbent.best
        follows_channel = state.options.policy != "fixed"
        estimate_j = self._typical.transmit_j(selection.groups, follows_channel)
        if best is None or (follows_channel and isinstance(best.allocation.rule, FixedRule)):
            estimate_j /= _SLACK if best else 2.0
        else:
            # The estimate errs in the same way for like selections, so scale it by its error on the best.
            error = best.allocation.transmission_j / self._typical.transmit_j(
                best.selection.groups, follows_channel
            )
            # The margin keeps out the many selections that differ by less than a trial can measure.
            estimate_j *= error * (1.002 if self._is_tie(selection, best.selection) else 1 / _SLACK)
        if selection.key in state.tried or estimate_j > state.incumbent.cutoff_j(selection):
            return False
        if state.link.is_exact:
            state.settle(selection)
        else:
            state.tried.add(selection.key)
            state.offer(allocate_unlisted(self._cell, selection, state.options, self._control))
        return True

    def _is_tie(self, selection: Selection, best: Selection) -> bool:
        """Whether only the grouping differs: as many views, the same synthesis and the same utility."""
        cell = self._cell
        figures = [
            (len(one.groups), one.cost_j(cell), one.utilities(cell).sum()) for one in (selection, best)
        ]
        return bool(np.allclose(figures[0], figures[1], rtol=1e-9, atol=0))

    def _spend_less(self) -> None:
        """Keep everybody's quality at less energy; with no plan yet, spend the least at the server."""
        best, cell = self._state.incumbent.best, self._cell
        if best is None:
            frugal = replace(cell, user_energy_weight=0.0, budget=None)
        else:
            frugal = replace(cell, max_distance=best.selection.distance(cell))
        found = self._steady_covers(replace(self._state.line, cell=frugal), for_energy=True)
        self._try_fixed(found)
        self._try_best(found)

    def _steady_covers(self, line: Line, for_energy: bool) -> list[Selection]:
        """The best selections for a fixed policy: the covering model with each user's fading averaged out."""
        radio, levels = line.cell.radio, level_count(line)
        logs = np.log(np.expm1(self._typical.mean) / self._typical.power_w)
        if len(np.unique(logs)) > levels:
            # Rounded down, so that a cover that fits the budget here fits it in truth.
            bins = ((logs - logs.min()) / (np.ptp(logs) * (1 + 1e-9)) * levels).astype(np.int64)
            weakest = np.full(levels, np.inf)
            np.minimum.at(weakest, bins, logs)
            logs = weakest[bins]
        gains = np.exp(logs) * radio.noise_w * radio.snr_gap
        channels = IndependentChannels(Marginals(np.arange(len(gains) + 1), gains, np.ones(len(gains))))
        steady = replace(line, cell=replace(line.cell, channels=channels))
        covering = Covering(steady, self._link_for(steady.cell), for_energy)
        covering.run(self._control.within(self._control.remaining_s / 4))
        return covering.selections(_COVERS)

    def _ranked(self, selections: list[Selection], follows_channel: bool) -> list[Selection]:
        cell = self._cell

        def promise(selection: Selection) -> tuple[float, float, float]:
            transmit_j = self._typical.transmit_j(selection.groups, follows_channel)
            excess_j = max(transmit_j - cell.radio.power_cap_w * cell.radio.slot_s, 0.0)
            if cell.budget is not None:
                excess_j += max(transmit_j + selection.server_synthesis_j(cell) - cell.budget.server_j, 0.0)
            utility = float(f"{selection.utilities(cell).sum():.11g}")
            return excess_j, -utility, transmit_j + selection.cost_j(cell)

        return sorted({selection.key: selection for selection in selections}.values(), key=promise)

    def _try_fixed(self, selections: list[Selection]) -> None:
        state = self._state
        if state.options.policy == "tracking" or state.options.allocator != "newton":
            return
        for selection in selections:
            if self._typical.transmit_j(selection.groups, False) <= _SLACK * state.incumbent.cutoff_j(
                selection
            ):
                state.offer(
                    allocate_unlisted(
                        self._cell, selection, replace(state.options, policy="fixed"), self._control
                    )
                )
            if self._control.should_stop():
                return

    def _try_best(self, selections: list[Selection]) -> None:
        state, control = self._state, self._control
        if control.should_stop():
            return
        if state.options.policy == "fixed":
            self._try_fixed(selections)
            return
        ranked = self._ranked(selections, follows_channel=True)
        if self._cell.user_count <= polish.MAX_USERS:
            stage = control.within(control.remaining_s / 4)
            ranked[:_POLISHED] = [
                polish.polished(state.line, one, self._typical, stage) for one in ranked[:_POLISHED]
            ]
            ranked = self._ranked(ranked, follows_channel=True)
        # The larger the groups, the better the estimate and the dearer a trial.
        tried, most = 0, 3 if self._cell.user_count <= polish.MAX_USERS else 1
        for selection in ranked:
            if tried >= (most if state.incumbent.best else _TRIED_WITHOUT_A_PLAN) or control.should_stop():
                return
            tried += self.consider(selection)
