"""Conventional multicast, as a controller of a live cell. It is the peer that Viewcast is measured against.

Each view goes at the MCS of its worst unfinished user, until all should have it. The weakest users
acknowledge, and an outer loop steers each of them to 10% block errors. The others get a fixed share of repair
packets. It may also send cameras only and let phones synthesise, so it is stronger than what stations do now.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..live.roster import Roster
from ..live.settings import CellSettings, Message
from ..live.timeline import Timeline
from ..model.arrays import Flags, Floats, Ints
from ..model.nr import whole_packets
from ..model.selection import UNSERVED, Selection
from ..scheduling.nr.goodput import UNUSABLE, kernel_modes
from ..scheduling.nr.ledger import RUINED, ruin
from ..scheduling.nr.reports import cqi_thresholds_db

# For each user: its smoothed SNR, its mean CQI, its number of reports, and the offset of its outer loop.
_SNR_DB, _MEAN_CQI, _REPORTS, _OFFSET_DB = range(4)
# The mean CQI is over about this many reports, and an offset stays within these decibels.
_MEAN_REPORTS, _OFFSETS_DB = 25, (-6.0, 2.0)
# CQI 0 stands for this far below CQI 1, and a user whose SNR is half as far below is not waited for.
_BELOW_CQI_1_DB = 4.0


class PeerTuning(NamedTuple):
    """The settings of conventional multicast. `CHOICES` has the values that a comparison tries."""

    cameras_only: bool = True
    back_off_db: float = 1.5
    repair_share: float = 0.2
    least_cqi: float = 0  # users whose mean CQI is lower are not served
    smoothing: float = 0.9  # the weight of the earlier reports against the latest
    outer_loop_db: float = 0.15  # the step for each lost block
    power: int = 0  # the position of its one power among the carrier's, from the highest


CHOICES: dict[str, tuple[float, ...]] = {
    "cameras_only": (False, True),
    "back_off_db": (-0.75, 0, 0.75, 1.5, 2.25, 3, 4),
    "repair_share": (0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.7),
    "least_cqi": (0, 1, 2, 3, 4, 5, 6, 7),
    "smoothing": (0, 0.5, 0.9),
    "outer_loop_db": (0, 0.15, 0.5),
    "power": tuple(range(8)),
}


class Conventional:
    """It trusts its calls, which must leave no gaps and must not straddle the start of a segment."""

    def __init__(self, settings: CellSettings, tuning: PeerTuning) -> None:
        radio, carrier = settings.radio, settings.radio.carrier
        count = len(carrier.efficiencies)
        self._settings, self._tuning, self._roster = settings, tuning, Roster()
        self._timeline = Timeline(radio, settings.segment_s)
        modes = kernel_modes(radio, settings.packet_bytes)
        self._bits, self._packet_bits = modes.bits[:, :count].copy(), modes.packet_bits
        self._power_w = float(radio.modes.power_w[::count].take(tuning.power, mode="clip"))
        edges_db = cqi_thresholds_db(carrier, radio.cqi_table)
        self._cqi_db = np.r_[edges_db[0] - _BELOW_CQI_1_DB, edges_db]
        self._thresholds_db = carrier.threshold_db(carrier.efficiencies) + tuning.back_off_db - 1e-3
        self._thresholds_db -= 10 * math.log10(self._power_w / (radio.reference_power_w or radio.max_power_w))
        self._users = np.zeros((0, 4))
        self._camera_bits: list[float] | None = None
        self._blocks = deque[tuple[int, int, float, float]]()  # each one's slot, view, start and bits
        self._begin_segment(0)

    def step(self, call: Message) -> Message:
        """Apply a call, and return its answer."""
        first, timeline, groups = call["slot"], self._timeline, None
        self._listen(call)
        if first == timeline.start(segment := timeline.segment_at(first)):
            groups = {"segment": segment, "users": self._regroup(first)}
        self._settle(call["feedback"])
        users, kinds = self._users[self._groups.users], timeline.offer(first, call["slots"], call["busy"], 0)
        mcs = np.maximum(self._thresholds_db.searchsorted(users[:, _SNR_DB] + users[:, _OFFSET_DB]) - 1, 0)
        is_waited_for = (users[:, _SNR_DB] > self._cqi_db[0] + _BELOW_CQI_1_DB / 2) & self._is_present
        owed = np.where(is_waited_for, self._needed + self._links[:, RUINED], 0.0)
        deaf_slots = self._joined - first
        chosen = take_turns(
            self._groups.starts, owed, mcs, self._is_new, self._sent, self._bits, kinds, deaf_slots
        )
        grants, carrier = [], self._settings.radio.carrier
        for place, view, index, start in chosen.tolist():
            bits = int(self._bits[kinds[place], index])
            self._blocks.append((first + place, view, start, bits))
            grant = {"slot": first + place, "view": self._labels[view], "mcs": index, "prbs": carrier.prbs}
            symbols = timeline.symbols[kinds[place]]
            grants.append(grant | {"symbols": symbols, "tbs_bits": bits, "power_w": self._power_w})
        return {"grants": grants, "groups": groups}

    def _listen(self, call: Message) -> None:
        roster, smoothing = self._roster, self._tuning.smoothing
        for name, change in call["users"].items():
            if change is None:
                self._is_present[self._groups.users == roster.remove(name)] = False
                continue
            row, is_new = roster.update(name, change)
            self._users = np.concatenate((self._users, np.zeros((len(roster.ids) - len(self._users), 4))))
            self._users[row] *= not is_new
        if reports := [
            (roster.rows[one["user"]], one["cqi"]) for one in call["reports"] if one["user"] in roster.rows
        ]:
            rows, cqi = np.array(reports).T
            snr_db, mean_cqi, count, offset_db = self._users[rows].T
            snr_db += (self._cqi_db[cqi] - snr_db) * np.maximum(1 - smoothing, 1 / (count + 1))
            mean_cqi += (cqi - mean_cqi) / np.minimum(count + 1, _MEAN_REPORTS)
            self._users[rows] = np.column_stack((snr_db, mean_cqi, count + 1, offset_db))
        if "segment" in call:
            self._camera_bits = call["segment"]["camera_bits"]

    def _regroup(self, first: int) -> Message:
        """Begin a segment, and return every user's entry."""
        roster, settings, steps = self._roster, self._settings, self._settings.grid.subdivisions
        wishes, before = roster.wishes(settings), roster.receives.copy()
        rows, wanted, users = wishes.rows, wishes.wanted, self._users[wishes.rows]
        cameras = np.column_stack((wanted // steps * steps, -(-wanted // steps) * steps))
        receives = np.where((wishes.reach[:, None] > 0) & self._tuning.cameras_only, cameras, wanted[:, None])
        is_served = (users[:, _MEAN_CQI] >= self._tuning.least_cqi) | (users[:, _REPORTS] == 0)
        roster.receives[rows] = np.where(is_served[:, None], receives, UNSERVED)
        roster.acknowledges[:] = False
        weakest = rows[is_served][np.argsort(users[is_served, _MEAN_CQI], kind="stable")]
        roster.acknowledges[weakest[: settings.signalling.acknowledging_users]] = True
        self._begin_segment(first)
        self._is_new = self._groups.new_links(before)
        return roster.entries(rows, settings.grid.labels)

    def _begin_segment(self, first: int) -> None:
        settings, packet_bits = self._settings, self._packet_bits
        groups = self._groups = Selection(*self._roster.receives.T.copy()).groups
        needed = whole_packets(settings.needed_bits(self._camera_bits), packet_bits)[groups.views][
            groups.columns
        ]
        self._acknowledges = self._roster.acknowledges[groups.users]
        self._needed = np.where(
            self._acknowledges, needed, needed * (1 + self._tuning.repair_share) + packet_bits
        )
        self._links, self._sent = np.zeros((len(groups.users), 2)), np.zeros(len(groups), np.int64)
        self._is_present, self._is_new = np.ones((2, len(groups.users)), np.bool_)
        self._joined = first + round(settings.signalling.join_delay_s / settings.radio.slot_s)
        self._labels = settings.grid.labels[groups.views].tolist()
        self._blocks.clear()

    def _settle(self, feedback: Message) -> None:
        """Count the packets that lost blocks ruined, and step the outer loops."""
        groups, rows, step_db = self._groups, self._roster.rows, self._tuning.outer_loop_db
        settled = {}
        while self._blocks and self._blocks[0][0] < feedback["until"]:
            slot, *settled[slot] = self._blocks.popleft()
        if not settled:
            return
        offsets_db, views = self._users[:, _OFFSET_DB], [int(block[0]) for block in settled.values()]
        heard = np.bincount(views, minlength=len(groups))[groups.columns] * self._acknowledges
        offsets_db += np.bincount(groups.users, heard, len(offsets_db)) * step_db / 9
        for name, slots in feedback["lost"].items():
            for view, start, bits in (settled[slot] for slot in slots if slot in settled and name in rows):
                links = groups.links(int(view))
                link = links.start + groups.users[links].searchsorted(rows[name])
                ruin(self._links[link], float(start), float(bits), self._packet_bits)
                offsets_db[rows[name]] -= step_db * (1 + 1 / 9)
        offsets_db.clip(*_OFFSETS_DB, out=offsets_db)


@kernel
def take_turns(
    starts: Ints,
    owed: Floats,
    mcs: Ints,
    is_new: Flags,
    sent: Ints,
    bits: Floats,
    kinds: Ints,
    deaf_slots: int,
) -> Ints:
    """Fill slots, and return a row for each block: its slot's place, its view, its MCS and where it starts.

    A link is done once `sent` reaches what it is `owed`. A view waits while it has a user that cannot hear it
    yet. The view that finishes the most users for a slot goes first, so that an overload loses few.
    """
    blocks, count = np.empty((len(kinds), 4), np.int64), 0
    for place in range(len(kinds)):
        best, best_view, best_mcs = 0.0, -1, 0
        for view in range(len(sent) if kinds[place] != UNUSABLE else 0):
            waiting, most, lowest, is_ready = 0, 1.0, bits.shape[1] - 1, True
            for link in range(starts[view], starts[view + 1]):
                is_ready &= place >= deaf_slots or not is_new[link]
                if owed[link] > sent[view]:
                    waiting, most, lowest = (
                        waiting + 1,
                        max(most, owed[link] - sent[view]),
                        min(lowest, mcs[link]),
                    )
            if is_ready and waiting * bits[0, lowest] / most > best:
                best, best_view, best_mcs = waiting * bits[0, lowest] / most, view, lowest
        if best_view >= 0:
            blocks[count, 0], blocks[count, 1], blocks[count, 2] = place, best_view, best_mcs
            blocks[count, 3] = sent[best_view]
            sent[best_view] += int(bits[kinds[place], best_mcs])
            count += 1
    return blocks[:count]
