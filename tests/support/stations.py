"""Simulated stations on channels that a test writes out."""

from dataclasses import replace

import numpy as np

from viewcast.live.settings import Signalling
from viewcast.operations.tasks import read_task
from viewcast.simulation.station import Conditions, Station

# Viewers stay as they are, and reports are exact but for their rounding.
STILL = Conditions(cqi_bias_db=0, cqi_noise_db=0, control_period_s=0, turning=0, churn=0, arrival_s=0)
# It calls every 40 slots, and all feedback is there by then.
KIND = replace(STILL, call_s=0.02, lead_s=0, feedback_delay_s=0, waterfall_db=0.2)


def station_on(request, true_db, conditions=STILL, seed=0):
    """Return a station for a request, which may have `live`. `true_db(slot)` gives each user's SNR."""
    cell = read_task("energy", {name: value for name, value in request.items() if name != "live"}).cell
    drawn = [0]

    def source(slots):
        snr_db = np.array([true_db(slot) for slot in range(drawn[0], drawn[0] + slots)], float)
        drawn[0] += slots
        return cell.radio.gains_from_snr_db(snr_db, cell.radio.reference_power_w)

    return Station(
        cell, Signalling(**request.get("live", {})), conditions, source, np.random.default_rng(seed)
    )


def kind_station(request, true_db):
    return station_on(request | {"live": {"join_delay_s": 0}}, true_db, KIND)
