"""Writes the warnings of a plan: for rates above 256QAM's, for full airtime, and for a wide gap."""

import numpy as np

from ..errors import quoted
from ..model.arrays import Floats
from ..model.channels import JointChannels
from ..model.plan import Solution
from ..model.policy import FixedRule, ModeShares
from ..model.radio import CQI_EFFICIENCY, MAX_256QAM_NATS
from ..model.verify import excess_rates_bps
from .options import Options
from .shannon.late_reports import reports_are_late

# These decide only when a warning is given and what it says.
_NOTABLE_LOSS = 0.005  # the share of a user's rate
_FULL_AIRTIME = 0.75  # of the downlink, a little below the default limit
_WIDE_GAP = 0.05
_FEW_USERS = 5  # up to this many, a wide gap is put down to the number of channel levels


def rate_ceiling_warnings(solution: Solution) -> tuple[str, ...]:
    """Return a warning if a user would lose rate on a radio that sends nothing above 256QAM.

    Shannon's formula has no such ceiling. The warning names the user and the view that would lose most.
    """
    cell, groups = solution.cell, solution.selection.groups
    if cell.radio.nr is not None or not len(groups):
        return ()
    # A loss counts only below the planned rate, since a strong user has rate to spare.
    lost = 1 - _capped_rates_bps(solution) / np.minimum(solution.allocation.rates_bps, cell.planned_rate_bps)
    link = int(lost.argmax())
    if lost[link] < _NOTABLE_LOSS:
        return ()
    user = quoted(cell.user_ids[groups.users[link]])
    view = cell.grid.labels[groups.views[groups.columns[link]]]
    return (
        f"User {user} would lose {lost[link]:.0%} of the rate of view {view:g} on a real radio: in some "
        f"states the plan counts on more than the {CQI_EFFICIENCY[2][-1]:.1f} bit/s/Hz that 256QAM carries. "
        "For a plan that a 5G station can send, give radio.nr.",
    )


def full_airtime_warnings(solution: Solution) -> tuple[str, ...]:
    """Return a warning if an NR plan leaves little airtime with which to make up for its users' fades."""
    cell, rule = solution.cell, solution.allocation.rule
    if (
        not isinstance(rule, ModeShares)
        or (cell.channels.marginals.sizes[solution.selection.served] == 1).all()
    ):
        return ()
    if (share := rule.airtime.sum() / cell.radio.carrier.downlink_share) < _FULL_AIRTIME:
        return ()
    return (
        f"The plan fills {share:.0%} of the downlink on average, so served users may lose segments in long "
        "fades. Simulate it with radio.doppler_hz, or lower radio.nr.airtime_limit to keep more in reserve.",
    )


def gap_warnings(solution: Solution, gap: float, wanted: float, options: Options) -> tuple[str, ...]:
    """Return a warning if a finished search left a wide gap. It says why, and what would narrow it."""
    if gap <= max(_WIDE_GAP, wanted):
        return ()
    return (f"The search has finished with a proven gap of {gap:.0%}. {_gap_cause(solution, options)}",)


def _gap_cause(solution: Solution, options: Options) -> str:
    cell, is_fixed = solution.cell, isinstance(solution.allocation.rule, FixedRule)
    if options.method != "auto":
        return (
            f"The {options.method} method proves little about other plans. The method auto would prove more."
        )
    if cell.radio.nr is not None:
        return (
            "Its bound lets each user of a view have its own best MCS, and mixes selections to fill the "
            "airtime or the budget exactly. More room in either, or fewer users, would narrow it."
        )
    if reports_are_late(cell):
        return (
            "Its bound also holds for a station that knows the channel at once, which these reports do not "
            "allow. Fresher reports would narrow it."
        )
    if is_fixed and options.policy == "fixed":
        return (
            "Its bound also holds for policies that follow the channel. Leave solver.policy out to get one."
        )
    if cell.timing.doppler_hz is not None:
        return (
            "Its bound lets a view wait out fades of any length, and the policy pays to keep buffers short. "
            "Faster fading, or less of it, would narrow it."
        )
    if cell.user_count <= _FEW_USERS:
        return "There are too many joint states to list. Fewer levels in each channel would narrow it."
    sharing = (
        "its weakest user's" if isinstance(cell.channels, JointChannels) or cell.budget else "its users'"
    )
    return (
        f"Its bound lets every view have {sharing} best slots, though views compete for the same ones, so "
        "the plan is likely closer to the optimum than that. Fewer users or milder fading would narrow it."
    )


def _capped_rates_bps(solution: Solution) -> Floats:
    """Return each link's mean rate if no slot carried more than 256QAM does."""
    cell, allocation, groups = solution.cell, solution.allocation, solution.selection.groups
    radio, rule, schedule = cell.radio, allocation.rule, allocation.schedule
    if allocation.capped_rates_bps is not None:
        return allocation.capped_rates_bps
    if isinstance(rule, FixedRule):
        links = cell.channels.marginals.take(groups.users)
        received_snr = np.repeat(rule.power_w[groups.columns], links.sizes) * radio.snr_per_watt(links.gains)
        nats = links.mean(np.minimum(np.log1p(received_snr), MAX_256QAM_NATS))
        return np.asarray(nats * rule.time_s[groups.columns] / radio.slot_s / radio.nats(1.0))
    assert schedule is not None
    return allocation.rates_bps - excess_rates_bps(radio, groups, schedule)
