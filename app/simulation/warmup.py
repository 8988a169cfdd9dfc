"""Runs the kernels of the simulated station and of conventional multicast once."""

from dataclasses import replace

import numpy as np

from ..live.settings import CellSettings, Signalling
from ..model.fading import gain_source
from ..solvers.warmup import example_nr_cell
from .conventional import Conventional, PeerTuning
from .station import Conditions, Station


def run_small_station() -> None:
    """Play one short segment, in which blocks are lost."""
    cell, signalling = replace(example_nr_cell(), segment_s=0.1), Signalling(join_delay_s=0.0)
    peer = Conventional(CellSettings.of(cell, signalling), PeerTuning(back_off_db=-9))
    rng = np.random.default_rng(0)
    Station(cell, signalling, Conditions(), gain_source(cell, rng), rng).run(peer.step, 1)
