"""Fills the slots of one report period with grants. docs/grants.md has every formula.

A link's backlog is its missing bits over its user's usual goodput, in slots. A view's gain in a mode is the
backlog that a block would clear, weighted toward its latest users. A slot goes to the best view and mode if
that gain is worth the energy, and the gain that is asked for falls as the backlogs fill the time left.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel, non_allocating
from ...model.arrays import Flags, Floats, Ints
from .admission import give_up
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
    chance,
    correct_bias,
    correlations,
    density,
    predict,
    take_reports,
)

SLEEP = -1
# Predictions are renewed this many times in a call.
_PREDICTIONS = 10
# A link whose backlog is this many temperatures below its view's largest has no weight.
_NEGLIGIBLE = 7.0
# A user within about 4 dB of a block's threshold may be what holds the MCS down. Its slope is kept above 0,
# which tells `correct_bias` to probe it.
_NEAR_LEVEL, _LEAST_SLOPE = 1.35, 1e-3


class Station(NamedTuple):
    """An NR policy in the form that the kernels take."""

    starts: Ints  # as in `Groups`
    users: Ints
    sides: Ints
    worth: Floats  # for each user, its drop cost over a segment, in slots at full power
    bits: Floats  # for each mode
    half_levels: Floats  # the level at which half of the blocks are decoded
    costs: Floats  # energy, relative to a slot at full power
    outage_level: float
    segment_bits: float
    delay_slots: float


class _Call(NamedTuple):
    """The working figures of one call."""

    missing: Floats  # bits, for each link
    kept: Flags  # for each user, whether the scheduler still works for it
    usual: Floats  # for each user, the bits of its best mode in an average slot
    spread: Floats  # the deviation of those bits that reports can foresee, as a part of them
    thrift: Floats  # its least energy for a slot of backlog, relative to full power
    levels: Floats  # predicted, for each user
    deviations: Floats
    cleared: Floats  # users × modes: the backlog that a block is counted as clearing
    gains: Floats  # views × modes
    figures: Floats  # for each view: its largest backlog, its spread, its concentration and its thrift


@non_allocating
def take_acknowledgements(
    station: Station, memory: Floats, received: Floats, slots_left: int, tuning: Tuning
) -> None:
    """Bring the bits that users hold up to date. `received` has two columns, with NaN for no news."""
    for number, user in enumerate(memory):
        is_pair = station.sides[number, 0] != station.sides[number, 1]
        is_same_segment, news = slots_left <= user[SLOTS_LEFT], 0.0
        is_measured = slots_left == user[SLOTS_LEFT] and not math.isnan(received[number, 0])
        for side in range(2):
            held = user[HELD_LEFT + side] if is_same_segment else 0.0
            if not math.isnan(received[number, side]):
                # What is held counts the bits expected of the last call. A full user may stop acknowledging.
                is_measured &= max(held, received[number, side]) < station.segment_bits
                news += (received[number, side] - held) * (is_pair or side == 0)
                held = received[number, side]
            user[HELD_LEFT + side] = held
        if is_measured:
            correct_bias(user, max(user[EXPECTED_BITS] + news, 0.0) // 1.0, tuning)
        user[EXPECTED_BITS] = user[BITS_PER_DB] = 0.0


@inlined
def _best_bits(station: Station, level: float, deviation: float) -> tuple[float, float]:
    """Return the most bits that a block can be expected to bring, and the most for a unit of energy."""
    most = cheapest = 0.0
    for mode in range(len(station.bits)):
        bits = station.bits[mode] * chance((level - station.half_levels[mode]) / deviation)
        most, cheapest = max(most, bits), max(cheapest, bits / station.costs[mode])
    return most, cheapest


@non_allocating
def _assess_users(station: Station, memory: Floats, correlation: Floats, age: float, call: _Call) -> None:
    """Average each user's best goodput over three equally likely predictions of that age."""
    for number, user in enumerate(memory):
        scale, foreseen = math.exp(LEVEL_PER_DB * user[BIAS_DB]), correlation[number] ** (age * age)
        swing = scale * foreseen * math.sqrt(1.5 * user[VARIANCE])
        deviation = scale * math.sqrt(user[VARIANCE] * (1.0 - foreseen**2) + (0.06 * user[MEAN]) ** 2) + 1e-9
        total = squares = cheap = 0.0
        for step in range(-1, 2):
            most, cheapest = _best_bits(station, scale * user[MEAN] + step * swing, deviation)
            total, squares, cheap = total + most, squares + most * most, cheap + cheapest
        call.usual[number] = max(total / 3.0, 1e-3)
        call.spread[number] = math.sqrt(max(squares / 3.0 / call.usual[number] ** 2 - 1.0, 0.0))
        call.thrift[number] = total / cheap if cheap > 0.0 else 1.0
        call.kept[number] = max(user[LAST], user[BEFORE_LAST]) >= station.outage_level


