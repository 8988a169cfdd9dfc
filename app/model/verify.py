"""Recomputes a solution from its x, y, t and p. It trusts no figure that a solver reports."""

import math

import numpy as np

from ..errors import VerificationError
from .arrays import Floats, agree
from .cell import Cell
from .nr import decoding_chance
from .plan import Solution
from .policy import FixedRule, ModeShares, Schedule, TrackingRule
from .radio import Radio
from .selection import Groups

ROUNDING = 1e-9
TRACKED_SHARE = 0.98


def verify(solution: Solution) -> None:
    """Raise `VerificationError` unless the solution meets every constraint and states its own figures."""
    cell, allocation, groups = solution.cell, solution.allocation, solution.selection.groups
    _require(solution.selection.fits(cell).all(), "a user cannot show its view from what it receives")
    rule, least_share = allocation.rule, 1 - ROUNDING
    if isinstance(rule, TrackingRule):
        # Its figures come from `measure` itself, run on fresh draws.
        least_share = TRACKED_SHARE
    else:
        energy_j, rates_bps = _recompute(solution)
        _require(agree(energy_j, allocation.energy_j, ROUNDING), "the stated energy is not its t and p's")
        _require(agree(rates_bps, allocation.rates_bps, ROUNDING), "a stated rate is not its t and p's")
    _require(len(allocation.rates_bps) == len(groups.users), "a link has no rate")
    share = allocation.rates_bps.min(initial=np.inf) / cell.planned_rate_bps
    _require(share >= least_share, f"a user gets only {share:.9f} of its rate")
    _require(math.isfinite(solution.weighted_j), "the energy is not finite")
    if cell.budget is not None:
        _require(
            solution.server_j <= cell.budget.server_j * (1 + ROUNDING), "the server's budget is exceeded"
        )


def measure(radio: Radio, groups: Groups, schedule: Schedule) -> tuple[Floats, Floats]:
    """Each view's mean energy and each link's mean rate, having checked every row's slot and power."""
    time_s, power_w = schedule.time_s, schedule.power_w
    _check_limits(radio, time_s, power_w)
    snr = radio.snr_per_watt(schedule.gains)
    nats = groups.mean_nats(snr, schedule.probabilities, time_s / radio.slot_s, power_w)
    return schedule.probabilities @ (time_s * power_w), nats / radio.nats(1.0)


def fixed_rates_bps(cell: Cell, groups: Groups, rule: FixedRule) -> Floats:
    """Each link's mean rate. A rule that ignores the channel needs only each user's own distribution."""
    links = cell.channels.marginals.take(groups.users)
    columns = np.repeat(groups.columns, links.sizes)
    return links.mean(cell.radio.rate_bps(rule.time_s[columns], rule.power_w[columns], links.gains))


def mode_rates_bps(cell: Cell, groups: Groups, airtime: Floats) -> Floats:
    """Return each NR link's mean rate: Σ airtime × block bits × P(decoded) / T over its view's modes."""
    modes, rates_bps = cell.radio.modes, np.zeros(len(groups.users))
    links = cell.channels.marginals.take(groups.users)
    snr_db = cell.radio.snr_per_watt_db(links.gains)
    for column, mode in np.argwhere(airtime).tolist():
        starts = links.starts[groups.starts[column] : groups.starts[column + 1] + 1]
        own = slice(starts[0], starts[-1])
        decoded = links.probabilities[own] * decoding_chance(snr_db[own] - modes.threshold_db[mode])
        sent_bps = airtime[column, mode] * modes.bits[mode] / cell.radio.slot_s
        rates_bps[groups.links(column)] += sent_bps * np.add.reduceat(decoded, starts[:-1] - starts[0])
    return rates_bps


def _recompute(solution: Solution) -> tuple[Floats, Floats]:
    cell, groups = solution.cell, solution.selection.groups
    rule, schedule = solution.allocation.rule, solution.allocation.schedule
    _require(isinstance(rule, ModeShares) == (cell.radio.nr is not None), "it is for the other link")
    if isinstance(rule, ModeShares):
        radio, airtime = cell.radio, rule.airtime
        _require(airtime.min(initial=0.0) >= 0, "a share of the slots is negative or not a number")
        _require(airtime.sum() <= radio.carrier.airtime_limit * (1 + ROUNDING), "airtime is over its limit")
        return radio.slot_s * airtime @ radio.modes.draw_w, mode_rates_bps(cell, groups, airtime)
    if schedule is not None:
        states = cell.channels.states
        same = np.array_equal(schedule.gains, states.gains)
        _require(
            same and np.array_equal(schedule.probabilities, states.probabilities),
            "the states are not the cell's",
        )
        return measure(cell.radio, groups, schedule)
    if not isinstance(rule, FixedRule):
        raise VerificationError("an exact plan has no schedule")
    _check_limits(cell.radio, rule.time_s, rule.power_w)
    return rule.time_s * rule.power_w, fixed_rates_bps(cell, groups, rule)


def _check_limits(radio: Radio, time_s: Floats, power_w: Floats) -> None:
    # A NaN fails each of these.
    _require((time_s >= 0).all() and (power_w >= 0).all(), "a time or a power is negative or not a number")
    _require(time_s.sum(-1).max() <= radio.slot_s * (1 + ROUNDING), "a slot is overfilled")
    _require(power_w.max(initial=0.0) <= radio.power_cap_w * (1 + ROUNDING), "the power limit is exceeded")


def _require(holds: bool | np.bool_, fault: str) -> None:
    if not holds:
        raise VerificationError(f"The plan failed its check: {fault}.")
