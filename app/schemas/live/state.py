"""Reads and renders `state`, which a tracking policy keeps between calls to /v1/allocate.

It is keyed by user id, so that it can be carried over to a new policy.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...model.policy import Backlog
from ..fields import Bits, Body, Json, Within
from ..limits import MAX_USERS
from ..plan.policy import MAX_SLOT_COUNT

BacklogSlots = Annotated[float, Within(-MAX_SLOT_COUNT, MAX_SLOT_COUNT)]


class UserState(Body):
    """What a tracking policy remembers of one user."""

    backlog_slots: Annotated[list[BacklogSlots], Field(min_length=2, max_length=2, fail_fast=True)]
    """The user is this many slots of video behind on its left and its right view. A negative number means
    that it is ahead."""
    silent_slots: Annotated[int, Within(0, MAX_SLOT_COUNT)]
    """The user's channel has been silent for this many slots in a row."""
    expected_bits: Annotated[list[Bits], Field(min_length=2, max_length=2, fail_fast=True)] | None = None
    """The last call expected to deliver this many bits of each view. It is present only if that call gave
    `received_bits`."""


State = Annotated[dict[str, UserState], Field(max_length=MAX_USERS, fail_fast=True)]


def read_state(state: State | None, user_ids: tuple[str, ...]) -> Backlog:
    """Return the backlog of these users. New users start at zero, and users that have left are ignored."""
    newcomer = UserState(backlog_slots=[0, 0], silent_slots=0)
    entries = [(state or {}).get(user, newcomer) for user in user_ids]
    return Backlog(
        np.array([entry.backlog_slots for entry in entries], np.float64),
        np.array([entry.silent_slots for entry in entries], np.int64),
        np.array([entry.expected_bits or (np.nan, np.nan) for entry in entries], np.float64),
    )


def render_state(backlog: Backlog, user_ids: tuple[str, ...], with_expected: bool = False) -> Json:
    """Return a backlog as `state`. It includes `expected_bits` only if `with_expected` is set."""
    # A counter that ran on for ever would one day be refused by `UserState`.
    silent_slots = np.minimum(backlog.silent_slots, MAX_SLOT_COUNT)
    state: Json = {
        user: {"backlog_slots": behind, "silent_slots": silent}
        for user, behind, silent in zip(user_ids, backlog.slots.tolist(), silent_slots.tolist(), strict=True)
    }
    if with_expected and backlog.expected_bits is not None:
        for entry, bits in zip(state.values(), np.minimum(backlog.expected_bits, 1e18).tolist(), strict=True):
            entry["expected_bits"] = bits
    return state
