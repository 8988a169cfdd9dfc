"""A cell's capacity: the most viewers at the request's rate, and the highest rate for a number of viewers.

Both come from `auto` on copies of the cell in which synthesis is free. For the first, dropping a viewer costs
more than any plan's energy, so the least cost drops the fewest. For the second, that count is probed at
several rates. On an NR link airtime is proportional to the rate, so one search for the least airtime gives
the highest rate for all viewers.

Rates here include the margin δ, and the cameras' own rates scale with them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..model.arrays import Floats
from ..model.cell import Cell
from ..model.plan import Solution
from ..model.selection import Selection
from ..model.verify import verify
from . import auto
from .candidate_views import cameras_alone, least_loads, useful_views
from .control import Control, Progress
from .incumbent import Outcome
from .nr.goodput import Goodput
from .options import Options

Scheme = Literal["viewcast", "plain_multicast", "cameras_only", "unicast"]

# The energy of a plan is at most this share of one drop cost. It still steers the search to less airtime.
_ENERGY_SHARE = 0.1
_RATE_GAP = 0.005  # the search for a rate ends within this of its bound
_HINT_SHARE, _MAX_HINT_S = 1 / 3, 1.0  # of the time left, for a hint; the other hints need the rest
_LEAST_RATE_BPS = 1.0  # a lower one counts as none
# A probe gets this share of the time left. Rates that stay unsettled are tried again with the next share.
_PROBE_SHARES = (0.2, 0.6)
_RATE_FALL = 8  # a rate is divided by this until one has a plan; more finds one sooner, further from the best
_COUNTING_SHARE = 0.6  # of a scheme's time, for its most viewers; the rest is for its rate
# Each scheme's share of the time left. Viewcast comes last, so that it starts from the others' plans.
_TIME_SHARES: dict[Scheme, float] = {"plain_multicast": 0.25, "cameras_only": 0.35, "viewcast": 1}


@dataclass(frozen=True)
class Limit:
    """The most that was reached, a proven bound on what can be, and the selection that reaches it."""

    reached: float
    bound: float
    selection: Selection | None = None


@dataclass(frozen=True)
class Capacity:
    """One scheme's most viewers, and its highest rate in bit/s."""

    viewers: Limit
    rate: Limit


def capacities(
    cell: Cell, needed: int, options: Options, control: Control, announce: Callable[[Scheme], None]
) -> dict[Scheme, Capacity]:
    """Return each scheme's capacity, with the rate for `needed` viewers. The cell must have a power limit."""
    found: dict[Scheme, Capacity] = {}
    for scheme, share in _TIME_SHARES.items():
        announce(scheme)
        stage = control.within(share * control.remaining_s)
        own = replace(cell, can_synthesise=cell.can_synthesise & (scheme != "plain_multicast"))
        search = _Search(_airtime_only(own), scheme == "cameras_only", options)
        rivals = list(found.values()) if scheme == "viewcast" else []
        viewers, rate = _best([other.viewers for other in rivals]), _best([other.rate for other in rivals])
        first = stage.within(_COUNTING_SHARE * stage.remaining_s)
        counted, plan = search.most_viewers(cell.planned_rate_bps, first, viewers.selection)
        rate = replace(rate, bound=cell.planned_rate_bps if counted.bound < needed else math.inf)
        if plan is not None and counted.reached >= needed:
            rate = _best([rate, Limit(cell.planned_rate_bps * _headroom(plan), math.inf, plan.selection)])
        highest = search.highest_rate(needed, stage, rate)
        found[scheme] = Capacity(replace(_best([counted, viewers]), bound=counted.bound), highest)
    found["unicast"] = _unicast(cell, needed)
    # Any plan of another scheme is one of Viewcast's too, or is beaten by one.
    best = found["viewcast"]
    return {
        scheme: Capacity(_under(own.viewers, best.viewers.bound), _under(own.rate, best.rate.bound))
        for scheme, own in found.items()
    }


