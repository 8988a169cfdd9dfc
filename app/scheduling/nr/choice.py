"""Picks the view and the mode of each slot.

A link's backlog is its missing bits over its user's goodput, in slots. A view's gain in a mode is the backlog
that a block would clear, averaged over its links with weights w that favour those furthest behind. Its load q
is about the views' total backlog over the slots left. With the constants of `Tuning`, the gain that it
requires for a unit of energy is its threshold:

    ( 1 - discount - haste × elapsed share² - group_discount (1 - Σ w²)
      + variation (variation_weight - variation_load_slope q) - (q / full_load)^load_exponent ) / unit energy

A slot goes to the view and mode whose gain most exceeds the threshold times the mode's energy. If none does,
the station sleeps. So a view waits for a good channel while there is time, and takes any as the load rises.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Flags, Floats, Ints
from . import ledger as accounts
from .admission import suspend_users
from .estimation import LEVEL_PER_DB, forecast
from .goodput import (
    FULL,
    GOODPUT,
    SPECIAL,
    UNIT_ENERGY,
    UNUSABLE,
    VARIATION,
    Modes,
    cautious,
    estimate_goodput,
    loss_chance,
    worth,
)
from .ledger import Ledger, missing_bits, ruin
from .tuning import Tuning

# A grant has this as its view and its mode where the station sends nothing.
SLEEP = -1
# A user's row of `goodputs` has more columns: whether it is out of date, and the bits that the user is
# expected to decode from the blocks since the column was cleared, with their slope for each decibel.
STALE, EXPECTED_BITS, BITS_PER_DB = range(3, 6)
GOODPUT_COLUMNS = 6
# The columns of `_Workspace.outlooks`: a user's caution, the level and deviation to schedule by, and its
# forecast fade in deviations.
_CAUTION, _LEVEL, _DEVIATION, _FADE = range(4)
# The columns of `_Workspace.view_stats`: a view's largest backlog, the weighted variation of its users, the
# sum of their squared weights, and their weighted unit energy.
_BACKLOG, _VARIATION, _CONCENTRATION, _UNIT_ENERGY = range(4)

# One forecast serves for this many slots, or for a tenth of a long call. Fewer would take more time.
_FORECAST_SLOTS = 5
# A link whose backlog is this many temperatures below its view's largest has no weight.
_NEGLIGIBLE_TEMPERATURES = 7.0


class Window(NamedTuple):
    """The slots to fill, which lie within one segment, and the time that is left."""

    first: int
    kinds: Ints  # for each slot, FULL, SPECIAL or UNUSABLE
    slots_left: float  # to the end of the segment, these included
    usable_share: float  # the capacity that a slot brings on average, in full slots
    segment_slots: float
    round_slots: float  # from a grant until its feedback can be acted on
    hears_feedback: bool  # false where feedback is so late that all links are blind
    report_age_s: float  # the usual age of the latest report


class _Workspace(NamedTuple):
    """The arrays that one call works on."""

    goodputs: Floats
    admitted: Flags  # for each user, whether the scheduler works for it in this call
    outlooks: Floats
    missing: Floats  # for each link
    gains: Floats  # views × modes
    view_stats: Floats


@non_allocating
def _update_missing(modes: Modes, ledger: Ledger, view: int, work: _Workspace, tuning: Tuning) -> None:
    """Compute the bits that each link of a view is still owed."""
    for link in range(ledger.starts[view], ledger.starts[view + 1]):
        user = ledger.users[link]
        caution = ledger.cautions[user] * (work.outlooks[user, _CAUTION] > 0.0)
        goodput = work.goodputs[user, GOODPUT]
        work.missing[link] = missing_bits(
            ledger.views[view], ledger.links[link], caution, goodput, modes.packet_bits, tuning
        )


@non_allocating
def _update_gains(
    modes: Modes, ledger: Ledger, view: int, slot: int, work: _Workspace, tuning: Tuning
) -> None:
    """Compute a view's gain in each mode of a full slot, and its row of `view_stats`."""
    users, missing, goodputs, admitted = ledger.users, work.missing, work.goodputs, work.admitted
    gains, bits, half_levels = work.gains[view], modes.bits[FULL], modes.half_levels
    largest = total = squares = variation = unit_energy = pace = 0.0
    deaf_pace = math.inf
    for link in range(ledger.starts[view], ledger.starts[view + 1]):
        goodput = goodputs[users[link], GOODPUT]
        if admitted[users[link]] and missing[link] > 0.0:
            if max(missing[link] / goodput, 1.0) > largest:
                largest, pace = max(missing[link] / goodput, 1.0), goodput
            if slot < ledger.links[link, accounts.HEARS_FROM]:
                deaf_pace = min(deaf_pace, goodput)
    temperature = tuning.temperature + tuning.temperature_growth * math.sqrt(largest)
    ruined_bits = tuning.straddle * modes.packet_bits
    gains[:] = 0.0
    for link in range(ledger.starts[view], ledger.starts[view + 1] if largest else 0):
        user, owed = users[link], missing[link]
        lead = (largest - max(owed / goodputs[user, GOODPUT], 1.0)) / temperature
        if admitted[user] and owed > 0.0 and lead < _NEGLIGIBLE_TEMPERATURES:
            weight, outlook = math.exp(-lead), work.outlooks[user]
            total += weight
            squares += weight**2
            unit_energy += weight * goodputs[user, UNIT_ENERGY]
            variation += (weight * goodputs[user, VARIATION]) ** 2
            level, per_deviation = outlook[_LEVEL], 1.0 / outlook[_DEVIATION]
            aversion = tuning.loss_aversion * (outlook[_CAUTION] > 0.0)
            per_bit = weight / min(goodputs[user, GOODPUT], owed)
            for mode in range(len(gains)):
                chance = loss_chance((level - half_levels[mode]) * per_deviation)
                gains[mode] += (
                    per_bit * worth(bits[mode], chance, ruined_bits, aversion) * min(owed / bits[mode], 1.0)
                )
    total = max(total, 1e-9)
    # What is sent before a user can hear it must be sent again, at that user's pace.
    scale = max(1.0 - tuning.join_weight * pace / deaf_pace, 0.0) / total
    for mode in range(len(gains)):
        gains[mode] *= scale
    stats = work.view_stats[view]
    stats[_BACKLOG] = largest
    stats[_VARIATION] = math.sqrt(variation) / total
    stats[_CONCENTRATION] = squares / total**2
    stats[_UNIT_ENERGY] = unit_energy / total


