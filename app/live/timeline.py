"""A cell's slots: where segments begin, what each slot can carry, and how much of that the video gets."""

import math

import numpy as np

from ..model.arrays import Ints
from ..model.radio import Radio
from ..scheduling.nr.goodput import UNUSABLE, slot_kinds

# The share of the slots that the video gets is averaged over about this long.
_MEMORY_S = 1.5


class Timeline:
    """Slots have the station's own numbers. Segment n begins at slot round(n × `segment_s` / `slot_s`)."""

    def __init__(self, radio: Radio, segment_s: float) -> None:
        carrier = radio.carrier
        self.slot_s, self.segment_s, self._pattern = radio.slot_s, segment_s, slot_kinds(radio)
        self._period = len(self._pattern)
        self.segment_slots = segment_s / radio.slot_s
        self.symbols = carrier.symbols, carrier.special_symbols
        full, special = map(carrier.data_res, self.symbols)
        self._sizes = 1.0, special / full, 0.0
        self.downlink_share = carrier.downlink_share
        self._offered = self._free = 0.05 * _MEMORY_S / radio.slot_s * self.downlink_share

    def start(self, segment: int) -> int:
        """Return a segment's first slot."""
        return round(segment * self.segment_s / self.slot_s)

    def segment_at(self, slot: int) -> int:
        """Return the number of the segment that holds a slot."""
        segment = int(slot / self.segment_slots)
        while self.start(segment + 1) <= slot:
            segment += 1
        while self.start(segment) > slot:
            segment -= 1
        return segment

    def holds_start(self, first: int, slots: int) -> bool:
        """Return whether a segment begins in these slots."""
        return self.segment_at(first - 1) != self.segment_at(first + slots - 1)

    def kinds(self, first: int, slots: int) -> Ints:
        """Return the kind of each of these slots in the TDD pattern."""
        first %= self._period
        if first + slots > len(self._pattern):
            self._pattern = np.resize(self._pattern[: self._period], self._period + slots)
        return self._pattern[first : first + slots].copy()

    def offer(self, first: int, slots: int, busy: list[int], skipped: int) -> Ints:
        """Return the kinds of a call's slots, with the busy ones as unusable, and learn the free share.

        The call comes after `skipped` slots that none covered.
        """
        kinds = self.kinds(first, slots)
        offered = free = slots * self.downlink_share
        for slot in busy:
            free -= self._sizes[kinds[slot - first]]
            kinds[slot - first] = UNUSABLE
        if skipped:
            # One long gap says little about the slots to come.
            counted = min(skipped, 4 * slots)
            offered += counted * self.downlink_share
            free += counted * self.downlink_share - float(
                np.take(self._sizes, self.kinds(first - counted, counted)).sum()
            )
        kept = math.exp(-slots * self.slot_s / _MEMORY_S)
        self._offered, self._free = kept * self._offered + offered, kept * self._free + free
        return kinds

    def lose(self, slots: int) -> None:
        """Learn that this many granted slots were not sent."""
        self._free -= slots

    @property
    def usable_share(self) -> float:
        """The capacity that the video gets of an average slot, in full slots."""
        return self.downlink_share * min(max(self._free / self._offered, 0.02), 1.0)
