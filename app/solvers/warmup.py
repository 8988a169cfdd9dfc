"""Loads or compiles every kernel, so that no request waits for a compiler."""

import importlib
from dataclasses import replace

import numpy as np

from app.model.cell import Budget, Cell, default_utility
from app.model.channels import IndependentChannels
from app.model.grid import ViewGrid
from app.model.radio import Radio
from app.playback.slots import play
from app.solvers.control import Control
from app.solvers.options import Options, PolicyChoice
from app.solvers.solve import solve

_POLICIES: tuple[PolicyChoice, ...] = ("auto", "fixed", "tracking")


def warm_up() -> None:
    importlib.import_module("cvxpy")
    cell = _small_cell()
    for policy in _POLICIES:
        solution = solve(cell, Options(policy=policy), Control()).solution
        assert solution is not None
        play(solution.policy, cell.channels.states.gains)
    solve(
        replace(cell, budget=Budget(1.0, np.tile(default_utility(cell.grid), (2, 1)))), Options(), Control()
    )


def _small_cell() -> Cell:
    fading = (np.array([1e-10, 3e-10]), np.ones(2))
    return Cell(
        grid=ViewGrid(3, 2),
        radio=Radio(1e7, 0.1, 4e-14),
        channels=IndependentChannels.of([fading, fading]),
        rate_bps=1e7,
        rate_margin_bps=0.0,
        server_synthesis_j=1e-3,
        user_energy_weight=1.0,
        user_ids=("a", "b"),
        wanted=np.array([0, 1]),
        max_distance=np.array([2, 2]),
        user_synthesis_j=np.array([1e-3, 1e-3]),
        can_synthesise=np.array([True, True]),
    )
