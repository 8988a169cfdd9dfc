"""Makes each segment's groups from what is believed of the users, and chooses who acknowledges.

The search runs in a thread shortly before the segment. When the segment begins, its result is repaired for
the news since then. If it is late or has failed, the last groups are repaired instead.
"""

import logging
import threading
import time
from concurrent.futures import Future
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.selection import UNSERVED
from ..scheduling.nr.estimation import after_feedback
from ..scheduling.nr.goodput import GOODPUT, UNIT_ENERGY, estimate_goodputs
from ..scheduling.nr.ledger import cautions_for
from ..scheduling.nr.scheduler import MAX_DROP_COST, NrScheduler
from .roster import Wishes
from .settings import CellSettings
from .thresholds import (
    UNFIT,
    GroupingProblem,
    assign_views,
    planned_slots,
    search_thresholds,
    thinned,
    users_near_views,
)

logger = logging.getLogger(__name__)

# A search makes about this many trials × pairs of a user and a view within its reach, and at most this many
# trials. A repair holds its call up, so it does far less.
_WORK, _MAX_TRIALS, _REPAIR_WORK = 400_000, 200, 10_000
# A cell with twice this many users or more is first searched on a sample of about this size.
_SAMPLED_USERS = 120
# With this many users who must change their views, nearly every view has a new member.
_JOINING_USERS = 10
# What the scheduler took counts as between these multiples of what was planned.
_MIN_OVERRUN, _MAX_OVERRUN = 0.5, 2.0
_PRIOR_SLOTS = 5.0  # added to both, so that a few slots more or less in a small plan teach little


class PlanTuning(NamedTuple):
    """The planner's tuned constants. `python -m benchmarks.tune_live` compares other values."""

    crowded_load: float = 0.94  # at this share of the capacity, airtime costs its energy over again ...
    price_width: float = 0.024  # ... and that price grows by a factor of e with each such share more
    overrun_rise: float = 0.6  # the weight of a segment that took more airtime than was thought ...
    overrun_fall: float = 0.3  # ... and of one that took less
    regroup_weight: float = 1.0  # above 1, it allows for the airtime that a join delay wastes
    spare_slots: float = 1.5  # a view takes this many slots beyond its bits, for its last blocks
    drop_weight: float = 2.0  # above 1, it allows for the scheduler's giving up on a user in time
    ride_factor: float = 1.3  # a user that needs up to this times a view's airtime gets it, not nothing
    sure_share: float = 0.8  # this share of the places to acknowledge is planned for the weakest users
    feedback_exponent: float = 12.0  # more gives the other places to those nearest to a view's threshold


PLAN_TUNING = PlanTuning()


@dataclass(frozen=True, eq=False)
class Situation:
    """What a segment is planned from. Its arrays by user have an entry for each of `wishes.rows`."""

    segment: int
    wishes: Wishes
    last: Ints  # users × 2, as in `Roster.receives`
    needed_bits: Floats  # for each view of the grid
    slots: int
    usable_share: float
    hears_feedback: bool


@dataclass(frozen=True, eq=False)
class Grouping:
    """A segment's plan, by user as in its `Situation`."""

    receives: Ints
    acknowledges: Flags
    slots: float = 0.0  # the airtime that it is expected to take
    is_late: bool = False  # whether it is only a repair of the last groups


@dataclass(frozen=True, eq=False)
class _Ranking:
    """A situation as a problem. `order` has the users from the weakest to the strongest."""

    problem: GroupingProblem
    order: Ints
    rows: Ints
    heard: Floats  # the slots that a bit takes, by rank, for a user that acknowledges ...
    blind: Floats  # ... and for one that does not


