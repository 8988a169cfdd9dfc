"""A live cell's controller, which answers each call of its station with groups and grants.

A call is checked whole before any of it is applied, so one that is refused changes nothing.
"""

import math
import secrets
from collections import Counter, deque
from collections.abc import Mapping
from itertools import chain

import numpy as np

from ..errors import Conflict
from ..model.arrays import Ints
from ..model.selection import UNSERVED
from ..scheduling.nr import estimation
from ..scheduling.nr.choice import Window
from ..scheduling.nr.scheduler import TUNING, NrScheduler
from ..scheduling.nr.tuning import Tuning
from .checks import announced_sizes, check_call
from .planner import Planner, Situation
from .priors import age_estimates, given_estimates, typical_estimate
from .roster import Roster
from .segment import Segment
from .settings import CellSettings, Message
from .timeline import Timeline

RECENT_SEGMENTS = 120
# A search starts this many times its last duration before its segment, and this many seconds more.
_SEARCH_LEAD_FACTOR, _SEARCH_LEAD_S = 3.0, 0.02
# Feedback comes in bursts, so the estimate of its lag rises at once, and falls by this part in a call.
_LAG_FALL = 0.2


class Controller:
    """One live cell. It takes one call at a time."""

    def __init__(
        self, settings: CellSettings, planner: Planner | None = None, tuning: Tuning = TUNING
    ) -> None:
        self.epoch = secrets.token_hex(4)
        self.settings, self.planner, self.roster = settings, planner or Planner(), Roster()
        self.scheduler = NrScheduler(settings.radio, settings.packet_bytes, tuning)
        self.timeline = Timeline(settings.radio, settings.segment_s)
        self.segment: Segment | None = None
        self.recent, self.ignored = deque[Message](maxlen=RECENT_SEGMENTS), Counter[str]()
        self._restart_clock()

    def _restart_clock(self) -> None:
        self.next_slot: int | None = None
        self._latest: tuple[Message, Message] | None = None
        # The last `until`, and the same but no earlier than the first call.
        self._until = self._accounted = 0
        self._lag_slots, self._sizes = 0.0, dict[int, list[float]]()

    def configure(self, settings: CellSettings) -> None:
        """Go on under other settings, keeping what is known of the users."""
        old, scheduler, estimates = self.settings, self.scheduler, self.scheduler.estimates
        if old.radio.slot_s != settings.radio.slot_s:
            self._restart_clock()
            estimates[:, [estimation.TIME, estimation.REPORT_TIME]] = -np.inf
        if old.stream != settings.stream:
            # The groups and the accounts mean nothing now, so nothing is sent until a segment begins.
            self.segment, self._sizes = None, {}
            self.roster.ungroup()
            scheduler.end_segment()
        if (old.radio, old.segment_s) != (settings.radio, settings.segment_s):
            self.timeline = Timeline(settings.radio, settings.segment_s)
        if self.segment is not None:
            self.segment.use_radio(settings.radio)
        # The phones will go on reporting the same SNRs, which another power or gap turns into other levels.
        offset_db = scheduler.levels.offset_db
        scheduler.set_radio(settings.radio, settings.packet_bytes)
        shift = (scheduler.levels.offset_db - offset_db) * estimation.LEVEL_PER_DB
        estimates[:, estimation.MEAN] += shift
        estimates[:, [estimation.LAST, estimation.BEFORE_LAST]] *= math.exp(shift)
        self.settings = settings
        self.planner.abandon()

    def update_users(self, changes: Mapping[str, Message | None], keeps_channels: bool = False) -> None:
        """Apply changes that `Roster.check` has passed. A `channel` is a mean level and its deviation.

        It replaces the estimate of a user that is known, unless `keeps_channels`.
        """
        roster, scheduler, default = self.roster, self.scheduler, self.settings.user_defaults.get("channel")
        for name, change in changes.items():
            if change is None and (row := roster.remove(name)) is not None:
                scheduler.remove(row)
        known, unknown, channels = len(roster.rows), [], {}
        for name, change in changes.items():
            if change is not None:
                row, is_new = roster.update(name, change)
                if (channel := change.get("channel") or (is_new and default)) and (
                    is_new or not keeps_channels
                ):
                    channels[row] = channel
                elif is_new:
                    unknown.append(row)
        if unknown or channels:
            scheduler.make_room_for(len(roster.ids))
            estimates, tuning = scheduler.estimates, scheduler.tuning
            others = estimates[list(roster.rows.values())[:known]]
            estimates[unknown] = typical = typical_estimate(others, self.settings.timing, tuning)
            if channels:
                estimates[list(channels)] = given_estimates(
                    np.array(list(channels.values())), typical, tuning
                )

    def step(self, call: Message) -> Message:
        """Apply a call, and return its answer. Raises `InputError` if it is refused."""
        if call.get("epoch") not in (None, self.epoch):
            detail = "This cell was made anew, or another replica holds one of the same id. Its epoch is"
            raise Conflict(f'{detail} "{self.epoch}". Send all calls to one replica.', "/epoch")
        first, end, call = call["slot"], call["slot"] + call["slots"], call | {"epoch": None}
        if self.next_slot is not None and first < self.next_slot:
            if self._latest is not None and self._latest[0] == call:
                return self._latest[1]
            detail = f"The slots before {self.next_slot} have been filled. Only the latest call can be"
            raise Conflict(f"{detail} repeated, and only unchanged.", "/slot")
        users = self.roster.check(call.get("users") or {}, self.settings)
        check_call(call, self.timeline, users, self._until)

        if self.next_slot is None:
            self.next_slot = self._accounted = first
        if call.get("missed_from") is not None:
            self._take_back(call["missed_from"], self.next_slot)
        if self.segment is not None and first > self.next_slot + 4 * (end - first):
            self.segment.planned_slots = 0.0
        self._apply_news(call)
        answer = self._fill(
            first, self.timeline.offer(first, end - first, call.get("busy") or [], first - self.next_slot)
        )
        self.next_slot, self._latest = end, (call, answer)
        if not self.settings.signalling.wait_for_plans:
            self._plan_ahead(end, end - first)
        return answer

    def _apply_news(self, call: Message) -> None:
        """Apply a call's users, sizes, reports and feedback."""
        rows, scheduler, segment = self.roster.rows, self.scheduler, self.segment
        if call.get("users"):
            self.update_users(call["users"])
        for _, sizes in announced_sizes(call):
            if sizes["number"] >= self.timeline.segment_at(call["slot"]):
                self._sizes[sizes["number"]] = sizes["camera_bits"]
            if segment is not None and sizes["number"] == segment.number:
                scheduler.set_needed_bits(self.settings.needed_bits(sizes["camera_bits"])[segment.views])
        if reports := call.get("reports"):
            columns = [
                [report["slot"] for report in reports],
                [rows.get(report["user"], -1) for report in reports],
                [report.get("cqi", -1.0) for report in reports],
                [report.get("snr_db", 0.0) for report in reports],
            ]
            table = np.fromiter(chain(*columns), np.float64, 4 * len(reports)).reshape(4, -1)
            self.ignored["reports"] += scheduler.report(table.T.take(table[0].argsort(kind="stable"), 0))
        if feedback := call.get("feedback"):
            if feedback.get("unsent"):
                self.timeline.lose(scheduler.withdraw(feedback["unsent"]))
            failures = []
            for name, slots in (feedback.get("lost") or {}).items():
                if name in rows:
                    failures += [(slot, rows[name]) for slot in slots]
                else:
                    self.ignored["losses"] += len(slots)
            self._until, self._accounted = feedback["until"], max(self._accounted, feedback["until"])
            scheduler.settle(self._until, failures)
        lag_slots = call["slot"] - self._accounted
        self._lag_slots = max(lag_slots, self._lag_slots + _LAG_FALL * (lag_slots - self._lag_slots))

    def _take_back(self, slot: int, next_slot: int) -> None:
        """Undo the answers for the slots from this one on, which never reached the station."""
        if (segment := self.segment) is not None and slot < next_slot:
            self.scheduler.withdraw(list(range(max(slot, segment.start), next_slot)))
            if slot <= segment.start and segment.figures["planned_airtime"] is not None:
                self.roster.restore_groups()
                self.segment = self._new_segment(segment.number, self.roster.receives)
        self.roster.is_listed[:] = False

    def _fill(self, first: int, kinds: Ints) -> Message:
        """Return the answer for slots of these kinds, in which a segment may begin."""
        answer: Message = {"grants": [], "groups": None, "epoch": self.epoch}
        timeline, slot, end = self.timeline, first, first + len(kinds)
        while slot < end:
            if (segment := self.segment) is not None and slot < segment.end:
                window = Window(
                    first=slot,
                    kinds=kinds[slot - first : segment.end - first],
                    slots_left=float(segment.end - slot),
                    usable_share=timeline.usable_share,
                    segment_slots=float(segment.end - segment.start),
                    round_slots=self._lag_slots + len(kinds),
                    hears_feedback=self._hears_feedback,
                    report_age_s=self.settings.report_age_s,
                )
                answer["grants"] += segment.grants(window)
                slot = segment.end
                continue
            self._close_segment()
            number = timeline.segment_at(slot)
            if slot == timeline.start(number):
                answer["groups"] = self._regroup(number)
            elif segment is not None:
                # No call held its first slot, so the groups stay as they were.
                self.segment = self._new_segment(number, self.roster.receives)
            else:
                slot = timeline.start(number + 1)
        return answer

    def _regroup(self, number: int) -> Message:
        """Begin a segment with new groups, and return the entries that have changed."""
        roster, situation = self.roster, self._situation(number)
        rows, heard = situation.wishes.rows, roster.receives.copy()
        age_estimates(self.scheduler.estimates, rows, situation.last[:, 0] == UNSERVED)
        grouping = self.planner.plan(situation, self.settings, self.scheduler)
        changed = roster.regroup(rows, grouping.receives, grouping.acknowledges)
        segment = self.segment = self._new_segment(number, heard)
        segment.planned_slots = grouping.slots
        segment.figures |= {
            "late_plan": grouping.is_late,
            "planned_airtime": grouping.slots / situation.slots,
        }
        return {"segment": number, "users": roster.entries(changed, self.settings.grid.labels)}

    def _new_segment(self, number: int, heard: Ints) -> Segment:
        sizes = self._sizes = {later: bits for later, bits in self._sizes.items() if later >= number}
        return Segment(
            number, self.settings, self.timeline, self.roster, self.scheduler, sizes.get(number), heard
        )

    def _close_segment(self) -> None:
        """Learn from the present segment, if there is one, and file its figures."""
        if (segment := self.segment) is not None:
            figures, taken = segment.close(), self.scheduler.airtime + self.scheduler.backlog
            # Airtime that was saved by giving a user up says nothing of what the plan would have taken.
            gave_up = figures["expected_lost"] > figures["users"] - figures["served"]
            if segment.planned_slots and not (gave_up and taken < segment.planned_slots):
                self.planner.learn(segment.planned_slots, taken)
            self.recent.append(figures)
            self.segment = None

    def _plan_ahead(self, next_slot: int, call_slots: int) -> None:
        """Start the search for the next segment's groups, as late as leaves it the time to finish."""
        timeline, planner = self.timeline, self.planner
        number = timeline.segment_at(next_slot - 1) + 1
        lead_slots = (_SEARCH_LEAD_FACTOR * planner.search_s + _SEARCH_LEAD_S) / timeline.slot_s + call_slots
        if timeline.start(number) - next_slot <= lead_slots and planner.is_due(number):
            planner.start(self._situation(number), self.settings, self.scheduler)

    def _situation(self, number: int) -> Situation:
        wishes, timeline = self.roster.wishes(self.settings), self.timeline
        return Situation(
            segment=number,
            wishes=wishes,
            last=self.roster.receives[wishes.rows],
            needed_bits=self.settings.needed_bits(self._sizes.get(number)),
            slots=timeline.start(number + 1) - timeline.start(number),
            usable_share=timeline.usable_share,
            hears_feedback=self._hears_feedback,
        )

    @property
    def _hears_feedback(self) -> bool:
        return self._lag_slots < 0.5 * self.timeline.segment_slots
