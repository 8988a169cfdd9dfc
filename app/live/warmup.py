"""Runs each of a live cell's kernels once, so that no call waits for the compiler or the cache."""

from functools import cache

import numpy as np

from ..compiled import wait_for
from ..model.grid import ViewGrid
from ..model.nr import Carrier
from ..model.radio import ChannelTiming, Radio
from .controller import Controller
from .settings import CellSettings, Signalling


@cache
def warm_up_cell() -> None:
    """Load the kernels, or wait for them. Later calls return at once."""
    wait_for(run_small_cell)


def run_small_cell() -> None:
    """Run a cell in which one user is served and another is out of reach."""
    radio = Radio(38.16e6, 5e-4, 4e-14, max_power_w=1.0, nr=Carrier(30, 106))
    signalling = Signalling(join_delay_s=0.0, wait_for_plans=True)
    controller = Controller(
        CellSettings(
            ViewGrid(2, 1), radio, ChannelTiming(), np.full(2, 1e5), 1.0, 0.05, None, 0.0, 1.0, signalling
        )
    )
    users = {name: {"view": 1, "synthesis_energy_j": 0} for name in "ab"}
    reports = [{"user": "a", "slot": 0, "cqi": 9}, {"user": "b", "slot": 0, "snr_db": -30}]
    controller.step({"slot": 0, "slots": 100, "users": users, "reports": reports})
    controller.step({"slot": 100, "slots": 1, "feedback": {"until": 100}})