class Planner:
    """Plans one cell's segments in order, and learns how much airtime the scheduler takes for a plan."""

    def __init__(self, tuning: PlanTuning = PLAN_TUNING) -> None:
        self._tuning, self.overrun = tuning, 1.0
        self.search_s = 0.01  # how long the latest search took
        self._segment, self._search = -1, Future[tuple[Ints, Ints]]()
        self._search.cancel()

    def is_due(self, segment: int) -> bool:
        """Return whether a search for this segment could be started."""
        return self._segment != segment and self._search.done()

    def start(self, situation: Situation, settings: CellSettings, scheduler: NrScheduler) -> None:
        """Start the search for a coming segment in a thread. Its kernel does not hold the interpreter."""
        if not len(situation.last):
            return
        ranking, search = self._rank(situation, settings, scheduler), Future[tuple[Ints, Ints]]()
        self._segment, self._search, began = situation.segment, search, time.monotonic()

        def run() -> None:
            try:
                pairs = _search(ranking, ranking.problem.last, situation.segment, _WORK)[1]
                self.search_s = time.monotonic() - began
                search.set_result((ranking.rows, pairs))
            except Exception:
                logger.exception("The search for a segment's groups failed. The last ones will be repaired.")
                search.cancel()

        try:
            threading.Thread(target=run, name="viewcast-planner", daemon=True).start()
        except RuntimeError:  # no thread can be started
            search.cancel()

    def abandon(self) -> None:
        """Ignore the search that has been started, since it is for other settings."""
        self._segment = -1

    def plan(self, situation: Situation, settings: CellSettings, scheduler: NrScheduler) -> Grouping:
        """Return the groups of a segment that begins now."""
        if not len(situation.last):
            return Grouping(situation.last, np.zeros(0, np.bool_))
        ranking, waits = self._rank(situation, settings, scheduler), settings.signalling.wait_for_plans
        problem, search = ranking.problem, self._search
        start, is_ready = problem.last, self._segment == situation.segment and search.done()
        if is_ready := is_ready and not search.cancelled():
            rows, pairs = search.result()
            by_row = np.full((len(scheduler.estimates), 2), UNFIT)
            by_row[rows] = pairs
            start = by_row[ranking.rows]
        thresholds, pairs = _search(ranking, start, situation.segment, _WORK if waits else _REPAIR_WORK)
        if (unserved := pairs[:, 0] == UNSERVED).any():
            # The scheduler gives such a user up again if it must, and the channel may well improve.
            needs = problem.slots_per_bit[:-1]
            hopeful = np.searchsorted(-needs, -needs / self._tuning.ride_factor, "right") - 1
            pairs[unserved] = assign_views(problem, thresholds, hopeful)[unserved]
        receives, acknowledges = np.empty_like(pairs), np.empty(len(pairs), np.bool_)
        receives[ranking.order] = pairs
        places = settings.signalling.acknowledging_users
        acknowledges[ranking.order] = self._acknowledging(ranking, thresholds, pairs, places)
        return Grouping(receives, acknowledges, planned_slots(problem, thresholds), not (waits or is_ready))

    def learn(self, planned: float, taken: float) -> None:
        """Learn from a whole segment how many slots the scheduler takes for each that is planned."""
        tuning, seen = self._tuning, self.overrun * (taken + _PRIOR_SLOTS) / (planned + _PRIOR_SLOTS)
        weight = tuning.overrun_rise if seen > self.overrun else tuning.overrun_fall
        self.overrun += weight * (min(max(seen, _MIN_OVERRUN), _MAX_OVERRUN) - self.overrun)

    def _rank(self, situation: Situation, settings: CellSettings, scheduler: NrScheduler) -> _Ranking:
        """Estimate what each user's bits would take, and set the problem up."""
        tuning, wishes, grid = self._tuning, situation.wishes, settings.grid
        per_joule = situation.slots / scheduler.slot_j
        drop_costs = np.minimum(wishes.drop_cost_j * per_joule, MAX_DROP_COST * situation.slots)
        # A user with no drop cost is the last to be given up.
        drop_costs[np.isfinite(wishes.drop_cost_j)] = drop_costs[np.isfinite(wishes.drop_cost_j)].clip(
            max=0.1 * MAX_DROP_COST * situation.slots
        )
        estimates, goodputs = scheduler.estimates[wishes.rows], np.empty((2, len(wishes.rows), 3))
        own_bits = situation.needed_bits[wishes.wanted]
        blind_cautions = cautions_for(scheduler.modes, estimates, own_bits, drop_costs)
        blind_cautions *= scheduler.tuning.blind_deviations
        heard_as = (after_feedback(estimates), 0 * blind_cautions) if situation.hears_feedback else None
        for (rows, cautions), result in zip(
            (heard_as or (estimates, blind_cautions), (estimates, blind_cautions)), goodputs, strict=True
        ):
            estimate_goodputs(
                scheduler.modes, rows, settings.report_age_s, cautions, scheduler.tuning, result
            )
        heard, blind = self.overrun / goodputs[:, :, GOODPUT]
        capacity = situation.slots * situation.usable_share
        in_coverage = heard * own_bits <= capacity
        places = settings.signalling.acknowledging_users
        sure = places if places >= in_coverage.sum() else int(places * tuning.sure_share)
        is_heard = np.zeros(len(heard), np.bool_)
        is_heard[np.argsort(np.where(in_coverage, -blind, 0.0), kind="stable")[:sure]] = True
        needs = np.where(is_heard, heard, blind)
        order = np.argsort(-needs, kind="stable")
        energies = (needs * np.where(is_heard, *goodputs[:, :, UNIT_ENERGY]))[order]
        wanted, reach, last = wishes.wanted[order], wishes.reach[order], situation.last[order]
        left, right = last.T
        fits = (left == wanted) & (right == wanted) | (left == UNSERVED)
        fits |= (wanted - reach <= left) & (left < wanted) & (wanted < right) & (right <= wanted + reach)
        last[~fits] = UNFIT
        # A view with a new member is mostly of no use until that member has joined.
        joining = min(np.count_nonzero(last[:, 0] < 0) / _JOINING_USERS, 1.0)
        joined = capacity * (1 - joining * settings.signalling.join_delay_s / settings.segment_s)
        near_starts, near_users = users_near_views(wanted, reach, grid.size)
        problem = GroupingProblem(
            wanted=wanted,
            reach=reach,
            last=last,
            synthesis_costs=wishes.synthesis_j[order] * per_joule,
            drop_costs=drop_costs[order] * tuning.drop_weight,
            regroup_cost=settings.signalling.regroup_cost_j / scheduler.slot_j * tuning.regroup_weight + 1e-6,
            slots_per_bit=np.append(needs[order], 0.0),
            energy_per_bit=np.append(np.maximum.accumulate(energies[::-1])[::-1], 0.0),
            view_bits=situation.needed_bits,
            view_costs=grid.is_virtual * (settings.server_synthesis_j * per_joule) + tuning.spare_slots,
            near_starts=near_starts,
            near_users=near_users,
            crowded_slots=tuning.crowded_load * joined,
            price_slots=tuning.price_width * joined,
            max_slots=min(
                capacity, settings.airtime_limit * situation.slots * settings.radio.carrier.downlink_share
            ),
        )
        return _Ranking(problem, order, wishes.rows[order], heard[order], blind[order])

    def _acknowledging(self, ranking: _Ranking, thresholds: Ints, pairs: Ints, places: int) -> Flags:
        """Flag the served users whose feedback would save the most airtime.

        That is a user who would otherwise hold a view back. The saving grows with the doubt about its bias,
        so feedback moves on to others as doubts clear.
        """
        problem, served = ranking.problem, pairs[:, 0] != UNSERVED
        closeness = np.minimum(
            ranking.blind[:, None] / (problem.slots_per_bit[thresholds[pairs]] + 1e-30), 2.0
        )
        weights = closeness**self._tuning.feedback_exponent * problem.view_bits[pairs]
        weights[:, 1] *= pairs[:, 0] != pairs[:, 1]
        saving = weights.sum(1) * np.maximum(ranking.blind - ranking.heard, 0.01 * ranking.blind)
        chosen = np.zeros(len(pairs), np.bool_)
        chosen[np.argsort(np.where(served, -saving, 1.0), kind="stable")[:places]] = True
        return np.asarray(chosen & served)


