"""Cells built straight from the model, and an optimum by brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np

from viewcast.model.cell import Budget, Cell, default_utility
from viewcast.model.channels import IndependentChannels, JointChannels
from viewcast.model.grid import ViewGrid
from viewcast.model.radio import Radio
from viewcast.model.selection import Selection
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.shannon.allocate import allocate
from viewcast.solvers.solve import evaluate, solve

# With this radio a gain is an SNR per watt, and a joule a slot is a watt.
UNIT_RADIO = Radio(bandwidth_hz=1.0, slot_s=1.0, noise_w=1.0)


def independent(*distributions):
    """Each user's gains, equally likely, or a pair of gains and weights."""
    pairs = [d if isinstance(d, tuple) else (d, np.ones(len(d))) for d in distributions]
    return IndependentChannels.of([(np.array(g, float), np.array(w, float)) for g, w in pairs])


def plain_cell(wanted, channels, nats=1.0, cameras=5, subdivisions=2, **changes):
    users = len(wanted)
    cell = Cell(
        grid=ViewGrid(cameras, subdivisions),
        radio=UNIT_RADIO,
        channels=channels,
        rate_bps=nats / math.log(2),
        rate_margin_bps=0.0,
        server_synthesis_j=1.0,
        user_energy_weight=1.0,
        user_ids=tuple(f"u{k}" for k in range(users)),
        wanted=np.array(wanted),
        max_distance=np.full(users, subdivisions),
        user_synthesis_j=np.ones(users),
        can_synthesise=np.full(users, True),
    )
    return replace(cell, **changes)


def limited(cell, max_power_w):
    return replace(cell, radio=replace(cell.radio, max_power_w=max_power_w))


def on_budget(cell, server_j):
    return replace(cell, budget=Budget(server_j, np.tile(default_utility(cell.grid), (cell.user_count, 1))))


def random_channels(rng, users):
    """Unequal in strength and in shape, now and then joint, and now and then with outages."""
    strength = 10 ** rng.uniform(0, rng.choice([0.0, 0.5, 2.0]), users)
    if rng.random() < 0.2:
        return JointChannels.of(rng.exponential(size=(6, users)) * strength, rng.random(6) + 0.1)
    if rng.random() < 0.3:
        return independent(*(np.array([0.5, 1.5]) * level for level in strength))
    distributions = []
    for level in strength:
        gains = level * 10 ** rng.uniform(-0.5, 0.5, rng.integers(1, 4 if users < 6 else 3))
        gains[0] *= len(gains) == 1 or rng.random() > 0.2
        distributions.append((gains, rng.random(len(gains)) + 0.3))
    return independent(*distributions)


def random_cell(seed, users=4, utility=False, cameras=None, subdivisions=None):
    """Transmission and synthesis compete, and a power limit or a budget is near to binding."""
    rng = np.random.default_rng(seed)
    grid = ViewGrid(cameras or int(rng.integers(3, 5)), subdivisions or int(rng.integers(1, 4)))
    wanted, channels = rng.integers(0, grid.size, users), random_channels(rng, users)
    cell = plain_cell(wanted, channels, rng.choice([0.05, 0.5, 1.3]), grid.cameras, grid.subdivisions)
    direct = plan_of(cell, Selection.direct(cell), policy="fixed").solution.allocation
    scale_j = direct.transmission_j * 10 ** rng.uniform(-1.7, -0.5)
    cell = replace(
        cell,
        server_synthesis_j=scale_j * rng.choice([0.0, 0.3, 1.0]),
        user_energy_weight=rng.choice([0.0, 1.0, 2.0]),
        user_synthesis_j=scale_j * rng.choice([0.1, 0.5, 1.0], users),
        max_distance=np.minimum(grid.subdivisions + rng.integers(0, 4, users), grid.size - 1),
        can_synthesise=rng.random(users) > 0.1,
    )
    if rng.random() < 0.3:
        cell = limited(cell, float(direct.rule.power_w.max() * 10 ** rng.uniform(-0.6, 0.2)))
    if not utility:
        return cell
    steps = rng.choice([0.0, 1.0, 2.5], (users, grid.quality_levels))
    table = 1 + np.cumsum(steps, axis=1)[:, ::-1].copy()
    return replace(cell, budget=Budget(direct.transmission_j * 10 ** rng.uniform(-0.6, 0.3), table))


def plan_of(cell, selection=None, time_limit_s=math.inf, **options):
    if selection is None:
        return solve(cell, Options(**options), Control(time_limit_s))
    return evaluate(cell, selection, Options(**options), Control(time_limit_s))


def every_selection(cell, views=None):
    choices = []
    for view, distance, able in zip(cell.wanted, cell.max_distance, cell.can_synthesise, strict=True):
        lefts = range(max(view - distance, 0), view)
        rights = range(view + 1, min(view + distance + 1, cell.grid.size))
        pairs = [(view, view), *(itertools.product(lefts, rights) if able else ())]
        choices.append([pair for pair in pairs if views is None or set(pair) <= set(views)])
    for picks in itertools.product(*choices):
        yield Selection(*np.array(picks).T.copy())


def brute_force(cell, views=None):
    """The best (utility, weighted energy) over every selection, or None. Utility is 0 without a budget."""
    transmit_j, best = {}, None
    for selection in every_selection(cell, views):
        groups = selection.groups
        structure = tuple(sorted(tuple(groups.users[groups.links(i)]) for i in range(len(groups))))
        if structure not in transmit_j:
            solution = allocate(cell, selection, Options(), Control()).solution
            transmit_j[structure] = solution.allocation.transmission_j if solution else math.inf
        server_j = transmit_j[structure] + selection.server_synthesis_j(cell)
        if server_j < (math.inf if cell.budget is None else cell.budget.server_j):
            weighted_j = server_j + cell.user_energy_weight * selection.user_synthesis_j(cell)
            found = (-round(selection.utilities(cell).sum(), 9), weighted_j)
            best = found if best is None else min(best, found)
    return best and (-best[0], best[1])