@non_allocating
def _predict_users(
    station: Station, memory: Floats, correlation: Floats, age: float, caution: float, call: _Call
) -> None:
    bits, half_levels = station.bits, station.half_levels
    for number in range(len(memory)):
        level, deviation = predict(memory[number], correlation[number], age)
        call.levels[number], call.deviations[number] = level, deviation
        if call.kept[number]:
            cleared, steepness, per_bit = call.cleared[number], 1.0 / deviation, 1.0 / call.usual[number]
            # Even a user whose channel is in great doubt keeps some chance in the most robust mode.
            level = max(level - caution * deviation, min(level, half_levels[0]))
            for mode in range(len(bits)):
                cleared[mode] = bits[mode] * per_bit * chance((level - half_levels[mode]) * steepness)


@non_allocating
def _weigh_view(station: Station, view: int, call: _Call, tuning: Tuning) -> None:
    """Work out a view's gain in each mode, and its figures, from the backlogs of its users."""
    users, missing, usual, kept, gains = station.users, call.missing, call.usual, call.kept, call.gains[view]
    largest = total = squares = spread = thrift = 0.0
    for link in range(station.starts[view], station.starts[view + 1]):
        largest = max(largest, missing[link] / usual[users[link]] * kept[users[link]])
    temperature = tuning.temperature + tuning.temperature_growth * math.sqrt(largest)
    gains[:] = 0.0
    for link in range(station.starts[view], station.starts[view + 1]):
        user = users[link]
        lead = (largest - missing[link] / usual[user]) / temperature
        if kept[user] and missing[link] > 0.0 and lead < _NEGLIGIBLE:
            weight, cleared = math.exp(-lead), call.cleared[user]
            total, squares, thrift = total + weight, squares + weight**2, thrift + weight * call.thrift[user]
            spread += (weight * call.spread[user]) ** 2
            for mode in range(len(gains)):
                gains[mode] += weight * cleared[mode]
    total = max(total, 1e-9)
    for mode in range(len(gains)):
        gains[mode] /= total
    figures = call.figures[view]
    figures[0], figures[1], figures[2], figures[3] = (
        largest,
        math.sqrt(spread) / total,
        squares / total**2,
        thrift / total,
    )


@inlined
def _choose(station: Station, call: _Call, time_left: float, tuning: Tuning) -> tuple[int, int]:
    """Return the view and the mode whose gain most exceeds what is asked of it, or SLEEP."""
    figures, total, busy = call.figures, 0.0, 0
    for view in range(len(figures)):
        total, busy = total + figures[view, 0], busy + (figures[view, 0] > 0.0)
    best_view, best_mode, best = SLEEP, SLEEP, 0.0
    for view in range(len(figures)):
        if figures[view, 0] <= 0.0:
            continue
        load = ((1.0 - tuning.own_load) * total + tuning.own_load * busy * figures[view, 0]) / time_left
        asked = 1.0 - tuning.discount - tuning.crowd_discount * (1.0 - figures[view, 2])
        asked += figures[view, 1] * (tuning.patience - tuning.impatience * load)
        asked = max(asked - (load / tuning.full_load) ** tuning.steepness, 1e-3) / figures[view, 3]
        for mode in range(len(station.costs)):
            surplus = call.gains[view, mode] - asked * station.costs[mode]
            if surplus > best:
                best_view, best_mode, best = view, mode, surplus
    return best_view, best_mode


