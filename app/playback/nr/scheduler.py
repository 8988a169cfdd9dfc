"""Fills the slots of one report period with grants. docs/grants.md has every formula.

A link is one user receiving one view. Its backlog is its missing bits over its user's mean goodput, in slots.
A view's gain in a mode is the backlog that a block would clear, averaged over its users with weights w that
favour those furthest behind. Its load q is about the views' total backlog over the slots left. With the
constants of `Tuning`, the gain that it requires for a unit of energy is its threshold:

    ( 1 - discount - group_discount (1 - Σ w²) + variation (variation_weight - variation_load_slope q)
      - (q / full_load)^load_exponent ) / unit energy

A slot goes to the view and mode whose gain most exceeds the threshold times the mode's energy. If none does,
the station sleeps. So a view waits for a good channel while there is time, and takes any as the load rises.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel, non_allocating
from ...model.arrays import Flags, Floats, Ints
from .admission import suspend_users
from .prediction import (
    BEFORE_LAST,
    BIAS_DB,
    BITS_PER_DB,
    EXPECTED_BITS,
    HELD_LEFT,
    LAST,
    LEVEL_PER_DB,
    MEAN,
    SLOTS_LEFT,
    VARIANCE,
    Tuning,
    apply_reports,
    correct_bias,
    correlations,
    normal_cdf,
    normal_pdf,
    predict,
)

# A grant has this as its view and its mode where the station sends nothing.
SLEEP = -1
# The columns of `_Workspace.view_stats`: a view's largest backlog, the weighted variation of its users, the
# sum of their squared weights, and their weighted unit energy.
_BACKLOG, _VARIATION, _CONCENTRATION, _UNIT_ENERGY = range(4)

# The following were chosen, not tuned. The first two trade time against accuracy.
_PREDICTIONS_PER_CALL = 10
# A link whose backlog is this many temperatures below its view's largest has no weight.
_NEGLIGIBLE_TEMPERATURES = 7.0
# A user within about 4 dB of a block's threshold may be what holds the MCS down. Its slope is kept above 0,
# which tells `correct_bias` to probe it.
_NEAR_LEVEL, _MIN_SLOPE = 1.35, 1e-3


class PolicyArrays(NamedTuple):
    """An NR policy in the form that the kernels take."""

    starts: Ints  # as in `Groups`
    users: Ints
    sides: Ints
    drop_costs: Floats  # for each user, its drop cost over a segment, in slots at full power
    bits: Floats  # for each mode, the size of a block
    half_levels: Floats  # for each mode, the level at which half of the blocks are decoded
    costs: Floats  # for each mode, its energy relative to a slot at full power
    outage_level: float  # a user whose last two reports are below this is in outage
    segment_bits: float
    delay_slots: float  # the age of a report in the first slot of a call


class _Workspace(NamedTuple):
    """The arrays that one call works on."""

    missing: Floats  # for each link, the bits that it still needs in this segment
    admitted: Flags  # for each user, whether the scheduler works for it in this call
    goodput: Floats  # for each user, the mean bits that a slot in its best mode brings
    variation: Floats  # the deviation of those bits that reports can predict, over their mean
    unit_energy: Floats  # the least energy that clears a slot of its backlog, in slots at full power
    levels: Floats  # for each user, its predicted level
    deviations: Floats  # and the standard deviation of that prediction
    cleared: Floats  # users × modes: the backlog that a block is counted as clearing
    gains: Floats  # views × modes
    view_stats: Floats  # a row for each view


@non_allocating
def apply_acknowledgements(
    policy: PolicyArrays, user_states: Floats, received: Floats, slots_left: int, tuning: Tuning
) -> None:
    """Update the bits that each user holds, and its report bias, from its acknowledgements (step 1).

    `received` has each user's bits of its left and its right view in this segment, or NaN if not known.
    """
    for number, user in enumerate(user_states):
        is_pair = policy.sides[number, 0] != policy.sides[number, 1]
        is_same_segment, extra_bits = slots_left <= user[SLOTS_LEFT], 0.0
        is_measured = slots_left == user[SLOTS_LEFT] and not math.isnan(received[number, 0])
        for side in range(2):
            held = user[HELD_LEFT + side] if is_same_segment else 0.0
            if not math.isnan(received[number, side]):
                # `held` includes the bits expected of the last call. A user with a whole segment may stop
                # acknowledging, so its count says nothing about its bias.
                is_measured &= max(held, received[number, side]) < policy.segment_bits
                extra_bits += (received[number, side] - held) * (is_pair or side == 0)
                held = received[number, side]
            user[HELD_LEFT + side] = held
        if is_measured:
            correct_bias(user, max(user[EXPECTED_BITS] + extra_bits, 0.0) // 1.0, tuning)
        user[EXPECTED_BITS] = user[BITS_PER_DB] = 0.0


@inlined
def _best_bits(policy: PolicyArrays, level: float, deviation: float) -> tuple[float, float]:
    """Return the most bits that a block can be expected to bring in any mode, and the most per energy."""
    most = most_per_energy = 0.0
    for mode in range(len(policy.bits)):
        bits = policy.bits[mode] * normal_cdf((level - policy.half_levels[mode]) / deviation)
        most, most_per_energy = max(most, bits), max(most_per_energy, bits / policy.costs[mode])
    return most, most_per_energy


@non_allocating
def _estimate_goodputs(
    policy: PolicyArrays, user_states: Floats, correlation: Floats, age: float, work: _Workspace
) -> None:
    """Set each user's goodput, variation and unit energy, and admit it unless it is in outage (step 3).

    They are averages over three equally likely predictions that are `age` report periods old.
    """
    for number, user in enumerate(user_states):
        scale, age_correlation = math.exp(LEVEL_PER_DB * user[BIAS_DB]), correlation[number] ** (age * age)
        swing = scale * age_correlation * math.sqrt(1.5 * user[VARIANCE])
        deviation = (
            scale * math.sqrt(user[VARIANCE] * (1.0 - age_correlation**2) + (0.06 * user[MEAN]) ** 2) + 1e-9
        )
        total = squares = total_per_energy = 0.0
        for step in range(-1, 2):
            most, most_per_energy = _best_bits(policy, scale * user[MEAN] + step * swing, deviation)
            total += most
            squares += most * most
            total_per_energy += most_per_energy
        work.goodput[number] = max(total / 3.0, 1e-3)
        work.variation[number] = math.sqrt(max(squares / 3.0 / work.goodput[number] ** 2 - 1.0, 0.0))
        work.unit_energy[number] = total / total_per_energy if total_per_energy > 0.0 else 1.0
        work.admitted[number] = max(user[LAST], user[BEFORE_LAST]) >= policy.outage_level


@non_allocating
def _predict_users(
    policy: PolicyArrays,
    user_states: Floats,
    correlation: Floats,
    age: float,
    backoff: float,
    work: _Workspace,
) -> None:
    """Predict each user's level, and the backlog that a block in each mode would clear (step 5)."""
    bits, half_levels = policy.bits, policy.half_levels
    for number in range(len(user_states)):
        level, deviation = predict(user_states[number], correlation[number], age)
        work.levels[number], work.deviations[number] = level, deviation
        if work.admitted[number]:
            cleared = work.cleared[number]
            per_deviation = 1.0 / deviation
            per_bit = 1.0 / work.goodput[number]
            # The back-off stops at the most robust mode, so that a very uncertain user can still be served.
            level = max(level - backoff * deviation, min(level, half_levels[0]))
            for mode in range(len(bits)):
                cleared[mode] = bits[mode] * per_bit * normal_cdf((level - half_levels[mode]) * per_deviation)


