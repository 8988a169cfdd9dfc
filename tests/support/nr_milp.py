"""Solves the whole NR problem as one mixed-integer linear programme (MILP) in HiGHS.

Benchmarks compare Viewcast's speed with it, and tests compare their optima. It shares only the cell and the
carrier's modes with Viewcast's solvers, so it is an independent check.
"""

import math
import time
from dataclasses import dataclass

import highspy
import numpy as np
import scipy.sparse

from viewcast.model.cell import Cell


@dataclass(frozen=True)
class MilpResult:
    """The best objective that HiGHS found, its bound on the optimum, and the time that it took."""

    objective: float | None  # weighted energy or utility; None with no plan
    bound: float
    seconds: float


def goodput(cell: Cell) -> np.ndarray:
    """Return each user's decoded rate in each mode, in multiples of R + δ."""
    modes, rows = cell.radio.modes, []
    for user in range(cell.user_count):
        gains, probabilities = cell.channels.marginals.of(user)
        snr_db = 10 * np.log10(np.maximum(gains / cell.radio.noise_w / cell.radio.snr_gap, 1e-60))
        odds = 9 * np.exp(np.minimum((snr_db[:, None] - modes.threshold_db) / 0.2, 100))
        rows.append(probabilities @ (odds / (1 + odds)))
    return np.array(rows) * modes.bits / cell.radio.slot_s / cell.planned_rate_bps


def airtime_limit(cell: Cell) -> float:
    """Return the share of all slots that a plan may use."""
    nr = cell.radio.nr
    if nr.tdd is None:
        return nr.airtime_limit
    symbols = [{"D": nr.symbols, "S": nr.tdd.special_symbols, "U": 0}[slot] for slot in nr.tdd.pattern]
    return (
        nr.airtime_limit
        * np.mean(np.maximum(12 * np.array(symbols) - nr.dmrs_res, 0))
        / (12 * nr.symbols - nr.dmrs_res)
    )


def load(cell: Cell, view: int) -> float:
    """Return a view's rate in multiples of R."""
    if cell.camera_rates_bps is None:
        return 1.0
    camera, step = divmod(view, cell.grid.subdivisions)
    ends, part = cell.camera_rates_bps[camera : camera + 2], step / cell.grid.subdivisions
    return (ends[0] * (1 - part) + ends[-1] * part) / cell.rate_bps


def solve_milp(cell: Cell, gap: float = 1e-7, time_limit_s: float = 60.0, views=None) -> MilpResult:
    """Solve the cell's energy problem, or its utility problem if it has a budget.

    The binary variables say which views are on air, which of them each user receives, and whether it
    synthesises or is dropped. The airtime of each view in each mode is continuous. If `views` is given, only
    those may be sent.
    """
    model, table, draw_w = _Model(), goodput(cell), cell.radio.modes.draw_w
    unit_j, for_energy = cell.radio.slot_s * draw_w.max(), cell.budget is None
    sendable = range(cell.grid.size) if views is None else views
    server_j = {view: cell.server_synthesis_j * cell.grid.is_virtual[view] / unit_j for view in sendable}
    on_air = {view: model.variable(for_energy * server_j[view]) for view in sendable}
    slot_j = draw_w / draw_w.max()
    airtime = {
        view: [model.variable(for_energy * cost, integer=False) for cost in slot_j] for view in sendable
    }
    model.row({share: 1 for shares in airtime.values() for share in shares}, upper=airtime_limit(cell))
    if not for_energy:
        spent = {
            share: cost for shares in airtime.values() for share, cost in zip(shares, slot_j, strict=True)
        }
        model.row(
            spent | {on_air[view]: server_j[view] for view in sendable}, upper=cell.budget.server_j / unit_j
        )
    for user, (wanted, reach) in enumerate(zip(cell.wanted.tolist(), cell.reach.tolist(), strict=True)):
        uses = {view: model.variable(0.0) for view in sendable if abs(view - wanted) <= reach}
        for view, used in uses.items():
            rates = {
                share: rate for share, rate in zip(airtime[view], table[user], strict=True) if rate > 1e-8
            }
            model.row(rates | {used: -load(cell, view)}, lower=0)
            model.row({on_air[view]: 1, used: -1}, lower=0)
        synthesises = model.variable(
            for_energy * cell.user_energy_weight * cell.user_synthesis_j[user] / unit_j
        )
        choices = {synthesises: 1} | ({uses[wanted]: 1} if wanted in uses else {})
        if cell.may_drop[user]:
            choices[
                model.variable(cell.drop_j[user] / unit_j if for_energy else cell.budget.utility[user, 0])
            ] = 1
        model.row(choices, lower=1, upper=1)
        for side in (-1, 1):
            model.row(
                {used: 1 for view, used in uses.items() if side * (view - wanted) > 0} | {synthesises: -1},
                0,
                0,
            )
        if not for_energy:
            utility, loss = cell.budget.utility[user], model.variable(1.0, integer=False, upper=math.inf)
            for side in (-1, 1):
                steps = {used: side * (view - wanted) - cell.grid.subdivisions for view, used in uses.items()}
                model.row(
                    {used: utility[n] - utility[0] for used, n in steps.items() if n > 0} | {loss: 1}, 0
                )
    value, bound, seconds = model.solve(gap, time_limit_s)
    if for_energy:
        return MilpResult(None if value is None else value * unit_j, bound * unit_j, seconds)
    full = cell.budget.full_utility
    return MilpResult(None if value is None else full - value, full - bound, seconds)


class _Model:
    """Collects the variables and the constraint rows of a MILP that is to be minimised."""

    def __init__(self) -> None:
        self._variables: list[tuple[float, float, bool]] = []
        self._rows: list[tuple[dict[int, float], float, float]] = []

    def variable(self, cost: float, integer: bool = True, upper: float = 1.0) -> int:
        self._variables.append((cost, upper, integer))
        return len(self._variables) - 1

    def row(self, entries: dict[int, float], lower: float = -math.inf, upper: float = math.inf) -> None:
        self._rows.append((entries, lower, upper))

    def solve(self, gap: float, time_limit_s: float) -> tuple[float | None, float, float]:
        """Return the objective, the bound, and the seconds in HiGHS alone."""
        costs, uppers, integer = (np.array(part) for part in zip(*self._variables, strict=True))
        entries, lower, upper = zip(*self._rows, strict=True)
        triples = [(value, row, column) for row, own in enumerate(entries) for column, value in own.items()]
        values, rows, columns = zip(*triples, strict=True)
        matrix = scipy.sparse.csr_array(
            (np.array(values, float), (rows, columns)), (len(entries), len(costs))
        )
        highs = highspy.Highs()
        options = {"output_flag": False, "mip_rel_gap": gap, "mip_abs_gap": 0.0, "time_limit": time_limit_s}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.addVars(len(costs), np.zeros(len(costs)), uppers)
        highs.changeColsCost(len(costs), np.arange(len(costs)), costs.astype(float))
        highs.changeColsIntegrality(len(costs), np.arange(len(costs)), integer.astype(np.uint8))
        highs.addRows(len(entries), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        began = time.perf_counter()
        highs.run()
        seconds, info = time.perf_counter() - began, highs.getInfo()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None, math.inf, seconds
        found = math.isfinite(info.objective_function_value)
        return info.objective_function_value if found else None, info.mip_dual_bound, seconds
