"""The scheduler's tuned constants. `python -m benchmarks.tune_live` compares other values."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Each group of constants belongs to the module that is named above it, which defines the terms.

    A link is *blind* where no feedback can come in time to repair a loss.
    """

    # estimation
    drift_db_s: float = 1.0  # how fast a new user's mean SNR is expected to change
    drift_step: float = 0.08  # how quickly each user's own drift is learnt
    fading_weight: float = 0.02  # the least weight of one report in the depth of a user's fading
    rate_step: float = 0.02  # how quickly the speed of fading is learnt from reports ...
    feedback_rate_step: float = 0.01  # ... and from feedback
    feedback_noise_db: float = 0.4  # more makes one block's outcome say less about the channel
    jump_deviations: float = 2.8  # a report that is further from its forecast means that the mean has moved
    surprise_deviations: float = 2.2  # a loss that is less likely than this means that the bias has moved
    # goodput
    waterfall_db: float = 0.3  # the doubt about a mode's threshold
    straddle: float = 0.7  # the packets that a lost block ruins beyond its own bits
    blind_deviations: float = 1.45  # a user with no feedback is taken to be this much worse than it seems
    late_deviations: float = 1.0  # the same for one whose feedback would come too late
    loss_aversion: float = 3.5  # on a blind link, a loss counts this many times more in the choice of mode
    # ledger
    luck_deviations: float = 1.9  # a blind link gets this many deviations of its losses in repair ...
    spare_blocks: float = 0.5  # ... and up to this many blocks more, ...
    spare_risk: float = 0.01  # ... half of them once it risks this many blocks
    spare_rounding: float = 0.5  # repair is rounded up to a packet from 1 less this part of one
    burst_weight: float = 0.4  # blocks in one fade fail together, so each recent one adds this to the risk
    burst_s: float = 0.01  # and a block is recent for about this long
    # admission
    capacity_factor: float = 1.35  # a slot may clear this many slots of one user's backlog, with luck, ...
    crowd_capacity_factor: float = 0.85  # ... and is trusted with this many where a crowd would lose, ...
    crowd_users: float = 30.0  # ... of whom this many go half of the way
    drop_cost_factor: float = 2.6  # a user is suspended if it needs this many times its drop cost in energy
    # choice
    temperature: float = 0.39  # the width of the softmax over backlogs, in slots, ...
    temperature_growth: float = 0.4  # ... plus this times the root of the largest backlog
    variation_weight: float = 2.2  # with no load, a threshold rises by this times the view's variation
    variation_load_slope: float = 2.6  # that weight falls by this times the load
    discount: float = 0.02  # this is taken off every view's threshold
    group_discount: float = 0.14  # and up to this much more where many users have about the same backlog
    haste: float = 0.2  # and up to this much more as the segment passes, since fewer chances remain
    full_load: float = 0.8  # at about this load a threshold reaches 0, so the view takes any channel
    load_exponent: float = 2.8  # the threshold falls with this power of the load
    own_load_weight: float = 0.23  # the weight of a view's own load against the cell's
    join_weight: float = 1.0  # more makes a view wait longer for a user that cannot hear it yet
    reserve_rounds: float = 2.8  # the load leaves the time of this many rounds of feedback unused, ...
    reserve_share: float = 0.06  # ... and this share of the segment
    blind_rounds: float = 1.0  # all links are blind for this many rounds of feedback before the deadline
