"""The NR scheduler as an object, which owns the users' estimates and the segment's ledger."""

import math

import numpy as np

from ...model.arrays import Flags, Floats, Ints
from ...model.nr import whole_packets
from ...model.radio import Radio
from ...model.selection import UNSERVED, Groups
from . import ledger as accounts
from .choice import GOODPUT_COLUMNS, SLEEP, STALE, Window, choose_grants
from .estimation import COLUMNS
from .goodput import GOODPUT, Modes, kernel_modes
from .ledger import Ledger, cautions_for, settle
from .reports import ReportLevels, apply_reports
from .tuning import Tuning

TUNING = Tuning()
# A drop cost counts as at most this many times the energy of a slot at full power, and so does that of a user
# that must be served. It is finite so that such users can still be compared.
MAX_DROP_COST = 1e3
# The most blocks, counted once for each acknowledging user, whose feedback can be awaited. It bounds memory.
MAX_AWAITED = 1_000_000
_NONE_LOST = np.zeros((0, 2), np.int64)


class NrScheduler:
    """Schedules a cell's slots, one segment after another. Users are rows of `estimates`.

    Its kernels check no bounds, so the caller must pass only rows and views that exist.
    """

    def __init__(self, radio: Radio, packet_bytes: int | None, tuning: Tuning = TUNING) -> None:
        self.tuning, self.estimates = tuning, np.zeros((0, COLUMNS))
        self.goodputs = np.zeros((0, GOODPUT_COLUMNS))
        self._awaited, self._count = np.zeros((0, accounts.AWAITED_COLUMNS)), 0
        self.set_radio(radio, packet_bytes)
        self.end_segment()

    def set_radio(self, radio: Radio, packet_bytes: int | None) -> None:
        """Schedule for this radio from now on."""
        self.modes: Modes = kernel_modes(radio, packet_bytes)
        self.levels = ReportLevels(radio)
        self.slot_j = float(radio.modes.draw_w.max()) * radio.slot_s
        self.goodputs[:, STALE] = 1.0

    def make_room_for(self, users: int) -> None:
        """Have `estimates` hold at least that many rows."""
        if (more := users - len(self.estimates)) > 0:
            self.estimates = np.concatenate((self.estimates, np.zeros((more, COLUMNS))))

    def begin_segment(
        self,
        groups: Groups,
        needed_bits: Floats,
        acknowledges: Flags,
        drop_cost_j: Floats,
        slots: int,
        hears_from: Floats | float = -math.inf,
    ) -> None:
        """Open the accounts of a segment of that many slots.

        `needed_bits` is by view on air, `hears_from` has the first slot that each link can hear, and the rest
        is by user. Feedback on the segment before is still awaited, for what it says about the channels.
        """
        views, links = np.zeros((len(groups), 4)), np.zeros((len(groups.users), 5))
        links[:, accounts.HEARS_FROM] = hears_from
        drop_costs = np.minimum(drop_cost_j / self.slot_j, MAX_DROP_COST) * slots
        sides = groups.sides(len(acknowledges))
        own_bits = np.append(needed_bits[groups.columns], 0.0)[sides].max(1, initial=0.0)
        cautions = cautions_for(self.modes, self.estimates[: len(sides)], own_bits, drop_costs)
        self.ledger = Ledger(
            groups.starts, groups.users, sides, views, links, acknowledges, drop_costs, cautions
        )
        self.set_needed_bits(needed_bits)
        awaited = self._awaited[: self._count]
        awaited = awaited[awaited[:, accounts.LINK] >= 0]
        awaited[:, accounts.LINK] = -1
        self._awaited, self._count = awaited, len(awaited)
        self._most_acknowledging = int(np.bincount(groups.columns, acknowledges[groups.users]).max(initial=0))
        self.reopen()

    def end_segment(self) -> None:
        """Send nothing more until a segment begins, and await no feedback."""
        nobody, self._count = np.zeros(0, np.int64), 0
        groups = Groups(nobody, np.zeros(1, np.int64), nobody)
        self.begin_segment(groups, np.zeros(0), np.zeros(0, np.bool_), np.zeros(0), 1)

    def set_needed_bits(self, needed_bits: Floats) -> None:
        """Change the sizes of the present segment."""
        self.ledger.views[:, accounts.NEEDED] = whole_packets(needed_bits, self.modes.packet_bits)

    def reopen(self) -> None:
        """Clear the segment's accounts, but for its sizes."""
        ledger, self.goodputs = self.ledger, np.zeros((len(self.estimates), GOODPUT_COLUMNS))
        ledger.links[:, : accounts.HEARS_FROM] = ledger.views[:, accounts.SENT :] = 0.0
        ledger.views[:, accounts.LAST_SLOT] = -math.inf
        self.goodputs[:, GOODPUT] = self.goodputs[:, STALE] = 1.0
        self._blocks: dict[int, tuple[int, float]] = {}
        # The airtime that the segment has taken, and would still take, in full slots at full power.
        self.airtime = self.backlog = 0.0

    def expected_bits(self) -> Floats:
        """Return the bits that each link is expected to hold of what has been granted."""
        ledger = self.ledger
        sent = np.repeat(ledger.views[:, accounts.SENT], np.diff(ledger.starts))
        return np.asarray(sent - ledger.links[:, accounts.RUINED] - ledger.links[:, accounts.LOSS])

    def short_users(self) -> Ints:
        """Return the users that are expected to lack more than half a block and packet, as things stand."""
        ledger = self.ledger
        owed = np.repeat(ledger.views[:, accounts.NEEDED], np.diff(ledger.starts)) - self.expected_bits()
        short = ledger.users[owed > 0.5 * (self.modes.bits[0, 0] + self.modes.packet_bits)]
        return np.unique(short[ledger.sides[short, 0] >= 0])

    def remove(self, user: int) -> None:
        """Stop working for a user, and ignore its feedback. Its row may then be given to another."""
        if user < len(self.ledger.sides):
            self.ledger.sides[user], self.ledger.acknowledges[user] = UNSERVED, False
        users = self._awaited[: self._count, accounts.USER]
        users[users == user] = -1

    def report(self, reports: Floats) -> int:
        """Apply reports in the form of `apply_reports`, and return how many were ignored."""
        levels, slot_s = self.levels, self.modes.slot_s
        return apply_reports(
            self.estimates, self.goodputs, reports, levels.by_cqi, levels.offset_db, slot_s, self.tuning
        )

    def settle(self, until: int, failures: list[tuple[int, int]]) -> None:
        """Apply feedback on every block before a slot. A failure is a slot and a user."""
        if self._count and (failures or self._awaited[0, accounts.SLOT] < until):
            awaited = self._awaited[: self._count]
            lost = np.array(failures, np.int64) if failures else _NONE_LOST
            self._count = settle(
                self.modes, self.estimates, self.ledger.links, awaited, lost, until, self.tuning
            )
            for _, user in failures:
                self.goodputs[user : user + 1, STALE] = 1.0

    def withdraw(self, slots: list[int]) -> int:
        """Take back the grants of slots that were not sent, and count them. Their packets stay queued."""
        awaited, ledger, blocks = self._awaited[: self._count], self.ledger, len(self._blocks)
        links = awaited[:, accounts.LINK].astype(np.int64)
        for slot in slots:
            first, end = np.searchsorted(awaited[:, accounts.SLOT], (slot, slot + 1))
            awaited[first:end, accounts.USER] = -1
            if (block := self._blocks.pop(slot, None)) is not None:
                view, bits = block
                ledger.views[view, accounts.SENT] -= bits
                ledger.links[links[first:end], accounts.LOSS] -= awaited[first:end, accounts.OWN_LOSS]
                ledger.links[links[first:end], accounts.RISK] -= awaited[first:end, accounts.OWN_RISK]
                later = links[end:]
                awaited[end:, accounts.START] -= bits * (
                    (ledger.starts[view] <= later) & (later < ledger.starts[view + 1])
                )
        return blocks - len(self._blocks)

    def grant(self, window: Window, awaits_feedback: bool = True) -> Ints:
        """Return a row for each of the slots: its view's position on air and its mode, or SLEEP twice."""
        if awaits_feedback:
            self._make_room_to_await(len(window.kinds) * self._most_acknowledging)
        grants, self._count, airtime, self.backlog = choose_grants(
            self.modes, self.ledger, self.estimates, self.goodputs, self._awaited, self._count, window,
            self.tuning,
        )  # fmt: skip
        self.airtime += airtime
        if airtime and awaits_feedback:
            bits, kinds = self.modes.bits, window.kinds.tolist()
            for place, (view, mode) in enumerate(grants.tolist()):
                if view != SLEEP:
                    self._blocks[window.first + place] = view, bits[kinds[place], mode]
        return grants

    def _make_room_to_await(self, rows: int) -> None:
        """Make room to await that many more rows. At the limit, the oldest keep their expected losses."""
        if self._count + rows > len(self._awaited):
            kept = self._awaited[min(max(self._count + rows - MAX_AWAITED, 0), self._count) : self._count]
            self._awaited = np.empty((min(2 * (len(kept) + rows), MAX_AWAITED), accounts.AWAITED_COLUMNS))
            self._awaited[: len(kept)], self._count = kept, len(kept)
