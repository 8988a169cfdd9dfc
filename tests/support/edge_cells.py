"""Cells with the paper's numbers at the cell edge, for tests of the paper's methods."""

import itertools

import numpy as np

from tests.support.cells import independent, on_budget, plain_cell, plan_of
from viewcast.model.radio import Radio
from viewcast.model.selection import Selection
from viewcast.solvers.control import Control


def edge_cell(wanted, channel=([0.5e-10, 1.5e-10], [1, 1]), grid=(5, 2), **changes):
    """One channel for all. Views count grid steps."""
    numbers = {
        "channels": independent(*[channel] * len(wanted)),
        "radio": Radio(1e7, 0.1, 4.14e-14),
        "rate_bps": 18.59e6,
        "server_synthesis_j": 1e-3,
        "user_energy_weight": 2.0,
        "user_synthesis_j": np.full(len(wanted), 1e-3),
    }
    return plain_cell(wanted, cameras=grid[0], subdivisions=grid[1], **numbers | changes)


def edge_cell_on_budget(wanted, server_j, grid=(5, 2), **changes):
    """Users accept any Δ."""
    farthest = np.full(len(wanted), (grid[0] - 1) * grid[1])
    return on_budget(edge_cell(wanted, grid=grid, max_distance=farthest, **changes), server_j)


def mean_power_w(cell):
    """Of sending every view as asked."""
    return plan_of(cell, Selection.direct(cell)).solution.allocation.transmission_j / cell.radio.slot_s


def cancelled_after(polls):
    """A control that is cancelled at a repeatable point of the work."""
    counter = itertools.count()
    return Control(cancelled=lambda: next(counter) >= polls)