@non_allocating
def _choose(
    modes: Modes, work: _Workspace, kind: int, capacity: float, elapsed: float, tuning: Tuning
) -> tuple[int, int]:
    """Return the view and the mode whose gain most exceeds its threshold, or SLEEP twice."""
    view_stats, total, waiting_views = work.view_stats, 0.0, 0
    for view in range(len(view_stats)):
        total += view_stats[view, _BACKLOG]
        waiting_views += view_stats[view, _BACKLOG] > 0.0
    size, energy = (
        modes.bits[kind, -1] / modes.bits[FULL, -1],
        modes.special_energy if kind == SPECIAL else 1.0,
    )
    best_view, best_mode, best = SLEEP, SLEEP, 0.0
    for view in range(len(view_stats)):
        stats = view_stats[view]
        if stats[_BACKLOG] <= 0.0:
            continue
        load = (total + tuning.own_load_weight * (waiting_views * stats[_BACKLOG] - total)) / capacity
        threshold = 1.0 - tuning.discount - tuning.haste * elapsed**2
        threshold -= tuning.group_discount * (1.0 - stats[_CONCENTRATION])
        threshold += stats[_VARIATION] * (tuning.variation_weight - tuning.variation_load_slope * load)
        threshold = max(threshold - (load / tuning.full_load) ** tuning.load_exponent, 1e-3)
        threshold *= energy / stats[_UNIT_ENERGY]
        for mode in range(len(modes.energies)):
            surplus = size * work.gains[view, mode] - threshold * modes.energies[mode]
            if surplus > best:
                best_view, best_mode, best = view, mode, surplus
    return best_view, best_mode


@non_allocating
def _record(
    modes: Modes,
    ledger: Ledger,
    work: _Workspace,
    grant: tuple[int, int, int, int],
    awaited: Floats,
    count: int,
    tuning: Tuning,
) -> int:
    """Enter a block in the ledger, and return the new number of rows in `awaited`.

    `grant` has the block's slot, kind, view and mode.
    """
    slot, kind, view, mode = grant
    sent, bits, half_level = ledger.views[view], modes.bits[kind, mode], modes.half_levels[mode]
    sent[accounts.RECENT] *= math.exp((sent[accounts.LAST_SLOT] - slot) * modes.slot_s / tuning.burst_s)
    at_risk = (bits + modes.packet_bits) ** 2 * (1.0 + tuning.burst_weight * sent[accounts.RECENT])
    for number in range(ledger.starts[view], ledger.starts[view + 1]):
        user, link = ledger.users[number], ledger.links[number]
        if ledger.sides[user, 0] < 0:
            continue
        if slot < link[accounts.HEARS_FROM]:
            ruin(link, sent[accounts.SENT], bits, modes.packet_bits)
            continue
        outlook = work.outlooks[user]
        margin = (outlook[_LEVEL] - half_level) / outlook[_DEVIATION]
        chance = loss_chance(margin)
        loss = bits - worth(bits, chance, tuning.straddle * modes.packet_bits, 0.0)
        risk = at_risk * chance * (1.0 - chance)
        link[accounts.LOSS] += loss
        link[accounts.RISK] += risk
        if not ledger.acknowledges[user]:
            continue
        slope = math.exp(-0.5 * margin * margin) / math.sqrt(2.0 * math.pi) / outlook[_DEVIATION]
        work.goodputs[user, EXPECTED_BITS] += bits - loss
        work.goodputs[user, BITS_PER_DB] += bits * slope * LEVEL_PER_DB * outlook[_LEVEL]
        if count < len(awaited):
            row = awaited[count]
            row[accounts.SLOT], row[accounts.USER], row[accounts.LINK] = slot, user, number
            row[accounts.START], row[accounts.BITS] = sent[accounts.SENT], bits
            row[accounts.OWN_LOSS], row[accounts.OWN_RISK], row[accounts.FAILED] = loss, risk, 0.0
            row[accounts.HALF_LEVEL], row[accounts.MARGIN] = half_level, margin
            row[accounts.FADE] = outlook[_FADE]
            count += 1
    sent[accounts.SENT] += bits
    sent[accounts.RECENT] += 1.0
    sent[accounts.LAST_SLOT] = slot
    return count


