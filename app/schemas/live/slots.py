"""The request and the answer of /v1/allocate."""

from dataclasses import replace

from ...errors import InputError, TooLargeError
from ...model.arrays import Floats
from ...model.policy import Backlog, Policy
from ...scheduling.shannon.slots import corrected_backlog
from ..fields import Body, Dbm, Watts, read_watts
from ..plan.policies import ShannonPolicyBody
from ..request.channels import FORMS, GainRows, gain_rows
from .received import ReceivedBits, read_received, views_received
from .state import State, read_state

MAX_SLOT_VIEWS = 1_000_000


class AllocateRequest(GainRows):
    """Live channel reports, for which a policy is to give airtime and power.

    Give exactly one of `gains`, `gains_db`, `snr_db` and `cqi`. It has a row for each consecutive slot, with
    a value for each of the policy's `user_ids`.
    """

    policy: ShannonPolicyBody
    """Give a plan's `policy`, unchanged."""
    reference_power_w: Watts | None = None
    """`snr_db` or `cqi` was measured at this power, in watts. The default is the plan's."""
    reference_power_dbm: Dbm | None = None
    """Give the reference power in dBm here, instead of `reference_power_w`."""
    state: State | None = None
    """Give the `state` of the last answer, even if that was for an earlier policy. It is null in the first
    call."""
    received_bits: ReceivedBits | None = None
    """For each user, give the bits of each of its views that really arrived in the slots of the last call,
    or null if that is not known. A tracking policy then makes up what was lost."""

    def to_backlog(self, policy: Policy) -> Backlog:
        """Return the users' backlogs from `state`, corrected by `received_bits` if that is given."""
        backlog = read_state(self.state, policy.user_ids)
        if self.received_bits is not None:
            backlog = corrected_backlog(
                policy, backlog, read_received(self.received_bits, views_received(policy))
            )
        return replace(backlog, expected_bits=None)

    def to_gains(self, policy: Policy) -> Floats:
        """Return the reports as linear gains, with a row for each slot and a column for each user."""
        used = [form for form in FORMS if getattr(self, form) is not None]
        if len(used) != 1:
            detail = "Give exactly one of gains, gains_db, snr_db and cqi, with a row for each slot."
            raise InputError(detail, f"/{used[-1] if used else 'gains'}")
        form, rows = used[0], getattr(self, used[0])
        if len(rows) * len(policy.groups) > MAX_SLOT_VIEWS:
            size = f"{len(rows):,} slots × {len(policy.groups):,} views"
            raise TooLargeError(f"{size} is over {MAX_SLOT_VIEWS:,}. Send fewer slots at a time.", f"/{form}")
        reference_w = read_watts(self, "reference_power", "") or policy.radio.reference_power_w
        if reference_w is None and form in ("snr_db", "cqi"):
            detail = f"The plan has no reference power, which {form} needs. Give it here, in watts or dBm."
            raise InputError(detail, "/reference_power_w")
        radio = replace(policy.radio, reference_power_w=reference_w)
        return gain_rows(radio, form, rows, len(policy.user_ids), f"/{form}")


class AllocateAnswer(Body):
    """Airtime and power, with a row for each slot and a column for each view on air."""

    views: list[float]
    """The views on air, which are the columns of `t` and `p`."""
    t: list[list[float]]
    """Each view is on air for this many seconds."""
    p: list[list[float]]
    """Each view is sent at this many watts while it is on air."""
    state: State
    """Send this with the next slots, under this policy or any later one."""
