"""Loads or compiles every Numba kernel by solving tiny cells, so that no request waits for the compiler."""

from dataclasses import replace

import numpy as np

from ..model.cell import Budget, Cell, default_utility
from ..model.channels import IndependentChannels
from ..model.grid import ViewGrid
from ..model.nr import Carrier
from ..model.policy import NrPolicy, Policy
from ..model.radio import Radio
from ..model.selection import Selection
from ..playback.fading import doppler_source
from ..playback.nr.grants import GrantScheduler
from ..playback.slots import play
from .candidate_views import views_in_reach
from .control import Control
from .nr.link import NrLink
from .nr.local_search import LocalSearch
from .nr.pricing import NrPricer
from .options import Options
from .selection.branch_and_price import BranchAndPrice
from .selection.problem import SelectionProblem
from .shannon.pricing import ShannonPricer
from .solve import solve


def warm_up(only: Options | None = None) -> None:
    """Run every kernel of both links once.

    If `only` is given, the paper's methods are left out unless it names one, since CVXPY takes a second to
    load.
    """
    warm_up_shannon(only)
    warm_up_nr()


def warm_up_shannon(only: Options | None = None) -> None:
    """Run the kernels that plan and play on the paper's link. `only` is as in `warm_up`."""
    small, large = _example_cell(2), _example_cell(16)
    budget = Budget(1.0, np.tile(default_utility(small.grid), (2, 1)))
    solves = [
        (small, Options(warm_start=Selection.direct(small))),
        (small, Options(policy="fixed", warm_start=Selection.direct(small))),
        (replace(small, budget=budget), Options()),
        (large, Options(policy="tracking")),
    ]
    if only is None or only.method in ("dc", "exhaustive") or only.allocator != "newton":
        solves += [(small, Options("dc", "conic")), (small, Options("exhaustive", "subgradient"))]
    for cell, options in solves:
        # A wide gap keeps this short; the tree solves partial selections only to close a narrow one.
        solution = solve(cell, options, Control(gap=1e-4 if options.warm_start else 0.5)).solution
        assert solution is not None and isinstance(solution.policy, Policy)
        play(solution.policy, doppler_source(cell.channels, 0.01, np.random.default_rng(0))(1))
    # These solves end before branch and price, so its pricer is called directly.
    problem = SelectionProblem.of(large, views_in_reach(large))
    pricer = ShannonPricer(problem, large.channels.marginals, 1.0)
    pricer.price(np.ones((1, large.user_count)), 1.0, np.arange(2.0), np.zeros((1, 1)), 1.0, 1.0)


def warm_up_nr() -> None:
    """Run the kernels that plan and schedule on an NR link."""
    cell = replace(_example_cell(2), radio=Radio(38.16e6, 5e-4, 4e-14, max_power_w=1.0, nr=Carrier(30, 106)))
    link, control = NrLink(cell), Control()
    solution = solve(cell, Options(), control).solution
    assert solution is not None and isinstance(solution.policy, NrPolicy)
    # So small a cell is solved before these stages begin, so they are called directly.
    problem = SelectionProblem.of(cell, views_in_reach(cell))
    LocalSearch(problem, link.single_user, 0).improve(solution.selection.groups, 1, control)
    BranchAndPrice(problem, NrPricer(problem, link.single_user), solution).step(solution.objective, control)
    scheduler = GrantScheduler(solution.policy)
    for levels in (np.ones(2), None):
        scheduler.grants(scheduler.new_user_states(), levels, None, 1, 1)


def _example_cell(users: int) -> Cell:
    """Return a cell with three cameras, in which each user has two channel levels."""
    return Cell(
        grid=ViewGrid(3, 2),
        radio=Radio(1e7, 0.1, 4e-14),
        channels=IndependentChannels.of([(np.array([1e-10, 3e-10]), np.ones(2))] * users),
        rate_bps=1e7,
        rate_margin_bps=0.0,
        server_synthesis_j=1e-3,
        user_energy_weight=1.0,
        user_ids=tuple(map(str, range(users))),
        wanted=np.arange(users) % 2,
        max_distance=np.full(users, 2),
        user_synthesis_j=np.full(users, 1e-3),
        can_synthesise=np.full(users, True),
    )