def _search(ranking: _Ranking, start: Ints, segment: int, work: int) -> tuple[Ints, Ints]:
    """Return the thresholds, and each user's views, that a search finds from these views of each user."""
    problem = ranking.problem
    users, views = len(problem.wanted), len(problem.view_bits)
    first, known = np.full(views, users), np.flatnonzero(start[:, 0] >= 0)
    np.minimum.at(first, start[known], known[:, None])
    if 2 * len(known) < users:
        # Most users are new, so start as conventional multicast would: from as few views as reach them all.
        first[:: max(int(np.median(problem.reach)), 1)] = first[-1] = 0

    def search(part: GroupingProblem, thresholds: Ints, own_work: int) -> tuple[Ints, float]:
        trials = min(own_work // len(part.near_users), own_work * _MAX_TRIALS // _WORK)
        return search_thresholds(part, thresholds, trials, segment % 2**31)

    if (step := users // _SAMPLED_USERS) < 2:
        thresholds = search(problem, first, work)[0]
    else:
        # A sample allows many more trials. It may miss a user who matters, so the start keeps its chance.
        sampled = np.minimum(search(thinned(problem, step), -(-first // step), work)[0] * step, users)
        found = [search(problem, thresholds, work // 4) for thresholds in (first, sampled)]
        thresholds = min(found, key=itemgetter(1))[0]
    return thresholds, assign_views(problem, thresholds, np.arange(users))
