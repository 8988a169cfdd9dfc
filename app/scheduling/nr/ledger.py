"""Counts what each link still misses of its segment. A link is one user receiving one view.

A view's packets follow each other across its blocks, so a link holds all that was sent, less the packets that
its lost blocks ruined. Where feedback has come, those are known exactly. For every other block, the ledger
adds up the mean and the variance of the loss, and a blind link is owed a margin for bad luck.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, non_allocating
from ...model.arrays import Flags, Floats, Ints
from .estimation import BIAS, LEVEL_PER_DB, MEAN, hazard, learn_rate, observe_block
from .goodput import Modes
from .tuning import Tuning

# The columns of `Ledger.views`: the bits needed and sent, a decaying count of recent blocks, and the slot of
# the last.
NEEDED, SENT, RECENT, LAST_SLOT = range(4)
# The columns of `Ledger.links`: the bits known to be ruined, the place in the view's stream up to which those
# are counted, the mean and the variance of the other losses, and the first slot that the user can hear.
RUINED, RUINED_UNTIL, LOSS, RISK, HEARS_FROM = range(5)
# The columns of `awaited`, which has a row for each block and user whose feedback is to come, in the order of
# their slots. LINK is -1 after the block's segment, and USER is -1 if the row is to be ignored. START is the
# block's place in the stream. MARGIN and FADE are the forecast level less the threshold, and the forecast
# fade, both in deviations.
SLOT, USER, LINK, START, BITS, HALF_LEVEL, OWN_LOSS, OWN_RISK, MARGIN, FADE, FAILED = range(11)
AWAITED_COLUMNS = 11
# Blocks carry about what Shannon's formula gives at this many times less SNR.
_CAPACITY_GAP = 1.6
# The odds are a drop cost over the cost of a decibel. A caution is 1 at the usual odds.
_USUAL_ODDS, _ODDS_RANGE = 10.0, (2.0, 300.0)


class Ledger(NamedTuple):
    """One segment's groups and accounts."""

    starts: Ints  # as in `Groups`
    users: Ints
    sides: Ints  # for each user, its left and right link, or -1 twice
    views: Floats
    links: Floats
    acknowledges: Flags  # for each user
    drop_costs: Floats  # for each user, its drop cost over the segment, in slots at full power
    cautions: Floats  # for each user, a factor on all margins


def cautions_for(modes: Modes, estimates: Floats, needed_bits: Floats, drop_costs: Floats) -> Floats:
    """Return `Ledger.cautions` for users that need these bits of a view.

    Against a normal error, the best margin grows as the root of the log of a user's drop cost over the cost
    of one more decibel. That is small for a strong user, whose view takes few slots.
    """
    snr = np.exp(3 * (estimates[:, MEAN] + estimates[:, BIAS])) / _CAPACITY_GAP
    nats = np.log1p(snr)
    slots = needed_bits * math.log1p(modes.half_levels[0] ** 3 / _CAPACITY_GAP) / (modes.bits[0, 0] * nats)
    slots_per_db = slots * 3 * LEVEL_PER_DB * snr / (1 + snr) / nats
    odds = np.clip(drop_costs / (math.sqrt(2 * math.pi) * slots_per_db + 1e-9), *_ODDS_RANGE)
    return np.asarray(np.sqrt(np.log(odds) / math.log(_USUAL_ODDS)))


@inlined
def ruin(link: Floats, start: float, bits: float, packet_bits: float) -> None:
    """Record that a link lost the block at this place in its stream. Blocks must come in order."""
    first = max(start // packet_bits * packet_bits, link[RUINED_UNTIL])
    link[RUINED_UNTIL] = max(-((-start - bits) // packet_bits) * packet_bits, first)
    link[RUINED] += link[RUINED_UNTIL] - first


@inlined
def missing_bits(
    view: Floats, link: Floats, caution: float, block_bits: float, packet_bits: float, tuning: Tuning
) -> float:
    """Return the bits that a link is still owed. `caution` is 0 unless the link is blind."""
    missing = float(view[NEEDED] - view[SENT] + link[RUINED])
    if caution == 0.0:
        # If the blocks in flight would be enough, their feedback is awaited.
        return missing + max(float(link[LOSS]), 0.0) if missing > 0.0 else 0.0
    risk, size = max(link[RISK], 0.0), block_bits + packet_bits
    spare = tuning.spare_blocks * size * risk / (risk + tuning.spare_risk * size * size)
    repair = link[LOSS] + caution * (tuning.luck_deviations * math.sqrt(risk) + spare)
    if repair < 0.1 * size:
        repair = 0.0
    return max(missing + float((repair / packet_bits + tuning.spare_rounding) // 1.0 * packet_bits), 0.0)


@non_allocating
def settle(
    modes: Modes,
    estimates: Floats,
    links: Floats,
    awaited: Floats,
    failures: Ints,
    until: int,
    tuning: Tuning,
) -> int:
    """Apply feedback, and return how many rows are still awaited, which are moved to the front.

    `failures` has a slot and a user for each lost block. Every block before `until` is accounted for.
    """
    for failure in range(len(failures)):
        low, high = 0, len(awaited)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if awaited[middle, SLOT] < failures[failure, 0] else (low, middle)
        while low < len(awaited) and awaited[low, SLOT] == failures[failure, 0]:
            awaited[low, FAILED] += awaited[low, USER] == failures[failure, 1]
            low += 1
    settled = 0
    while settled < len(awaited) and awaited[settled, SLOT] < until:
        block = awaited[settled]
        settled += 1
        if block[USER] < 0.0:
            continue
        user, sign = estimates[int(block[USER])], -1.0 if block[FAILED] else 1.0
        observe_block(user, block[SLOT] * modes.slot_s, block[HALF_LEVEL], sign > 0.0, tuning)
        learn_rate(user, tuning.feedback_rate_step * sign * hazard(sign * block[MARGIN]) * block[FADE])
        if block[LINK] >= 0.0:
            link = links[int(block[LINK])]
            link[LOSS] -= block[OWN_LOSS]
            link[RISK] -= block[OWN_RISK]
            if block[FAILED]:
                ruin(link, block[START], block[BITS], modes.packet_bits)
    for row in range(len(awaited) - settled if settled else 0):
        for column in range(AWAITED_COLUMNS):
            awaited[row, column] = awaited[row + settled, column]
    return len(awaited) - settled
