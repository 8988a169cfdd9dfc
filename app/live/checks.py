"""Checks that a call fits its own slots and the calls before it.

The ranges of its values have been checked by `schemas.live.call`.
"""

import math

from ..errors import InputError, TooLargeError, pointer
from .settings import Message
from .timeline import Timeline

# One call's slots × users, which bounds its time and the feedback that it leaves to be awaited.
MAX_CALL_WORK = 2_000_000
MAX_SEGMENTS_AHEAD = 64


def check_call(call: Message, timeline: Timeline, users: int, last_until: int) -> None:
    """Raise `InputError` if a call to a cell of that many users cannot be applied."""
    first, slots = call["slot"], call["slots"]
    if slots >= int(timeline.segment_slots):
        starts = timeline.segment_at(first + slots - 1) - timeline.segment_at(first - 1)
        if starts > 1 or slots > math.ceil(timeline.segment_slots - 1e-6):
            detail = f"A call takes at most one segment, which has {timeline.segment_slots:g} slots."
            raise InputError(detail, "/slots")
    if slots * users > MAX_CALL_WORK:
        detail = f"With {users:,} users, a call takes at most {MAX_CALL_WORK // users:,} slots."
        raise TooLargeError(detail, "/slots")
    for place, slot in enumerate(call.get("busy") or ()):
        if not first <= slot < first + slots:
            detail = f"Slot {slot} is not one of this call's, which are {first} to {first + slots - 1}."
            raise InputError(detail, f"/busy/{place}")
    for place, report in enumerate(call.get("reports") or ()):
        if report["slot"] >= first + slots:
            detail = f"Slot {report['slot']} is still to come. Give the slot in which it was measured."
            raise InputError(detail, f"/reports/{place}/slot")
    if feedback := call.get("feedback"):
        _check_feedback(feedback, first, last_until)
    for where, sizes in announced_sizes(call):
        if sizes["number"] > timeline.segment_at(first) + MAX_SEGMENTS_AHEAD:
            detail = f"Slot {first} is in segment {timeline.segment_at(first)}, and sizes are taken for"
            raise InputError(f"{detail} at most {MAX_SEGMENTS_AHEAD} segments ahead.", f"{where}/number")


def announced_sizes(call: Message) -> list[tuple[str, Message]]:
    """Return the pointer and the entry of each segment whose sizes a call gives."""
    listed = [(f"/segments/{place}", sizes) for place, sizes in enumerate(call.get("segments") or ())]
    return [*listed, ("/segment", call["segment"])] if call.get("segment") else listed


def _check_feedback(feedback: Message, first: int, last_until: int) -> None:
    if not last_until <= feedback["until"] <= first:
        detail = f"Give a slot from {last_until} to {first}: until never falls, nor exceeds the call's slot."
        raise InputError(detail, "/feedback/until")
    for name, slots in (*(feedback.get("lost") or {}).items(), (None, feedback.get("unsent"))):
        if slots and (slot := max(slots)) >= first:
            place = ("unsent",) if name is None else ("lost", name)
            detail = f"Slot {slot} has not been granted yet, since this call begins at {first}."
            raise InputError(detail, pointer("feedback", *place, slots.index(slot)))