@kernel
def choose_grants(
    modes: Modes,
    ledger: Ledger,
    estimates: Floats,
    goodputs: Floats,
    awaited: Floats,
    count: int,
    window: Window,
    tuning: Tuning,
) -> tuple[Ints, int, float, float]:
    """Fill a window's slots, and enter the blocks in the ledger and after the first `count` of `awaited`.

    Returns a row with the view and the mode of each slot, the new count, the airtime that the same gains
    would have taken at full power, and the backlog that is left. Both of those are in full slots.
    """
    users, views, slots = len(ledger.sides), len(ledger.views), len(window.kinds)
    work = _Workspace(
        goodputs, np.empty(users, np.bool_), np.zeros((users, 4)), np.empty(len(ledger.users)),
        np.empty((views, len(modes.energies))), np.zeros((views, 4)),
    )  # fmt: skip
    served, is_late = 0, window.slots_left <= tuning.blind_rounds * window.round_slots
    for user in range(users):
        work.admitted[user] = ledger.sides[user, 0] >= 0
        if work.admitted[user]:
            served += 1
            is_heard = window.hears_feedback and ledger.acknowledges[user]
            caution = 0.0 if is_heard else ledger.cautions[user] * tuning.blind_deviations
            if goodputs[user, STALE]:
                estimate_goodput(modes, estimates[user], window.report_age_s, caution, tuning, goodputs[user])
                goodputs[user, STALE] = 0.0
            work.outlooks[user, _CAUTION] = (
                caution or is_late * ledger.cautions[user] * tuning.late_deviations
            )
    backlog = np.empty(len(ledger.users))
    for view in range(views):
        _update_missing(modes, ledger, view, work, tuning)
    for link in range(len(backlog)):
        backlog[link] = work.missing[link] / goodputs[ledger.users[link], GOODPUT]
    # The extra quarter of a call matters near the deadline, when chance decides more and a try wastes little.
    extra = tuning.capacity_factor - tuning.crowd_capacity_factor
    luck = (extra * window.slots_left + 0.25 * slots) / (1.0 + served / tuning.crowd_users)
    capacity = (tuning.crowd_capacity_factor * window.slots_left + luck) * window.usable_share + 1.0
    drop_costs = ledger.drop_costs * tuning.drop_cost_factor
    suspend_users(ledger.starts, ledger.users, ledger.sides, backlog, drop_costs, capacity, work.admitted)

    reserve = tuning.reserve_rounds * window.round_slots + tuning.reserve_share * window.segment_slots
    grants, run, airtime = np.full((slots, 2), SLEEP), max(-(-slots // 10), _FORECAST_SLOTS), 0.0
    for place in range(slots):
        slot, kind = window.first + place, window.kinds[place]
        if place % run == 0:
            time_s = (slot + 0.5 * (min(run, slots - place) - 1)) * modes.slot_s
            for user in range(users):
                if ledger.sides[user, 0] >= 0:
                    outlook = work.outlooks[user]
                    level, variance, scale = forecast(estimates[user], time_s)
                    outlook[_FADE] = (level / scale - 1.0) / math.sqrt(variance + 1e-4)
                    level, deviation = cautious(
                        modes, estimates[user], level / scale, variance, outlook[_CAUTION], tuning
                    )
                    outlook[_LEVEL], outlook[_DEVIATION] = scale * level, scale * deviation
            for view in range(views):
                _update_gains(modes, ledger, view, slot, work, tuning)
        if kind == UNUSABLE:
            continue
        capacity = max((window.slots_left - place - reserve) * window.usable_share, 1e-3)
        elapsed = 1.0 - (window.slots_left - place) / window.segment_slots
        view, mode = _choose(modes, work, kind, capacity, elapsed, tuning)
        if view != SLEEP:
            grants[place, 0], grants[place, 1], most = view, mode, 0.0
            for gain in work.gains[view]:
                most = max(most, gain)
            airtime += work.gains[view, mode] / most * modes.bits[kind, mode] / modes.bits[FULL, mode]
            count = _record(modes, ledger, work, (slot, kind, view, mode), awaited, count, tuning)
            _update_missing(modes, ledger, view, work, tuning)
            _update_gains(modes, ledger, view, slot, work, tuning)
    left = 0.0
    for view in range(views):
        left += work.view_stats[view, _BACKLOG]
    return grants, count, airtime, left