def rate_hint(cell: Cell, options: Options, control: Control) -> str:
    """Return a sentence with a rate at which an infeasible NR cell has a plan, or "" if none is found."""
    if cell.radio.nr is None or cell.budget is not None or options.method != "auto":
        return ""
    users = np.flatnonzero(~cell.may_drop)
    kept = _airtime_only(cell.with_only(users))
    # A control of its own, so that the solve's `stopped_by` does not change if this runs out of time.
    own = Control(min(_HINT_SHARE * control.remaining_s, _MAX_HINT_S), cancelled=control.should_stop)
    found = _Search(kept, False, options).highest_rate(len(users), own, Limit(0, math.inf))
    if (rate_bps := found.reached - cell.rate_margin_bps) < _LEAST_RATE_BPS:
        return ""
    step = 10 ** max(math.floor(math.log10(rate_bps)) - 2, 0)
    scaled = "" if cell.camera_rates_bps is None else ", with the cameras' rates scaled alike"
    return f" A rate_bps of {int(rate_bps // step * step)} would do{scaled}."


def _best(limits: list[Limit]) -> Limit:
    return max(limits, key=lambda limit: limit.reached, default=Limit(0, math.inf))


def _under(limit: Limit, bound: float) -> Limit:
    """Return a limit with the lower of two bounds, which rounding must not put below what was reached."""
    return replace(limit, bound=max(limit.reached, min(bound, limit.bound)))


@dataclass(frozen=True)
class _Search:
    """The searches of one multicast scheme, on a cell that `_airtime_only` returned."""

    cell: Cell
    is_cameras_only: bool
    options: Options

    def most_viewers(
        self, rate_bps: float, control: Control, start: Selection | None, needed: int | None = None
    ) -> tuple[Limit, Solution | None]:
        """Return the most viewers at a rate, and their plan. With `needed`, stop once that is settled."""
        radio, users = self.cell.radio, self.cell.user_count
        drop_j = radio.slot_s * (1 if radio.nr else radio.max_power_w) / _ENERGY_SHARE
        latest = Limit(0, users)

        def note(progress: Progress | Outcome) -> None:
            nonlocal latest
            selection = progress.solution.selection if progress.solution else None
            fewest_drops = math.ceil(max((progress.bound or 0) / drop_j - 1.001 * _ENERGY_SHARE, 0))
            latest = Limit(selection.served.sum() if selection else 0, users - fewest_drops, selection)
            if needed is None:
                is_settled = selection is not None and latest.reached >= latest.bound
            else:
                is_settled = not latest.reached < needed <= latest.bound
            if is_settled:
                stage.end()

        cell = replace(_at_rate(self.cell, rate_bps), drop_cost_j=np.full(users, drop_j))
        stage = control.within(math.inf, note)
        stage.gap = 0
        note(outcome := self._solve(cell, stage, start))
        return latest, outcome.solution

    def highest_rate(self, needed: int, control: Control, known: Limit) -> Limit:
        """Return the highest rate at which `needed` viewers can be served, narrowing what is `known`."""
        cell = self.cell
        rates_bps = _lone_rates_bps(cell)[0] / least_loads(cell)
        if self.is_cameras_only:
            rates_bps[cell.grid.is_virtual[cell.wanted] & ~cell.can_synthesise] = 0
        best = _under(known, float(np.sort(rates_bps)[-needed]))
        if best.bound < _LEAST_RATE_BPS:
            return best
        if cell.radio.nr is not None and needed == cell.user_count:
            found = self._rate_for_all(best.bound, control, best.selection)
            return replace(_best([found, best]), bound=found.bound)
        unsettled: list[float] = []  # rates that had neither a plan nor a proof that there is none
        shares = list(_PROBE_SHARES)
        while best.bound > _LEAST_RATE_BPS and not (best.reached and control.should_stop()):
            # Halve the wider of the ranges that lie below and above those rates.
            inside = [rate for rate in unsettled if best.reached < rate < best.bound]
            ranges = (
                (best.reached, min(inside, default=best.bound)),
                (max(inside, default=best.reached), best.bound),
            )
            low, high = min(ranges, key=lambda pair: pair[0] / pair[1])
            if low >= high * (1 - _RATE_GAP) or high < _LEAST_RATE_BPS:
                if not inside or len(shares) == 1:
                    break
                unsettled, shares = [], shares[1:]
                continue
            rate_bps = math.sqrt(low * high) if low else high / _RATE_FALL
            probe = control.within(shares[0] * control.remaining_s)
            count, plan = self.most_viewers(rate_bps, probe, best.selection, needed)
            if plan is not None and count.reached >= needed:
                best = Limit(rate_bps * _headroom(plan), best.bound, plan.selection)
            elif count.bound < needed:
                best = replace(best, bound=rate_bps)
            else:
                unsettled.append(rate_bps)
        return best

    def _rate_for_all(self, bound_bps: float, control: Control, start: Selection | None) -> Limit:
        # Even two streams for each viewer would fit at this rate, so the limit on airtime does not bind.
        rate_bps = 0.4 / float((self.cell.view_loads.max() / _lone_rates_bps(self.cell)[0]).sum())
        cell, stage = _at_rate(self.cell, rate_bps), control.within(math.inf)
        stage.gap = _RATE_GAP
        outcome = self._solve(cell, stage, start)
        if outcome.bound:
            full_j = cell.radio.carrier.max_airtime * cell.radio.slot_s
            bound_bps = min(bound_bps, rate_bps * full_j / outcome.bound)
        plan = outcome.solution
        return Limit(rate_bps * _headroom(plan), bound_bps, plan.selection) if plan else Limit(0, bound_bps)

    def _solve(self, cell: Cell, control: Control, start: Selection | None) -> Outcome:
        options = replace(self.options, warm_start=start)
        views = cameras_alone(cell)[1] if self.is_cameras_only else useful_views(cell)
        outcome = auto.search_among(cell, views, options, control)
        if outcome.solution is not None:
            verify(outcome.solution)
        return outcome


