"""Checks a solution against every constraint, by recomputing it from its x, y, t and p.

    (5) to (7), (28)  each user can show its view      `verify`, through `Selection.fits`
    (9), (11)         t ≥ 0 and p ≥ 0                  `_check_limits`
    (10)              Σ_v t ≤ T                        `_check_limits`
    (12)              each link's mean rate ≥ R + δ    `verify`, with the rates from `_recompute`
    (27)              server energy ≤ Ē_b              `verify`

Constraints (3), (4) and (8) hold for any `Selection`. The figures that a solver reports are not trusted,
except those of a tracking rule, which were computed by `measure` on fresh draws.
"""

import math

import numpy as np

from ..errors import VerificationError
from .arrays import Floats, all_close
from .cell import Cell
from .nr import decoding_chance
from .plan import Solution
from .policy import FixedRule, ModeShares, Schedule, TrackingRule
from .radio import MAX_256QAM_NATS, Radio
from .selection import Groups

# The relative tolerance of every check.
ROUNDING = 1e-9
# A tracking rule's rates are measured on random draws, so they need only reach this share of the planned
# rate. A higher share would reject more sound plans for their sampling noise.
MIN_TRACKING_RATE_SHARE = 0.98


def verify(solution: Solution) -> None:
    """Raise `VerificationError` if the solution breaks a constraint, or misstates its energy or rates."""
    cell, allocation, groups = solution.cell, solution.allocation, solution.selection.groups
    _require(solution.selection.fits(cell).all(), "a user cannot show its view from what it receives")
    rule, min_share = allocation.rule, 1 - ROUNDING
    if isinstance(rule, TrackingRule):
        # Its figures come from `measure` itself, run on fresh draws.
        min_share = MIN_TRACKING_RATE_SHARE
    else:
        energy_j, rates_bps = _recompute(solution)
        _require(all_close(energy_j, allocation.energy_j, ROUNDING), "the stated energy is not its t and p's")
        _require(all_close(rates_bps, allocation.rates_bps, ROUNDING), "a stated rate is not its t and p's")
    _require(len(allocation.rates_bps) == len(groups.users), "a link has no rate")
    share = (allocation.rates_bps / cell.view_rates_bps[groups.views[groups.columns]]).min(initial=np.inf)
    _require(share >= min_share, f"a user gets only {share:.9f} of its rate")
    _require(math.isfinite(solution.weighted_j), "the energy is not finite")
    if cell.budget is not None:
        _require(
            solution.server_j <= cell.budget.server_j * (1 + ROUNDING), "the server's budget is exceeded"
        )


def measure(radio: Radio, groups: Groups, schedule: Schedule) -> tuple[Floats, Floats]:
    """Return each view's mean energy E[t p] and each link's mean rate, the left side of (12).

    Raises `VerificationError` if a row of the schedule breaks (9) to (11) or the power limit.
    """
    time_s, power_w = schedule.time_s, schedule.power_w
    _check_limits(radio, time_s, power_w)
    snr = radio.snr_per_watt(schedule.gains)
    nats = groups.mean_nats(snr, schedule.probabilities, time_s / radio.slot_s, power_w)
    return schedule.probabilities @ (time_s * power_w), nats / radio.nats(1.0)


def excess_rates_bps(radio: Radio, groups: Groups, schedule: Schedule) -> Floats:
    """Return the part of each link's mean rate that is above what 256QAM carries. Mostly it is 0."""
    if schedule.power_w.max() * radio.snr_per_watt(schedule.gains.max()) <= math.expm1(MAX_256QAM_NATS):
        return np.zeros(len(groups.users))
    snr, share = radio.snr_per_watt(schedule.gains), schedule.time_s / radio.slot_s
    nats = groups.mean_nats(snr, schedule.probabilities, share, schedule.power_w, MAX_256QAM_NATS)
    return nats / radio.nats(1.0)


def fixed_rates_bps(cell: Cell, groups: Groups, rule: FixedRule) -> Floats:
    """Return each link's mean rate, the left side of (12), under a fixed rule.

    The rule ignores the channel, so each user's own distribution is enough and no joint states are listed.
    """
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
    """Return each view's energy and each link's rate under any rule but tracking, and check its limits."""
    cell, groups = solution.cell, solution.selection.groups
    rule, schedule = solution.allocation.rule, solution.allocation.schedule
    _require(isinstance(rule, ModeShares) == (cell.radio.nr is not None), "it is for the other link")
    if isinstance(rule, ModeShares):
        radio, airtime = cell.radio, rule.airtime
        _require(airtime.min(initial=0.0) >= 0, "a share of the slots is negative or not a number")
        _require(airtime.sum() <= radio.carrier.max_airtime * (1 + ROUNDING), "airtime is over its limit")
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
    """Raise `VerificationError` unless t ≥ 0 (9), Σ_v t ≤ T (10), p ≥ 0 (11) and p ≤ p_max in every row."""
    # A NaN fails each of these.
    _require((time_s >= 0).all() and (power_w >= 0).all(), "a time or a power is negative or not a number")
    _require(time_s.sum(-1).max() <= radio.slot_s * (1 + ROUNDING), "a slot is overfilled")
    _require(power_w.max(initial=0.0) <= radio.power_cap_w * (1 + ROUNDING), "the power limit is exceeded")


def _require(holds: bool | np.bool_, fault: str) -> None:
    if not holds:
        raise VerificationError(f"The plan failed its check: {fault}.")
