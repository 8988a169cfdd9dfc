"""`state`: what a tracking policy remembers, keyed by user id so that it outlives the policy."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ..model.policy import Backlog
from .fields import Bits, Body, Json, Within
from .limits import MAX_USERS
from .policy import MAX_SLOT_COUNT

Behind = Annotated[float, Within(-MAX_SLOT_COUNT, MAX_SLOT_COUNT)]


class UserState(Body):
    """One user's account."""

    backlog_slots: Annotated[list[Behind], Field(min_length=2, max_length=2, fail_fast=True)]
    """Slots of video that it is owed of its left and its right view; negative when it is ahead."""
    silent_slots: Annotated[int, Within(0, MAX_SLOT_COUNT)]
    """For how many slots in a row its channel has been silent."""
    expected_bits: Annotated[list[Bits], Field(min_length=2, max_length=2, fail_fast=True)] | None = None
    """What the last call counted on delivering of each view. Only an answer to `received_bits` has it."""


State = Annotated[dict[str, UserState], Field(max_length=MAX_USERS, fail_fast=True)]


def read_state(state: State | None, user_ids: tuple[str, ...]) -> Backlog:
    """The backlog of these users. Newcomers start at zero, and users who have left are forgotten."""
    newcomer = UserState(backlog_slots=[0, 0], silent_slots=0)
    accounts = [(state or {}).get(user, newcomer) for user in user_ids]
    return Backlog(
        np.array([account.backlog_slots for account in accounts], np.float64),
        np.array([account.silent_slots for account in accounts], np.int64),
        np.array([account.expected_bits or (np.nan, np.nan) for account in accounts], np.float64),
    )


def render_state(backlog: Backlog, user_ids: tuple[str, ...], with_expected: bool = False) -> Json:
    # A counter that ran on for ever would one day be refused by `UserState`.
    silent_slots = np.minimum(backlog.silent_slots, MAX_SLOT_COUNT)
    state: Json = {
        user: {"backlog_slots": behind, "silent_slots": silent}
        for user, behind, silent in zip(user_ids, backlog.slots.tolist(), silent_slots.tolist(), strict=True)
    }
    if with_expected and backlog.expected_bits is not None:
        for account, bits in zip(
            state.values(), np.minimum(backlog.expected_bits, 1e18).tolist(), strict=True
        ):
            account["expected_bits"] = bits
    return state
