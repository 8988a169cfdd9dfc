"""Seeded cells that are small enough for the paper's methods, and their optimum by brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np

from app.model.cell import Budget, Cell, default_utility
from app.model.channels import IndependentChannels
from app.model.grid import ViewGrid
from app.model.radio import Radio
from app.model.selection import Selection
from app.solvers.allocation.allocate import allocate
from app.solvers.control import Control
from app.solvers.options import Options

TWO_STATES = ([0.5e-10, 1.5e-10], [1, 1])


def cell_with(wanted, channel=TWO_STATES, grid=(5, 2), **changes):
    """The paper's numbers at the cell edge, with one channel for all. Views count grid steps."""
    users = len(wanted)
    cell = Cell(
        grid=ViewGrid(*grid),
        radio=Radio(1e7, 0.1, 4.14e-14),
        channels=IndependentChannels.of([tuple(np.array(part, float) for part in channel)] * users),
        rate_bps=18.59e6,
        rate_margin_bps=0.0,
        server_synthesis_j=1e-3,
        user_energy_weight=2.0,
        user_ids=tuple(f"u{user}" for user in range(users)),
        wanted=np.array(wanted),
        max_distance=np.full(users, grid[1]),
        user_synthesis_j=np.full(users, 1e-3),
        can_synthesise=np.ones(users, bool),
    )
    return replace(cell, **changes)


def unequal_cell(seed, users=4, grid=(4, 2)):
    """Users differ in strength, fading, Δ and synthesis cost, and some cannot synthesise."""
    rng = np.random.default_rng(seed)
    fading = [
        (10 ** rng.uniform(-10.7, -9.7) * rng.uniform(0.2, 2, 2), rng.uniform(0.2, 1, 2))
        for _ in range(users)
    ]
    return cell_with(
        rng.integers(0, ViewGrid(*grid).size, users),
        grid=grid,
        channels=IndependentChannels.of(fading),
        max_distance=grid[1] + rng.integers(0, 2, users),
        user_synthesis_j=rng.choice([1e-4, 5e-4, 2e-3], users),
        can_synthesise=rng.random(users) < 0.85,
    )


def with_limit(cell, max_power_w):
    return replace(cell, radio=replace(cell.radio, max_power_w=max_power_w))


def with_budget(cell, server_j, utility=None):
    """The utility problem, in which users accept any Δ."""
    table = np.tile(default_utility(cell.grid), (cell.user_count, 1)) if utility is None else utility
    worst = np.full(cell.user_count, cell.grid.size - 1)
    return replace(cell, budget=Budget(server_j, table), max_distance=worst)


def sent_as_asked(cell):
    return allocate(cell, Selection.direct(cell), Options(), Control()).solution


def mean_power_w(cell):
    return sent_as_asked(cell).allocation.transmission_j / cell.radio.slot_s


def on_a_tight_budget(seed, users=3, grid=(4, 2)):
    """A budget under what sending every view as asked takes, and tables that need not be concave."""
    cell, rng = unequal_cell(seed, users, grid), np.random.default_rng(seed)
    tables = -np.sort(-rng.uniform(0, 5, (users, cell.grid.quality_levels)))
    return with_budget(cell, rng.uniform(0.4, 1) * sent_as_asked(cell).server_j, tables)


def every_selection(cell):
    def ways(view, reach):
        lefts = range(max(view - reach, 0), view)
        rights = range(view + 1, min(view + reach, cell.grid.size - 1) + 1)
        return [(view, view), *itertools.product(lefts, rights)]

    for pairs in itertools.product(*map(ways, cell.wanted.tolist(), cell.reach.tolist())):
        yield Selection(*(np.array(side) for side in zip(*pairs, strict=True)))


def least_energy_j(cell):
    """Over every view in reach; infinite where no selection can be served."""
    least_j = math.inf
    for selection in every_selection(cell):
        cutoff_j = least_j - selection.weighted_synthesis_j(cell)
        if cutoff_j > 0 and (found := allocate(cell, selection, Options(), Control(), cutoff_j).solution):
            least_j = min(least_j, found.weighted_j)
    return least_j


def cancelled_after(polls):
    """A control that is cancelled at a repeatable point of the work."""
    counter = itertools.count()
    return Control(cancelled=lambda: next(counter) >= polls)