@non_allocating
def _update_view(policy: PolicyArrays, view: int, work: _Workspace, tuning: Tuning) -> None:
    """Compute a view's gain in each mode, and its row of `view_stats`, from its users' backlogs (step 6)."""
    users, missing, goodput, admitted = policy.users, work.missing, work.goodput, work.admitted
    gains = work.gains[view]
    largest = total = squares = variation = unit_energy = 0.0
    for link in range(policy.starts[view], policy.starts[view + 1]):
        largest = max(largest, missing[link] / goodput[users[link]] * admitted[users[link]])
    temperature = tuning.temperature + tuning.temperature_growth * math.sqrt(largest)
    gains[:] = 0.0
    for link in range(policy.starts[view], policy.starts[view + 1]):
        user = users[link]
        lead = (largest - missing[link] / goodput[user]) / temperature
        if admitted[user] and missing[link] > 0.0 and lead < _NEGLIGIBLE_TEMPERATURES:
            weight, cleared = math.exp(-lead), work.cleared[user]
            total += weight
            squares += weight**2
            unit_energy += weight * work.unit_energy[user]
            variation += (weight * work.variation[user]) ** 2
            for mode in range(len(gains)):
                gains[mode] += weight * cleared[mode]
    total = max(total, 1e-9)
    for mode in range(len(gains)):
        gains[mode] /= total
    stats = work.view_stats[view]
    stats[_BACKLOG] = largest
    stats[_VARIATION] = math.sqrt(variation) / total
    stats[_CONCENTRATION] = squares / total**2
    stats[_UNIT_ENERGY] = unit_energy / total


