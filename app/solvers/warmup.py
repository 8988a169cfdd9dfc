"""Loads or compiles every Numba kernel by solving tiny cells, so that no request waits for the compiler."""

import importlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..compiled import wait_for
from ..model.cell import Budget, Cell, default_utility
from ..model.channels import IndependentChannels
from ..model.fading import doppler_source
from ..model.grid import ViewGrid
from ..model.nr import Carrier
from ..model.plan import Solution
from ..model.policy import NrPolicy, Policy
from ..model.radio import Radio
from ..model.selection import Selection
from ..scheduling.nr.grants import GrantScheduler
from ..scheduling.shannon.slots import play
from .candidate_views import views_in_reach
from .control import Control
from .nr.link import NrLink
from .nr.local_search import LocalSearch
from .nr.pricing import NrPricer
from .options import Options
from .selection.branch_and_price import BranchAndPrice
from .selection.problem import SelectionProblem
from .shannon.late_reports import reports_are_late
from .shannon.pricing import ShannonPricer
from .solve import solve


def warm_up(*more_steps: Callable[[], object]) -> None:
    """Run every kernel of the solvers and the policies once, and any more steps."""
    # Neighbours share few kernels, so that processes which take them side by side seldom wait.
    plans = _nr_plans, _shannon_plans, _nr_pricing, _shannon_policies
    wait_for(*plans, _nr_grants, _shannon_slots, *more_steps, _paper_methods)


def steps_for(cell: Cell, options: Options) -> list[Callable[[], object]]:
    """Return the steps of `warm_up` that a solve needs."""
    if cell.radio.nr is not None:
        return [_nr_plans, _nr_pricing]
    # The paper's methods are left out where possible, since CVXPY takes a second to load.
    is_papers = options.method in ("dc", "exhaustive") or options.allocator != "newton"
    is_late = reports_are_late(cell)
    return [_shannon_plans, _shannon_policies, *[_paper_methods] * is_papers, *[_late_reports] * is_late]


def _shannon_plans() -> None:
    cell = _example_cell(2)
    _solved(cell, Options(warm_start=Selection.direct(cell)))
    _solved(replace(cell, budget=Budget(1.0, np.tile(default_utility(cell.grid), (2, 1)))), Options())


def _shannon_policies() -> None:
    small, large = _example_cell(2), _example_cell(16)
    # These solves end before branch and price, so its pricer is called directly.
    problem = SelectionProblem.of(large, views_in_reach(large))
    pricer = ShannonPricer(problem, large.channels.marginals, 1.0)
    pricer.price(np.ones((1, large.user_count)), 1.0, np.arange(2.0), np.zeros((1, 1)), 1.0, 1.0)
    _solved(large, Options(policy="tracking"))
    _solved(small, Options(policy="fixed", warm_start=Selection.direct(small)))


def _shannon_slots() -> None:
    for users, options in ((2, Options()), (2, Options(policy="fixed")), (16, Options(policy="tracking"))):
        cell = _example_cell(users)
        policy = _solved(cell, options).policy
        assert isinstance(policy, Policy)
        play(policy, doppler_source(cell.channels, 0.01, np.random.default_rng(0))(1))


def _late_reports() -> None:
    importlib.import_module("scipy.special")  # a whole warm-up gets it with CVXPY


def _paper_methods() -> None:
    for options in (Options("dc", "conic"), Options("exhaustive", "subgradient")):
        _solved(_example_cell(2), options)


def _nr_plans() -> None:
    cell = example_nr_cell()
    solution = _solved(cell, Options())
    # So small a cell is solved before annealing begins, so that is called directly.
    problem = SelectionProblem.of(cell, views_in_reach(cell))
    LocalSearch(problem, NrLink(cell).single_user, 0).improve(solution.selection.groups, 1, Control())


def _nr_pricing() -> None:
    cell = example_nr_cell()
    problem, solution = SelectionProblem.of(cell, views_in_reach(cell)), _solved(cell, Options())
    pricer = NrPricer(problem, NrLink(cell).single_user)
    BranchAndPrice(problem, pricer, solution).step(solution.objective, Control())


def _nr_grants() -> None:
    policy = _solved(example_nr_cell(), Options()).policy
    assert isinstance(policy, NrPolicy)
    scheduler = GrantScheduler(policy)
    for levels in (np.ones(2), None):
        scheduler.grants(scheduler.new_user_states(), levels, None, 1, 1)


def _solved(cell: Cell, options: Options) -> Solution:
    # A wide gap keeps this short; the tree solves partial selections only to close a narrow one.
    is_narrow = options.warm_start is not None or cell.radio.nr is not None
    solution = solve(cell, options, Control(gap=1e-4 if is_narrow else 0.5)).solution
    assert solution is not None
    return solution


def example_nr_cell() -> Cell:
    """Return an NR cell of two users."""
    return replace(_example_cell(2), radio=Radio(38.16e6, 5e-4, 4e-14, max_power_w=1.0, nr=Carrier(30, 106)))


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
