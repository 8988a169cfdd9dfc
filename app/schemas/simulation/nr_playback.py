"""The answer of /v1/simulate for an NR policy."""

from typing import Literal

import numpy as np

from ...model.cell import Cell
from ...model.policy import NrPolicy
from ...model.selection import Selection
from ...simulation.nr_playback import NrPlayback
from ..fields import Body, Json
from ..live.grants import Grant
from ..plan.answer import PlanEnergy, render_energy

MAX_SEGMENT_FLAGS = 200_000


class UserSegments(Body):
    """One user's playback on an NR link."""

    id: str
    served: bool
    """This says whether the plan sends the user anything. If not, it loses every segment."""
    rate_bps: float
    """The mean rate that the user decoded. With two views, it is the lower of the two."""
    lost_segments: int
    """The user did not hold this many segments whole by their deadlines."""
    played: list[Literal[0, 1]]
    """Each segment has 1 if it was complete by its deadline. The lists are cut to 200,000 entries over all
    users."""


class NrSimulateAnswer(Body):
    """The result of playing an NR policy in closed loop for a whole number of segments."""

    slots: int
    duration_s: float
    segments: int
    segment_slots: int
    lost_share: float
    """This share of all users' segments was lost, counting those of unserved users."""
    awake_share: float
    """The station transmitted in this share of the slots."""
    energy_j: PlanEnergy
    users: list[UserSegments]
    """The users are in the request's order."""
    grants: list[Grant | None]
    """The grants of the first `grant_slots` slots."""
    warnings: list[str]
    """These say where the request's radio or wanted views differ from the plan's."""


def render_nr_playback(
    cell: Cell,
    policy: NrPolicy,
    playback: NrPlayback,
    selection: Selection,
    grant_slots: int,
    warnings: list[str],
) -> Json:
    """Return an `NrSimulateAnswer` as JSON data."""
    played, slots = playback.played, len(playback.played) * policy.segment_slots
    grants = {grant["slot"]: {name: grant[name] for name in Grant.model_fields} for grant in playback.grants}
    columns = {
        "id": cell.user_ids,
        "served": selection.served.tolist(),
        "rate_bps": playback.rates_bps.tolist(),
        "lost_segments": (~played).sum(0).tolist(),
        "played": played[: MAX_SEGMENT_FLAGS // cell.user_count].T.astype(np.int8).tolist(),
    }
    return {
        "slots": slots,
        "duration_s": slots * cell.radio.slot_s,
        "segments": len(played),
        "segment_slots": policy.segment_slots,
        "lost_share": float((~played).mean()),
        "awake_share": playback.awake_share,
        "energy_j": render_energy(cell, selection, playback.transmission_j),
        "users": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        "grants": [grants.get(slot) for slot in range(min(grant_slots, slots))],
        "warnings": warnings,
    }
