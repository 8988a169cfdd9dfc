"""A simulated NR station with its phones, which a controller runs through the calls of a live cell.

It has TDD, slots that are busy with other traffic, whole packets, a delay to join a group, segments of uneven
size, late and biased CQI, and late feedback from the phones that are asked for it. It has no interference
from other cells, no lost reports or feedback, and no retransmission of blocks.
"""

import math
import random
from bisect import bisect
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..compiled import non_allocating
from ..live.settings import Message, Signalling
from ..live.timeline import Timeline
from ..model.arrays import Flags, Floats, Ints
from ..model.cell import Cell
from ..model.fading import GainSource
from ..model.nr import THRESHOLD_ODDS, whole_packets
from ..model.radio import Radio
from ..model.selection import UNSERVED, Selection
from ..scheduling.nr.reports import cqi_thresholds_db
from .viewers import Viewers

# The gains that are drawn at a time, which bounds memory.
_CHUNK_GAINS = 50_000
# Other traffic comes in bursts of this length.
_BURST_S = 0.01
# The sizes of a segment are known when this part of the one before it has passed.
_SIZES_KNOWN = 0.8
# Views of one scene swing in size together, with this correlation.
_SIZE_CORRELATION = 0.64
# For each user and side: the bits decoded, those of whole packets, and where its latest loss ended.
_DECODED, _WHOLE, _LOST_UNTIL = range(3)


@dataclass(frozen=True)
class Conditions:
    """How the station and its viewers behave. The cell's own request has the timing of reports."""

    call_s: float = 0.005  # the station asks for this much at a time ...
    lead_s: float = 0.002  # ... and this long before the first of those slots
    feedback_delay_s: float = 0.002  # after which feedback still waits for an uplink slot
    cqi_bias_db: float = 1.0  # the deviation of each phone's constant error
    cqi_noise_db: float = 0.5  # the deviation of each report's own error
    waterfall_db: float = 0.07  # the odds of decoding rise by a factor of e over this many decibels
    control_period_s: float = 0.02  # one slot in each such period is for synchronisation, or none if 0
    busy_share: float = 0.0  # of all slots, for other traffic
    turning: float = 0.2  # the mean speed of a viewer's head, in cameras a second
    churn: float = 0.04  # the share of the viewers who are replaced in a second
    size_spread: float = 0.0  # the coefficient of variation of a segment's size
    arrival_s: float = 0.25  # the first calls come this long before the first segment


@dataclass(frozen=True, eq=False)
class PlayedSegment:
    """What one segment brought and took. Arrays have an entry for each seat."""

    selection: Selection
    played: Flags  # whether it held all that its view needs by the deadline
    watched: Flags  # false where the viewer left during the segment
    decoded_bits: Floats  # with two views, the fewer
    awake_share: float
    transmission_w: float
    other_w: float  # for synthesis at the server and, with the weight β, on the phones, and for regrouping


