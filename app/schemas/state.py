"""`state`: what a tracking policy remembers, keyed by user id so that it outlives the policy."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.model.policy import Backlog
from app.schemas.fields import Body, Json, Within
from app.schemas.limits import MAX_USERS
from app.schemas.policy import MAX_SLOT_COUNT

Behind = Annotated[float, Within(-MAX_SLOT_COUNT, MAX_SLOT_COUNT)]


class UserState(Body):
    """One user's account."""

    backlog_slots: Annotated[list[Behind], Field(min_length=2, max_length=2, fail_fast=True)]
    """Slots of video that it is owed of its left and its right view; negative when it is ahead."""
    silent_slots: Annotated[int, Within(0, MAX_SLOT_COUNT)]
    """For how many slots in a row its channel has been silent."""


State = Annotated[dict[str, UserState], Field(max_length=MAX_USERS, fail_fast=True)]


def read_state(state: State | None, user_ids: tuple[str, ...]) -> Backlog:
    """The backlog of these users. Newcomers start at zero, and users who have left are forgotten."""
    newcomer = UserState(backlog_slots=[0, 0], silent_slots=0)
    accounts = [(state or {}).get(user, newcomer) for user in user_ids]
    return Backlog(
        np.array([account.backlog_slots for account in accounts], np.float64),
        np.array([account.silent_slots for account in accounts], np.int64),
    )


def render_state(backlog: Backlog, user_ids: tuple[str, ...]) -> Json:
    # A counter that ran on for ever would one day be refused by `UserState`.
    silent_slots = np.minimum(backlog.silent_slots, MAX_SLOT_COUNT)
    return {
        user: {"backlog_slots": behind, "silent_slots": silent}
        for user, behind, silent in zip(user_ids, backlog.slots.tolist(), silent_slots.tolist(), strict=True)
    }