def _airtime_only(cell: Cell) -> Cell:
    """Return a cell with free synthesis and no drop costs. On NR it sends at full power, and draws 1 W."""
    radio = cell.radio
    if radio.nr is not None:
        offsets_db = (max(radio.nr.power_offsets_db),)
        carrier = replace(radio.nr, power_offsets_db=offsets_db, active_power_w=1.0, amplifier_slope=0.0)
        radio = replace(radio, nr=carrier)
    return replace(
        cell, radio=radio, server_synthesis_j=0.0, user_energy_weight=0.0, drop_cost_j=None, budget=None
    )


def _at_rate(cell: Cell, rate_bps: float) -> Cell:
    cameras = None if cell.camera_rates_bps is None else cell.camera_rates_bps * rate_bps / cell.rate_bps
    return replace(cell, rate_bps=rate_bps, rate_margin_bps=0.0, camera_rates_bps=cameras)


def _headroom(plan: Solution) -> float:
    """Return the factor by which an NR plan's rate could rise before it fills the airtime."""
    radio = plan.cell.radio
    if radio.nr is None:
        return 1.0
    return max(radio.nr.max_airtime * radio.slot_s / float(plan.allocation.mean_time_s.sum()) * (1 - 1e-9), 1)


def _lone_rates_bps(cell: Cell) -> tuple[Floats, Floats]:
    """Return each user's rate if it had all the airtime: its mean, and the most that any slots could give."""
    radio, marginals = cell.radio, cell.channels.marginals
    if radio.nr is not None:
        mean_bps = Goodput(cell).best * cell.planned_rate_bps * radio.nr.max_airtime
        return mean_bps, mean_bps
    rates_bps = radio.rate_bps(radio.slot_s, radio.max_power_w, marginals.gains)
    return marginals.mean(rates_bps), np.maximum.reduceat(rates_bps, marginals.starts[:-1])


def _unicast(cell: Cell, needed: int) -> Capacity:
    """Return the capacity with a stream for each viewer, in a fixed share of the slots."""
    counts, rates_bps = [], []
    for lone_bps in _lone_rates_bps(cell):
        shares = np.cumsum(np.sort(cell.view_loads[cell.wanted] / np.maximum(lone_bps, 1e-100)))
        counts.append(int((shares * cell.planned_rate_bps <= 1 + 1e-12).sum()))
        rates_bps.append(1 / float(shares[needed - 1]))
    return Capacity(
        Limit(counts[0], counts[1]), Limit(rates_bps[0] * (rates_bps[0] >= _LEAST_RATE_BPS), rates_bps[1])
    )
