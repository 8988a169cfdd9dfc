"""Solves the cells of one trial. It measures CPU time, so that other load matters little."""

import math
import time
from dataclasses import dataclass, replace

from ...errors import InputError
from ...model.cell import Cell
from ...model.plan import SolveResult
from ...operations.scenarios import scenario
from ...operations.tasks import read_task
from ...solvers.control import Control
from ...solvers.incumbent import Incumbent, Outcome
from ...solvers.options import Options
from ...solvers.paper.exhaustive.space import SelectionSpace
from ...solvers.shannon.allocate import allocate
from ...solvers.solve import solve, verified_result
from .design import EXACT_SEARCHES, SMALL_USERS, CellSetting, ExperimentTrial, Method

# These are the budgets of the paper's utility experiments (Section V-B).
SERVER_BUDGET_J = 10e-3
USER_BUDGET_J = 1e-3
DC_STARTS = 3  # a large cell gets only one, since each takes tens of seconds there
DRAWS_PER_SEED = 1_000_000  # so that the draws of two seeds never overlap
# Algorithm 1 times this many selections before it predicts its total time. Fewer give a noisier
# prediction, and more waste time on a search that cannot finish.
MIN_TIMED_SELECTIONS = 20


@dataclass(frozen=True)
class TimedRun:
    """The result of one method on one draw of one setting, and one row of runs.csv.

    A method that finishes with no plan has a utility of 0, as the paper counts it. Any other run with no plan
    has the objective NaN. `gap` is the proven gap to the optimum, or NaN.
    """

    setting: CellSetting
    method: Method
    draw: int
    status: str
    finished: bool
    objective: float
    cpu_s: float
    gap: float = math.nan


def run_trial(trial: ExperimentTrial, seed: int) -> list[TimedRun]:
    """Return a run for each of the trial's settings. An exact search stops at its first unfinished run."""
    runs = []
    for setting in trial.settings:
        runs.append(_run(trial, setting, seed * DRAWS_PER_SEED + trial.draw))
        if trial.method in EXACT_SEARCHES and not runs[-1].finished:
            break
    return runs


def cell_at(setting: CellSetting, seed: int) -> Cell:
    """Return the cell of a setting, with the users' views drawn from `seed`."""
    request = scenario("paper", setting.users, seed, zipf=setting.zipf, subdivisions=setting.subdivisions)
    request["user_defaults"]["channel"]["gains"] = [0.5 * setting.path_gain, 1.5 * setting.path_gain]
    if setting.problem == "utility":
        request["server"]["energy_budget_j"] = SERVER_BUDGET_J
        request["user_defaults"]["energy_budget_j"] = USER_BUDGET_J
        del request["user_defaults"]["max_distance"]
    return read_task(setting.problem, request).cell


def _run(trial: ExperimentTrial, setting: CellSetting, seed: int) -> TimedRun:
    cell, started = cell_at(setting, seed), time.process_time()
    control = Control(cancelled=lambda: time.process_time() - started > trial.limit_s)
    try:
        if trial.method == "algorithm-1":
            plan = _algorithm_1(cell, control, trial.limit_s)
        else:
            starts = DC_STARTS if setting.users <= SMALL_USERS else 1
            plan = solve(cell, Options(trial.method, seed=seed, starts=starts), control)
    except InputError:  # the cell is too large for this method
        return TimedRun(setting, trial.method, trial.draw, "refused", False, math.nan, 0.0)
    cpu_s, finished = time.process_time() - started, plan.stopped_by == "finished"
    unserved = 0.0 if setting.problem == "utility" and finished else math.nan
    objective = unserved if plan.solution is None else plan.solution.objective
    gap = math.nan if plan.gap is None else plan.gap
    return TimedRun(setting, trial.method, trial.draw, plan.status, finished, objective, cpu_s, gap)


def _algorithm_1(cell: Cell, control: Control, limit_s: float) -> SolveResult:
    """Return the plan of the paper's Algorithm 1 as printed, which solves Problem 3 for every selection.

    It leaves out the cutoff and the cache of groups that spare the `exhaustive` method most of those solves.
    """
    options, space, incumbent = Options("exhaustive", "subgradient"), SelectionSpace(cell), Incumbent(cell)
    started = time.process_time()
    for position in range(space.size):
        # Selections take about equally long, so a search that cannot finish shows it early.
        expected_s = (time.process_time() - started) * space.size / max(position, 1)
        if control.should_stop() or (position >= MIN_TIMED_SELECTIONS and expected_s > 2 * limit_s):
            plan = verified_result(cell, options, control, Outcome(incumbent.best))
            return replace(plan, stopped_by="time_limit")
        selection = space.block(position, position + 1).selection(0)
        if (solution := allocate(cell, selection, options, control).solution) is not None:
            incumbent.offer(solution)
    return verified_result(cell, options, control, Outcome(incumbent.best))
