"""The request of /v1/simulate, and its answer for a policy on the paper's link."""

import math
from typing import Annotated

import numpy as np

from ...errors import InputError, quoted
from ...model.arrays import Floats, Ints
from ...model.cell import Cell
from ...model.fading import GainSource, gain_source, recorded_source
from ...model.policy import BasePolicy, NrPolicy, Policy
from ...model.selection import UNSERVED, Selection
from ...simulation.playback import Playback, positions_in_cell
from ..fields import Body, Json, Seed, Within
from ..plan.answer import PlanEnergy, render_energy
from ..plan.policies import PolicyBody
from ..request.cell import CellRequest
from ..request.channels import FORMS, GainRows, gain_rows

MAX_SIMULATED_SLOTS = 1_000_000
MAX_USER_SLOTS = 50_000_000
MAX_SAMPLE_GAINS = 250_000


class SimulateRequest(CellRequest):
    """A cell, whose channel may differ from the one planned for, and a policy for the same user ids."""

    policy: PolicyBody
    """Give a plan's `policy`, unchanged."""
    slots: Annotated[int, Within(1, MAX_SIMULATED_SLOTS)] = 2000
    """This many slots are played, rounded up to whole segments for NR. Slots × users may be at most
    50,000,000. With a `sequence`, the default is its length."""
    seed: Seed = 0
    """The same seed draws the same channel states."""
    sequence: GainRows | None = None
    """This recorded channel is replayed in order, instead of random draws. It has a row for each slot,
    with a value for each user, and starts again when it runs out."""
    sequence_step_s: Annotated[float, Within(1e-9, 1e6)] | None = None
    """Each row of `sequence` lasts this long. The default is one slot."""
    cqi_bias_db: Annotated[float, Within(0, 20)] = 0
    """On an NR link, each user's reports are off by a normal draw with this standard deviation."""
    grant_slots: Annotated[int, Within(0, 10_000)] = 0
    """On an NR link, the answer also has the grants of this many slots from the start."""
    startup_s: Annotated[float, Within(0, 1e9)] = 1
    """Each buffer holds this many seconds of video when playback starts."""
    sample_slots: Annotated[int, Within(0, 256)] = 0
    """Also return this many evenly spaced slots, or fewer where they would hold over 250,000 gains."""

    def to_policy(self, cell: Cell) -> Policy | NrPolicy:
        """Return the model's policy. Raises `InputError` if it does not fit the cell."""
        if self.sequence is None:
            _check_length(cell, self.slots)
        policy = self.policy.to_policy()
        _check_link(cell, policy)
        planned, present = set(policy.user_ids), set(cell.user_ids)
        for place, user in enumerate(cell.user_ids):
            if user not in planned:
                raise InputError(f"The policy has no user {quoted(user)}. Plan again.", f"/users/{place}/id")
        for user in policy.user_ids:
            if user not in present:
                raise InputError(f"The policy needs the channel of user {quoted(user)}. Add it.", "/users")
        if not math.isclose(policy.radio.slot_s, cell.radio.slot_s):
            detail = f"The policy is for slots of {policy.radio.slot_s:g} s. Give that, or plan again."
            raise InputError(detail, "/radio/slot_s")
        steps = (policy.view_labels - 1) * cell.grid.subdivisions
        if (abs(steps - steps.round()) > 1e-6).any() or (steps.round() >= cell.grid.size).any():
            raise InputError("The policy sends views that this video lacks. Plan again.", "/video")
        return policy

    def to_source(self, cell: Cell, policy: BasePolicy, rng: np.random.Generator) -> tuple[GainSource, int]:
        """Return the channel and its slots to play. On the paper's link, it has the policy's order."""
        slots, places = self.slots, positions_in_cell(cell, policy)
        if self.sequence is None:
            source = gain_source(cell, rng)
        else:
            gains = _sequence_gains(self.sequence, cell)
            rows_a_slot = cell.radio.slot_s / (self.sequence_step_s or cell.radio.slot_s)
            source = recorded_source(gains, rows_a_slot)
            if "slots" not in self.model_fields_set:
                slots = min(max(round(len(gains) / rows_a_slot), 1), MAX_SIMULATED_SLOTS)
        if isinstance(policy, NrPolicy):
            slots, places = slots + -slots % policy.segment_slots, np.arange(cell.user_count)
        _check_length(cell, slots)
        return lambda count: source(count).take(places, 1), slots

    @property
    def sample_size(self) -> int:
        """The number of slots to sample, reduced to stay within the limit on gains."""
        return min(self.sample_slots, MAX_SAMPLE_GAINS // len(self.users))


def _check_length(cell: Cell, slots: int) -> None:
    if slots * cell.user_count > MAX_USER_SLOTS:
        most = MAX_USER_SLOTS // cell.user_count
        raise InputError(f"With {cell.user_count:,} users, play at most {most:,} slots.", "/slots")


def _sequence_gains(sequence: GainRows, cell: Cell) -> Floats:
    used = [form for form in FORMS if getattr(sequence, form) is not None]
    if len(used) != 1:
        raise InputError("Give exactly one of gains, gains_db, snr_db and cqi.", "/sequence")
    return gain_rows(cell.radio, used[0], getattr(sequence, used[0]), cell.user_count, f"/sequence/{used[0]}")


def _check_link(cell: Cell, policy: BasePolicy) -> None:
    """Raise `InputError` if the policy is for the other link, or for other transport block sizes."""
    ours, theirs = cell.radio.nr, policy.radio.nr
    if (ours is None) != (theirs is None):
        link = "the paper's link" if theirs is None else "an NR link"
        raise InputError(f"The policy is for {link}, and this radio is not. Plan again.", "/radio/nr")
    for name in ("subcarrier_khz", "prbs", "symbols", "dmrs_res", "mcs_table") if ours else ():
        if getattr(ours, name) != getattr(theirs, name):
            detail = f"The policy's blocks are sized for {getattr(theirs, name)}. Give that, or plan again."
            raise InputError(detail, f"/radio/nr/{name}")
    if ours and theirs and ours.tdd != theirs.tdd:
        raise InputError("The policy is for another TDD pattern. Give that, or plan again.", "/radio/nr/tdd")


class UserPlayback(Body):
    """One user's playback on the paper's link."""

    id: str
    rate_bps: float
    """The mean rate delivered to the user. With two views, it is the lower of the two."""
    stalled_share: float
    """The user's buffer was empty for this share of the time. A stalled player resumes as soon as video
    arrives, and one that synthesises can play only what it holds of both views."""
    startup_needed_s: float
    """The smallest `startup_s` with which this run would have had no stall."""
    buffer_s: list[float]
    """The buffer's lowest level in each interval of `times_s`, in seconds of video."""


class SlotSample(Body):
    """A row for each sampled slot: linear gains in the request's order, and t and p for each view."""

    views: list[float]
    gains: list[list[float]]
    t: list[list[float]]
    p: list[list[float]]


class SimulateAnswer(Body):
    """The result of playing a policy on the paper's link."""

    slots: int
    duration_s: float
    startup_s: float
    energy_j: PlanEnergy
    times_s: list[float]
    """The intervals of `buffer_s` end at these times. There are up to 200, and fewer above 1,000 users."""
    users: list[UserPlayback]
    """The users are in the request's order."""
    sample: SlotSample | None
    warnings: list[str]
    """These say where the request's radio or wanted views differ from the plan's."""


def policy_selection(cell: Cell, policy: BasePolicy) -> tuple[Ints, Selection]:
    """Return the position in the policy of each of the cell's users, and the views that it sends them."""
    order = np.argsort(positions_in_cell(cell, policy))
    views = ((policy.view_labels - 1) * cell.grid.subdivisions).round().astype(np.int64)
    return order, Selection(*np.append(views[policy.groups.columns], UNSERVED)[policy.sides[order].T])


def render_playback(cell: Cell, policy: Policy, playback: Playback) -> Json:
    """Return a `SimulateAnswer` as JSON data."""
    (order, selection), buffers = policy_selection(cell, policy), playback.buffers
    times_s = buffers.ends * cell.radio.slot_s
    columns = {
        "id": cell.user_ids,
        "rate_bps": playback.rates_bps[order].tolist(),
        "stalled_share": np.minimum(buffers.stalled_s[order] / times_s[-1], 1).tolist(),
        "startup_needed_s": buffers.worst_lag_s[order].tolist(),
        "buffer_s": buffers.lowest_s.T[order].tolist(),
    }
    gains, time_s, power_w = playback.sample
    sample = {"views": policy.view_labels, "gains": gains[:, order], "t": time_s, "p": power_w}
    return {
        "slots": int(buffers.ends[-1]),
        "duration_s": float(times_s[-1]),
        "startup_s": buffers.startup_s,
        "energy_j": render_energy(cell, selection, playback.transmission_j),
        "times_s": times_s.tolist(),
        "users": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        "sample": {name: part.tolist() for name, part in sample.items()} if len(gains) else None,
        "warnings": mismatch_warnings(cell, policy, selection),
    }


def mismatch_warnings(cell: Cell, policy: BasePolicy, selection: Selection) -> list[str]:
    """Return warnings where the cell's radio or requested views differ from those that were planned for."""
    warnings = []
    differing = [
        name.replace("snr_gap", "snr_gap_db")
        for name in ("bandwidth_hz", "noise_w", "snr_gap", "max_power_w")
        if not math.isclose(getattr(cell.radio, name), getattr(policy.radio, name))
    ]
    if differing:
        warnings.append(
            f"The radio differs from the plan's in {', '.join(differing)}. The policy scheduled, and kept "
            "its accounts, by the plan's values; the rates here follow from the request's."
        )
    if (unserved := np.flatnonzero(~selection.fits(cell))).size:
        warnings.append(
            f"{unserved.size:,} of the users, {quoted(cell.user_ids[unserved[0]])} for one, cannot show "
            "their view from those that the policy sends them. Their figures are for the views sent."
        )
    return warnings
