"""Finds the cheapest `fixed` allocation, in which each view has one time and one power in every state.

This is Problem 3 with t and p independent of the channel, so it needs only each user's own distribution. At
power p a view's worst user gets r(p) = min_k E[ln(1 + p g_k)] nats, where g is SNR per watt, and the view
needs the share ρ / r(p) of the slot, where ρ is the required spectral efficiency. At a price μ of airtime,
each view takes the p that minimises (p + μ) / r(p). A bisection finds the μ at which the shares sum to 1.
"""

import math

import numpy as np

from ...compiled import kernel
from ...model.arrays import Floats, Ints
from ...model.cell import Cell
from ...model.channels import is_listable
from ...model.plan import Allocation
from ...model.policy import FixedRule, Schedule
from ...model.selection import Groups
from ...model.verify import fixed_rates_bps
from .no_fading import no_fading_price

# A safeguard on the rounds of adding binding users.
_MAX_ROUNDS = 30
# A user's gains are merged into at most this many. Fewer would be quicker, and waste more power.
_MAX_VALUES = 4096


def allocate_fixed(cell: Cell, groups: Groups) -> Allocation | None:
    """Return the cheapest fixed allocation, or None if none fits under the power limit.

    The solve starts with each view's weakest user, and adds any other that turns out to limit its view.
    """
    radio, marginals = cell.radio, cell.channels.marginals
    mean_snr = radio.snr_per_watt(marginals.mean(marginals.gains))[groups.users]
    weakest = groups.argmin(mean_snr)
    guess_w = no_fading_price(mean_snr[weakest], cell.required_nats)
    binding = np.zeros(len(groups.users), np.bool_)
    for _ in range(_MAX_ROUNDS):
        binding[weakest] = True
        part = groups.keep_links(binding)
        # Gains rounded down ask for a little more power, which leaves a little of the slot unused.
        links = marginals.take(part.users).binned(_MAX_VALUES, rounded_up=False)
        snr, cap_w = radio.snr_per_watt(links.gains), float(radio.power_cap_w)
        power_w = _powers(
            part.starts, links.starts, snr, links.probabilities, cell.required_nats, cap_w, guess_w
        )
        whole_slot_bps = fixed_rates_bps(cell, groups, FixedRule(np.full(len(groups), radio.slot_s), power_w))
        weakest = groups.argmin(whole_slot_bps)
        share = cell.planned_rate_bps / whole_slot_bps[weakest]
        if share.sum() <= 1 + 1e-12:
            rule = FixedRule(share * radio.slot_s, power_w)
            rates_bps = whole_slot_bps * share[groups.columns]
            bottlenecks = groups.users[weakest]
            return Allocation(
                rule, _schedule(cell, rule), rule.time_s, rule.time_s * power_w, bottlenecks, rates_bps
            )
        if binding[weakest].all():
            break
    return None


def empty_allocation(cell: Cell) -> Allocation:
    """Return the allocation of a selection that serves nobody."""
    rule = FixedRule(np.zeros(0), np.zeros(0))
    return Allocation(
        rule, _schedule(cell, rule), np.zeros(0), np.zeros(0), np.zeros(0, np.int64), np.zeros(0)
    )


def _schedule(cell: Cell, rule: FixedRule) -> Schedule | None:
    """Return the rule repeated for every joint state, or None if the states cannot be listed."""
    if not is_listable(cell.channels):
        return None
    states = cell.channels.states
    repeats = (len(states.probabilities), 1)
    return Schedule(
        states.gains, states.probabilities, np.tile(rule.time_s, repeats), np.tile(rule.power_w, repeats)
    )


@kernel
def _worst_rate(starts: Ints, snr: Floats, probabilities: Floats, power: float) -> tuple[float, float, float]:
    """Return r(p), the least E[ln(1 + p g)] among these links, with that link's p r' and -p² r''."""
    worst = (np.inf, 0.0, 0.0)
    for link in range(len(starts) - 1):
        nats = slope = curvature = 0.0
        for i in range(starts[link], starts[link + 1]):
            received = power * snr[i] / (1.0 + power * snr[i])
            nats += probabilities[i] * math.log1p(power * snr[i])
            slope += probabilities[i] * received
            curvature += probabilities[i] * received * received
        if nats < worst[0]:
            worst = (nats, slope, curvature)
    return worst


@kernel
def _cheapest_power(
    starts: Ints, snr: Floats, probabilities: Floats, price: float, cap_w: float, power: float
) -> tuple[float, float]:
    """Return the p that minimises (p + μ) / r(p), and r(p), by a bracketed Newton method in ln p."""
    low, high, at = -300.0, math.log(cap_w), math.log(power)
    for _ in range(80):
        power = min(math.exp(at), cap_w)
        nats, slope, curvature = _worst_rate(starts, snr, probabilities, power)
        # The μ at which this p would be best, which is close to a power of p. Cancellation needs the floor.
        excess = max(nats - slope, curvature / 2.0)
        miss = math.log(price / power * slope / excess)
        low, high = (at, high) if miss > 0.0 else (low, at)
        if abs(miss) < 1e-10 or high - low < 1e-10:
            break
        at = min(at + miss / min(max(nats * curvature / slope / excess, 0.1), 2.0), math.log(cap_w))
        if not low < at <= high or (at == high and high < math.log(cap_w)):
            at = (low + high) / 2
    return power, nats


@kernel
def _powers(
    view_starts: Ints,
    starts: Ints,
    snr: Floats,
    probabilities: Floats,
    required: float,
    cap_w: float,
    guess_w: float,
) -> Floats:
    """Return each view's power at the least price μ that fits all in the slot, or the cap if none does."""
    views = len(view_starts) - 1
    fitting, power = np.full(views, cap_w), np.full(views, min(guess_w, cap_w))
    low, high, at, stride = -np.inf, np.inf, math.log(guess_w), 1.0
    while high - low > 1e-8 and abs(at) < 600.0:
        airtime = 0.0
        for view in range(views):
            own = starts[view_starts[view] : view_starts[view + 1] + 1]
            power[view], nats = _cheapest_power(own, snr, probabilities, math.exp(at), cap_w, power[view])
            airtime += required / nats
        if airtime <= 1.0:
            high, fitting = at, power.copy()
        else:
            low = at
        stride *= 2.0
        at = at + stride if high == np.inf else at - stride if low == -np.inf else (low + high) / 2
    return fitting