@inlined
def _count_block(station: Station, memory: Floats, view: int, mode: int, call: _Call) -> None:
    """Credit a view's users with the bits that they are expected to decode."""
    for link in range(station.starts[view], station.starts[view + 1]):
        user = station.users[link]
        level, deviation, bits = call.levels[user], call.deviations[user], station.bits[mode]
        margin = (level - station.half_levels[mode]) / deviation
        call.missing[link] -= call.cleared[user, mode] * call.usual[user]
        memory[user, EXPECTED_BITS] += bits * chance(margin)
        least_slope = _LEAST_SLOPE * (level < _NEAR_LEVEL * station.half_levels[mode])
        memory[user, BITS_PER_DB] += bits * max(
            density(margin) * LEVEL_PER_DB * level / deviation, least_slope
        )
        for side in range(2):
            memory[user, HELD_LEFT + side] += bits * chance(margin) * (station.sides[user, side] == link)


@kernel
def schedule(
    station: Station,
    memory: Floats,
    levels: Floats,
    received: Floats,
    slots: int,
    slots_left: int,
    tuning: Tuning,
) -> Ints:
    """Return the view and the mode of each of the next slots, and update `memory`."""
    count, views, modes = len(memory), len(station.starts) - 1, len(station.bits)
    take_acknowledgements(station, memory, received, slots_left, tuning)
    take_reports(memory, levels, station.outage_level, tuning)
    call = _Call(
        np.zeros(len(station.users)), np.empty(count, np.bool_), np.empty(count), np.empty(count),
        np.empty(count), np.empty(count), np.empty(count), np.zeros((count, modes)), np.empty((views, modes)),
        np.empty((views, 4)),
    )  # fmt: skip
    correlation, backlog = correlations(memory, tuning), np.zeros(len(station.users))
    _assess_users(station, memory, correlation, station.delay_slots / slots + 0.5, call)
    for user in range(count):
        memory[user, SLOTS_LEFT] = slots_left - slots
        for side in range(2 if station.sides[user, 0] >= 0 else 0):
            link = station.sides[user, side]
            call.missing[link] = max(station.segment_bits - memory[user, HELD_LEFT + side], 0.0)
            backlog[link] = call.missing[link] / call.usual[user]
    # The fewer slots are left, the more of a matter of luck it is, and the less a try can waste.
    capacity = tuning.capacity * slots_left + 0.25 * min(slots, slots_left)
    give_up(
        station.starts,
        station.users,
        station.sides,
        backlog,
        station.worth * tuning.thrift,
        capacity,
        call.kept,
    )
    caution = (
        tuning.caution if slots_left <= slots else tuning.earlier_caution if slots_left <= 2 * slots else 0.0
    )
    grants, run = np.full((slots, 2), SLEEP), -(-slots // _PREDICTIONS)
    for slot in range(slots):
        if slot % run == 0:
            _predict_users(
                station,
                memory,
                correlation,
                (station.delay_slots + slot + (run - 1) / 2) / slots,
                caution,
                call,
            )
            for view in range(views):
                _weigh_view(station, view, call, tuning)
        view, mode = _choose(station, call, max(slots_left - slot - tuning.reserve * slots, 1e-3), tuning)
        if view != SLEEP:
            grants[slot, 0], grants[slot, 1] = view, mode
            _count_block(station, memory, view, mode, call)
            _weigh_view(station, view, call, tuning)
    return grants