class Station:
    """One run of a cell. Take each of `calls`, and give the controller's answer to `transmit`.

    Its draws do not depend on the answers, so that controllers meet the same channels and viewers. Phones
    report by the thresholds of `reporting`, which is the cell's own radio by default.
    """

    def __init__(
        self,
        cell: Cell,
        signalling: Signalling,
        conditions: Conditions,
        source: GainSource,
        rng: np.random.Generator,
        reporting: Radio | None = None,
    ) -> None:
        self.cell, self._signalling, self._conditions, self._source = cell, signalling, conditions, source
        self._rng, self._decoding_rng = rng.spawn(2)
        self._report_rng = random.Random(int(self._rng.integers(2**63)))  # it is quicker for single draws
        radio, reporting, users = cell.radio, reporting or cell.radio, cell.user_count
        self.viewers = Viewers(cell, conditions.turning, conditions.churn, self._rng)
        self._timeline, self.segments = Timeline(radio, cell.segment_s), list[PlayedSegment]()
        self._call_slots = min(max(self._slots(conditions.call_s), 1), max(_CHUNK_GAINS * 20 // users, 1))
        self._period = cell.timing.period_slots(radio.slot_s)
        self._delay = cell.timing.delay_slots(radio.slot_s)
        # A station that calls once in each report period has all phones report just before the call.
        is_spread = self._call_slots != self._period
        phases = self._rng.integers(self._period, size=users) * is_spread - self._delay - 1
        self._reporters = dict[int, list[int]]()
        for seat, phase in enumerate((phases % self._period).tolist()):
            self._reporters.setdefault(phase, []).append(seat)
        self._bias_db = self._rng.normal(0, conditions.cqi_bias_db, users).tolist()
        reference_w = (
            (reporting.reference_power_w or reporting.max_power_w) * radio.snr_gap / reporting.snr_gap
        )
        # A channel that was given as a CQI must not round to the one below.
        offset_db = 10 * math.log10(reference_w) + 1e-9
        self._cqi_db = (cqi_thresholds_db(reporting.carrier, reporting.cqi_table) - offset_db).tolist()
        self._thresholds_db = radio.carrier.threshold_db(radio.carrier.efficiencies).tolist()
        self._packet_bits = 8.0 * cell.packet_bytes if cell.packet_bytes else 1.0
        self._pattern = radio.carrier.tdd.pattern if radio.carrier.tdd else ""
        self._receives, self._acknowledges = np.full((users, 2), UNSERVED), np.zeros(users, np.bool_)
        self._reports, self._losses = deque[Message](), deque[tuple[int, str]]()
        self._snr_db, self._sizes = np.zeros((0, 2, users)), self._draw_sizes()

    def run(self, step: Callable[[Message], Message], segments: int) -> list[PlayedSegment]:
        """Play that many segments under a controller, and return them."""
        for call in self.calls(segments):
            self.transmit(step(call))
        return self.segments

    def calls(self, segments: int) -> Iterator[Message]:
        """Yield the calls of that many segments. Each segment's result is added to `segments` at its end."""
        conditions, timeline = self._conditions, self._timeline
        arrival_slots = self._slots(conditions.arrival_s)
        first = math.ceil(arrival_slots / timeline.segment_slots)
        slot, lead = timeline.start(first) - arrival_slots, self._slots(conditions.lead_s)
        for number in range(timeline.segment_at(slot), first + segments):
            self._open_segment(slot, end := timeline.start(number + 1), is_played=number >= first)
            announces = bool(conditions.size_spread) and number + 1 >= first
            while slot < end:
                slots = min(self._call_slots - slot % self._call_slots, end - slot)
                self._call = slot, slots
                call: Message = {"slot": slot, "slots": slots, "busy": self._busy_slots(slot, slots)}
                call["users"], replaced = self.viewers.announce(slot if slot + slots < end else end)
                self._replace(replaced)
                call["reports"], call["feedback"] = self._news(slot - lead)
                if announces and slot + slots >= end - (1 - _SIZES_KNOWN) * timeline.segment_slots:
                    call["segment"] = {"number": number + 1, "camera_bits": self._sizes.tolist()}
                    announces = False
                yield call
                slot += slots
            if number >= first:
                self.segments.append(self._score(end - self._start))

    def transmit(self, answer: Message) -> None:
        """Send the latest call's slots as its answer says."""
        cell, (first, slots) = self.cell, self._call
        carrier, subdivisions, grants = cell.radio.carrier, cell.grid.subdivisions, answer["grants"]
        if answer["groups"]:
            self._regroup(answer["groups"]["users"])
        if len(self._snr_db) < slots:
            self._draw_channels(
                max(min(_CHUNK_GAINS // cell.user_count, self._end - first), slots) - len(self._snr_db)
            )
        snr_db, self._snr_db = self._snr_db[:slots], self._snr_db[slots:]
        self._measure(first, snr_db[:, 0])
        if not grants:
            return
        blocks = []
        for grant in grants:
            view, power_w = round((grant["view"] - 1) * subdivisions), grant["power_w"]
            threshold_db = self._thresholds_db[grant["mcs"]] - 10 * math.log10(power_w)
            blocks.append((grant["slot"] - first, view, grant["tbs_bits"], threshold_db))
            draw_w = carrier.active_power_w + carrier.amplifier_slope * power_w
            self._drawn_w += draw_w * grant["symbols"] / carrier.symbols
        self._awake += len(grants)
        lost = np.empty((len(grants) * cell.user_count, 2), np.int64)
        count = decode_blocks(
            np.array(blocks, np.float64), snr_db, self._receives, self._hears_from, first,
            self._packet_bits, self._sent, self._held, self._acknowledges, lost,
        )  # fmt: skip
        self._losses += [(slot, self.viewers.ids[seat]) for slot, seat in lost[:count].tolist()]

    def _slots(self, seconds: float) -> int:
        return round(seconds / self.cell.radio.slot_s)

    def _draw_channels(self, slots: int) -> None:
        """Append more slots: each user's SNR at one watt, and the highest threshold that it decodes."""
        snr_db = self.cell.radio.snr_per_watt_db(self._source(slots))
        waterfall_db = self._conditions.waterfall_db
        # With this noise, 9 blocks in 10 are decoded at a threshold.
        luck_db = self._decoding_rng.logistic(
            waterfall_db * math.log(THRESHOLD_ODDS), waterfall_db, snr_db.shape
        )
        self._snr_db = np.concatenate((self._snr_db, np.stack((snr_db, snr_db + luck_db), 1)))

    def _draw_sizes(self) -> Floats:
        """Return each camera's bits in a segment, which are log-normal around its rate."""
        cell, spread = self.cell, math.sqrt(math.log1p(self._conditions.size_spread**2))
        swings = math.sqrt(1 - _SIZE_CORRELATION) * self._rng.normal(size=cell.grid.cameras)
        swings += math.sqrt(_SIZE_CORRELATION) * self._rng.normal()
        rates_bps = cell.view_loads[:: cell.grid.subdivisions] * cell.rate_bps
        return np.asarray(rates_bps * cell.segment_s * np.exp(spread * swings - spread**2 / 2))

    def _open_segment(self, first: int, end: int, is_played: bool) -> None:
        """Clear the counts for a segment, and draw what will change after it."""
        cell, users = self.cell, self.cell.user_count
        self._start, self._end = first, end
        cameras = np.arange(1, cell.grid.cameras + 1)
        self._needed = (
            np.interp(cell.grid.labels, cameras, self._sizes) * cell.planned_rate_bps / cell.rate_bps
        )
        self._sent, self._held = np.zeros(cell.grid.size), np.zeros((users, 2, 3))
        self._hears_from, self._watched = np.zeros((users, 2), np.int64), np.ones(users, np.bool_)
        self._awake, self._drawn_w, self._regrouped = 0, 0.0, 0
        self._on_air, self._sizes = Selection(*self._receives.T.copy()), self._draw_sizes()
        burst = self._burst_slots = max(self._slots(_BURST_S), 1)
        self._bursts = (self._rng.random((end - first) // burst + 1) < self._conditions.busy_share).tolist()
        if is_played:
            self.viewers.turn(first, end)

    def _busy_slots(self, first: int, slots: int) -> list[int]:
        period = self._slots(self._conditions.control_period_s)
        return [
            slot
            for slot in range(first, first + slots)
            if self._bursts[(slot - self._start) // self._burst_slots] or (period > 1 and slot % period == 0)
        ]

    def _replace(self, seats: list[int]) -> None:
        """Put new viewers in these seats, with phones of their own."""
        for seat in seats:
            self._receives[seat], self._acknowledges[seat], self._watched[seat] = UNSERVED, False, False
            self._bias_db[seat] = self._rng.normal(0, self._conditions.cqi_bias_db)

    def _news(self, now: int) -> tuple[list[Message], Message]:
        """Return the reports and the feedback that have arrived by a slot and have not been passed on."""
        while "U" in self._pattern and self._pattern[(now - 1) % len(self._pattern)] != "U":
            now -= 1
        reports, lost = [], dict[str, list[int]]()
        while self._reports and self._reports[0]["slot"] < now - self._delay:
            reports.append(self._reports.popleft())
        until = max(now - self._slots(self._conditions.feedback_delay_s), 0)
        while self._losses and self._losses[0][0] < until:
            slot, name = self._losses.popleft()
            lost.setdefault(name, []).append(slot)
        return reports, {"until": until, "lost": lost}

    def _measure(self, first: int, snr_db: Floats) -> None:
        """Queue the reports that phones measure in these slots, at most one for each."""
        ids, noise_db = self.viewers.ids, self._conditions.cqi_noise_db
        for slot in range(first + max(len(snr_db) - self._period, 0), first + len(snr_db)):
            for seat in self._reporters.get(slot % self._period, ()):
                error_db = self._bias_db[seat] + (noise_db and self._report_rng.gauss(0, noise_db))
                cqi = bisect(self._cqi_db, snr_db.item(slot - first, seat) + error_db)
                self._reports.append({"user": ids[seat], "slot": slot, "cqi": cqi})

    def _regroup(self, entries: Message) -> None:
        before, subdivisions = self._receives.copy(), self.cell.grid.subdivisions
        for name, entry in entries.items():
            seat = self.viewers.seats[name]
            views = [round((view - 1) * subdivisions) for view in entry["receives"]]
            self._receives[seat] = (views[0], views[-1]) if views else UNSERVED
            self._acknowledges[seat] = entry["acknowledges"]
        is_new = (self._receives[:, :, None] != before[:, None, :]).all(2)
        self._hears_from = is_new * (self._start + self._slots(self._signalling.join_delay_s))
        self._regrouped = int((self._receives != before).any(1).sum())
        self._on_air = Selection(*self._receives.T.copy())

    def _score(self, slots: int) -> PlayedSegment:
        cell, selection, receives = self.cell, self._on_air, self._receives
        needed = whole_packets(self._needed, self._packet_bits)
        held = (self._held[:, :, _WHOLE] >= needed[receives]).all(1) & (receives[:, 0] != UNSERVED)
        synthesis_j = selection.server_synthesis_j(cell)
        synthesis_j += cell.user_energy_weight * selection.user_synthesis_j(cell)
        other_j = synthesis_j + self._regrouped * self._signalling.regroup_cost_j / slots
        decoded_bits, other_w = self._held[:, :, _DECODED].min(1), other_j / cell.radio.slot_s
        return PlayedSegment(
            selection, held, self._watched, decoded_bits, self._awake / slots, self._drawn_w / slots, other_w
        )


@non_allocating
def decode_blocks(
    blocks: Floats,
    snr_db: Floats,
    receives: Ints,
    hears_from: Ints,
    first_slot: int,
    packet_bits: float,
    sent: Floats,
    held: Floats,
    acknowledges: Flags,
    lost: Ints,
) -> int:
    """Add each block to its view's stream, and credit those who decode it.

    A block is its place among the slots, its view, its bits and its threshold. A packet counts in the block
    in which it ends, if no block was lost since it began. Returns how many rows of `lost` were filled, each
    with the slot and the user of a loss that will be reported.
    """
    count = 0
    for block in blocks:
        place, view, bits = int(block[0]), int(block[1]), block[2]
        start, end = sent[view], sent[view] + bits
        sent[view] = end
        for user in range(len(receives)):
            for side in range(2):
                if receives[user, side] != view:
                    continue
                own, hears = held[user, side], first_slot + place >= hears_from[user, side]
                if hears and snr_db[place, 1, user] > block[3]:
                    first = max(start // packet_bits, -(-own[_LOST_UNTIL] // packet_bits))
                    own[_DECODED] += bits
                    own[_WHOLE] += max(end // packet_bits - first, 0.0) * packet_bits
                    continue
                own[_LOST_UNTIL] = end
                if hears and acknowledges[user] and (side == 0 or receives[user, 0] != view):
                    lost[count, 0], lost[count, 1] = first_slot + place, user
                    count += 1
    return count