@inlined
def _choose_grant(
    policy: PolicyArrays, work: _Workspace, time_left: float, tuning: Tuning
) -> tuple[int, int]:
    """Return the view and the mode whose gain most exceeds its threshold, or SLEEP twice (step 7)."""
    view_stats, total, waiting_views = work.view_stats, 0.0, 0
    for view in range(len(view_stats)):
        total += view_stats[view, _BACKLOG]
        waiting_views += view_stats[view, _BACKLOG] > 0.0
    best_view, best_mode, best = SLEEP, SLEEP, 0.0
    for view in range(len(view_stats)):
        if view_stats[view, _BACKLOG] <= 0.0:
            continue
        load = (
            (1.0 - tuning.own_load_weight) * total
            + tuning.own_load_weight * waiting_views * view_stats[view, _BACKLOG]
        ) / time_left
        threshold = 1.0 - tuning.discount - tuning.group_discount * (1.0 - view_stats[view, _CONCENTRATION])
        threshold += view_stats[view, _VARIATION] * (
            tuning.variation_weight - tuning.variation_load_slope * load
        )
        threshold = (
            max(threshold - (load / tuning.full_load) ** tuning.load_exponent, 1e-3)
            / view_stats[view, _UNIT_ENERGY]
        )
        for mode in range(len(policy.costs)):
            surplus = work.gains[view, mode] - threshold * policy.costs[mode]
            if surplus > best:
                best_view, best_mode, best = view, mode, surplus
    return best_view, best_mode


@inlined
def _credit_block(policy: PolicyArrays, user_states: Floats, view: int, mode: int, work: _Workspace) -> None:
    """Credit a view's users with the bits that they are expected to decode from one block (step 8)."""
    for link in range(policy.starts[view], policy.starts[view + 1]):
        user = policy.users[link]
        level, deviation, bits = work.levels[user], work.deviations[user], policy.bits[mode]
        margin = (level - policy.half_levels[mode]) / deviation
        work.missing[link] -= work.cleared[user, mode] * work.goodput[user]
        user_states[user, EXPECTED_BITS] += bits * normal_cdf(margin)
        min_slope = _MIN_SLOPE * (level < _NEAR_LEVEL * policy.half_levels[mode])
        user_states[user, BITS_PER_DB] += bits * max(
            normal_pdf(margin) * LEVEL_PER_DB * level / deviation, min_slope
        )
        for side in range(2):
            user_states[user, HELD_LEFT + side] += (
                bits * normal_cdf(margin) * (policy.sides[user, side] == link)
            )


@kernel
def schedule_grants(
    policy: PolicyArrays,
    user_states: Floats,
    levels: Floats,
    received: Floats,
    slots: int,
    slots_left: int,
    tuning: Tuning,
) -> Ints:
    """Return a row with the view and the mode of each of the next slots, and update `user_states`."""
    count, views, modes = len(user_states), len(policy.starts) - 1, len(policy.bits)
    apply_acknowledgements(policy, user_states, received, slots_left, tuning)
    apply_reports(user_states, levels, policy.outage_level, tuning)
    work = _Workspace(
        np.zeros(len(policy.users)), np.empty(count, np.bool_), np.empty(count), np.empty(count),
        np.empty(count), np.empty(count), np.empty(count), np.zeros((count, modes)), np.empty((views, modes)),
        np.empty((views, 4)),
    )  # fmt: skip
    correlation, backlog = correlations(user_states, tuning), np.zeros(len(policy.users))
    _estimate_goodputs(policy, user_states, correlation, policy.delay_slots / slots + 0.5, work)
    for user in range(count):
        user_states[user, SLOTS_LEFT] = slots_left - slots
        for side in range(2 if policy.sides[user, 0] >= 0 else 0):
            link = policy.sides[user, side]
            work.missing[link] = max(policy.segment_bits - user_states[user, HELD_LEFT + side], 0.0)
            backlog[link] = work.missing[link] / work.goodput[user]
    # The extra quarter of a call matters near the deadline, when chance decides more and a try wastes little.
    capacity = tuning.capacity_factor * slots_left + 0.25 * min(slots, slots_left)
    suspend_users(
        policy.starts,
        policy.users,
        policy.sides,
        backlog,
        policy.drop_costs * tuning.drop_cost_factor,
        capacity,
        work.admitted,
    )
    backoff = (
        tuning.last_call_backoff
        if slots_left <= slots
        else tuning.earlier_call_backoff
        if slots_left <= 2 * slots
        else 0.0
    )
    grants, run = np.full((slots, 2), SLEEP), -(-slots // _PREDICTIONS_PER_CALL)
    for slot in range(slots):
        if slot % run == 0:
            _predict_users(
                policy,
                user_states,
                correlation,
                (policy.delay_slots + slot + (run - 1) / 2) / slots,
                backoff,
                work,
            )
            for view in range(views):
                _update_view(policy, view, work, tuning)
        view, mode = _choose_grant(
            policy, work, max(slots_left - slot - tuning.reserve_calls * slots, 1e-3), tuning
        )
        if view != SLEEP:
            grants[slot, 0], grants[slot, 1] = view, mode
            _credit_block(policy, user_states, view, mode, work)
            _update_view(policy, view, work, tuning)
    return grants
