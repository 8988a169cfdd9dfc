"""The requests to solve or evaluate a cell, and their conversion to the model.

Pydantic checks each field by itself, and `to_cell` makes the checks that span several fields.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...errors import InputError
from ...model.arrays import Floats
from ...model.cell import Budget, Cell
from ...model.channels import Channels
from ...model.grid import ViewGrid
from ...model.radio import Radio
from ...model.selection import Selection
from ...solvers.options import AllocatorName, MethodName, Options, PolicyChoice
from ..fields import ANY_CASE, Body, Joules, Number, Seed, UserId, Within
from ..limits import (
    MAX_PACKET_BYTES,
    MAX_RATE_RATIO,
    MAX_USER_VIEWS,
    MAX_USERS,
    MAX_VIEWS,
    SPECTRAL_EFFICIENCY_RANGE,
    TimeLimits,
)
from .channels import JointChannel
from .radio import RadioBody
from .users import User, UserDefaults, UserTable
from .views import read_selection, read_warm_start

_NR_ONLY = {
    "camera_rates_bps": "every view has the same rate R",
    "packet_bytes": "bits flow at Shannon rates, and no block or packet is lost",
}


class Video(Body):
    """The camera rig and its stream. Views are numbered 1, 1 + 1/Q, ..., V."""

    cameras: Annotated[int, Within(2, MAX_VIEWS)]
    """V is the number of cameras."""
    subdivisions: Annotated[int, Within(1, MAX_VIEWS - 1)]
    """Q is the number of steps from one camera to the next. With 1 there are only camera views."""
    rate_bps: Annotated[float, Within(1e-3, 1e18)]
    """R is the rate of one view, in bit/s."""
    rate_margin_bps: Annotated[float, Within(0, 1e18)] = 0
    """δ is extra rate, in bit/s, that is planned on top of R to prevent stalls or to cover coding
    overhead."""
    segment_s: Annotated[float, Within(1e-3, 60)] = 0.5
    """On an NR link, a segment of video lasts this long. It plays only if all its bits have arrived when
    the next one begins."""
    camera_rates_bps: (
        Annotated[list[Annotated[float, Within(1e-3, 1e18)]], Field(max_length=MAX_VIEWS, fail_fast=True)]
        | None
    ) = None
    """On an NR link, each camera may have a rate of its own, in bit/s and within a factor of 1,000 of R. A
    virtual view's rate lies on the line between its two cameras'. Each view then needs its rate × (1 + δ /
    R)."""
    packet_bytes: Annotated[int, Within(1, MAX_PACKET_BYTES)] | None = None
    """On an NR link, a view is sent in packets of this size, and only whole ones count. Without it, bits add
    up. Plans ignore packets, but their policies carry the size to the scheduler."""

    def check_link(self, radio: Radio) -> None:
        """Raise `InputError` if the paper's link is given a field that only an NR link can use."""
        for name, reason in _NR_ONLY.items():
            if radio.nr is None and getattr(self, name) is not None:
                raise InputError(
                    f"On the paper's link {reason}. Remove this, or give radio.nr.", f"/video/{name}"
                )

    def to_camera_rates(self) -> Floats | None:
        """Return the cameras' rates, if given. Raises `InputError` unless each camera has one near R."""
        if (rates := self.camera_rates_bps) is None:
            return None
        if len(rates) != self.cameras:
            detail = f"Give one for each of the {self.cameras} cameras, not {len(rates)}."
            raise InputError(detail, "/video/camera_rates_bps")
        for number, rate_bps in enumerate(rates):
            if not 1 / MAX_RATE_RATIO <= rate_bps / self.rate_bps <= MAX_RATE_RATIO:
                detail = f"Give a rate within a factor of {MAX_RATE_RATIO:,} of rate_bps. Both are in bit/s."
                raise InputError(detail, f"/video/camera_rates_bps/{number}")
        return np.array(rates, np.float64)


class Server(Body):
    """The base station's own costs."""

    synthesis_energy_j: Joules
    """E_b is the energy to synthesise one virtual view, in joules per slot."""
    energy_budget_j: Joules | None = None
    """Ē_b limits transmission plus server synthesis, in joules per slot. A utility problem requires it,
    and an energy problem refuses it."""


class Solver(Body):
    """The method that solves the request, and when it stops."""

    method: Annotated[MethodName, ANY_CASE] = "auto"
    """`auto` is exact if it has the time, and otherwise returns its best plan so far. `exhaustive` is the
    paper's Algorithm 1, `dc` is its Algorithms 2 and 3, and the other two are its baselines."""
    allocator: Annotated[AllocatorName, ANY_CASE] = "newton"
    """This method finds the airtime and power of a given selection, which is the paper's Problem 3."""
    policy: Annotated[PolicyChoice, ANY_CASE] = "auto"
    """Insist on a `tracking` or a `fixed` policy, or let the solver take the cheapest."""
    time_limit_s: Annotated[float, Within(1e-3, 86_400)] | None = None
    """The answer is due this many seconds after the request arrives, with queueing and rendering. A cell
    always gets a first try, so the largest can overrun a short limit. The default is 2 and the maximum is 60.
    For a job they are 600 and one day."""
    gap: Annotated[float, Within(0, 1)] = 1e-4
    """The solver stops once it has proven this relative distance between the objective and the bound. Where
    users are dropped, `auto` measures it on the avoidable energy, which is stricter."""
    seed: Seed = 0
    """With the same seed, a solve that ends before its time limit gives the same plan."""
    starts: Annotated[int, Within(1, 10_000)] = 3
    """`dc` makes this many random starts. The paper calls the number c."""
    warm_start: dict[str, Annotated[list[Number], Field(fail_fast=True)]] | None = None
    """The search starts from this selection, which lists views by user id, as a plan's `users[].receives` do.
    It may be out of date: users that have left are ignored, and entries that no longer fit are repaired."""


class CellRequest(Body):
    """A cell. With `server.energy_budget_j` it is a utility problem, and otherwise an energy problem."""

    video: Video
    radio: RadioBody
    server: Server
    user_energy_weight: Annotated[float, Within(1e-15, 1e15, or_zero=True)] = 1
    """β is the weight of the users' synthesis energy, relative to the server's energy."""
    user_defaults: UserDefaults | None = None
    users: Annotated[list[User], Field(min_length=1, max_length=MAX_USERS)]
    """The cell's K users."""
    joint_channel: JointChannel | None = None
    """Give this for users that fade together, instead of a channel for each user."""
    solver: Solver = Field(default_factory=Solver)

    def to_cell(self) -> Cell:
        """Return the model's cell. Raises `InputError` if the fields do not fit together."""
        grid, radio = self._grid(), self.radio.to_radio()
        table = UserTable(self.users, self.user_defaults or UserDefaults())
        self._check_rate(radio)
        self.video.check_link(radio)
        budget = self._budget(grid, table)
        synthesis_j = table.synthesis_j()
        return Cell(
            grid=grid,
            radio=radio,
            user_ids=table.ids(),
            wanted=table.wanted(grid),
            max_distance=table.max_distance(grid, default=1 if budget is None else grid.cameras - 1),
            channels=self._channels(radio, table),
            rate_bps=self.video.rate_bps,
            rate_margin_bps=self.video.rate_margin_bps,
            server_synthesis_j=self.server.synthesis_energy_j,
            user_energy_weight=float(self.user_energy_weight),
            user_synthesis_j=synthesis_j,
            can_synthesise=synthesis_j <= table.budgets_j(),
            budget=budget,
            drop_cost_j=table.drop_costs_j(),
            segment_s=self.video.segment_s,
            timing=self.radio.to_timing(),
            camera_rates_bps=self.video.to_camera_rates(),
            packet_bytes=self.video.packet_bytes,
        )

    def to_options(self, cell: Cell) -> Options:
        """Return the solver's options, with any warm start repaired to fit the cell."""
        solver = self.solver
        warm_start = read_warm_start(cell, solver.warm_start) if solver.warm_start else None
        return Options(solver.method, solver.allocator, solver.policy, solver.seed, solver.starts, warm_start)

    def time_limit_s(self, limits: TimeLimits) -> float:
        """Return the requested or the default time limit. Raises `InputError` if it is over the maximum."""
        asked_s = self.solver.time_limit_s or limits.default_s
        if asked_s > limits.max_s:
            detail = f"A solve may take at most {limits.max_s:g} s. Post a longer search to /v1/jobs instead."
            raise InputError(detail, "/solver/time_limit_s")
        return asked_s

    def _grid(self) -> ViewGrid:
        grid = ViewGrid(self.video.cameras, self.video.subdivisions)
        if grid.size > MAX_VIEWS:
            detail = (
                f"This makes {grid.size:,} views, over the limit of {MAX_VIEWS:,}. Use fewer subdivisions."
            )
            raise InputError(detail, "/video/subdivisions")
        if grid.size * len(self.users) > MAX_USER_VIEWS:
            size = f"{len(self.users):,} users × {grid.size:,} views"
            raise InputError(f"{size} is over {MAX_USER_VIEWS:,}. Use fewer of either.", "/users")
        return grid

    def _check_rate(self, radio: Radio) -> None:
        least, most = SPECTRAL_EFFICIENCY_RANGE
        efficiency = (self.video.rate_bps + self.video.rate_margin_bps) / radio.bandwidth_hz
        if not least <= efficiency <= most:
            cause = "the power would overflow" if efficiency > most else "too little to compute with"
            raise InputError(
                f"One view would take {efficiency:.3g} bit/s/Hz, outside {least:g} to {most:g}: {cause}. "
                "Check that the rate is in bit/s and the bandwidth in hertz.",
                "/video/rate_bps",
            )

    def _budget(self, grid: ViewGrid, table: UserTable) -> Budget | None:
        if self.server.energy_budget_j is not None:
            return Budget(self.server.energy_budget_j, table.utilities(grid))
        table.refuse("utility", "An energy problem has no utility. Remove this, or solve for utility.")
        return None

    def _channels(self, radio: Radio, table: UserTable) -> Channels:
        if self.joint_channel is None:
            return table.channels(radio)
        table.refuse("channel", "Give joint_channel or a channel for each user, not both.")
        return self.joint_channel.to_channels(radio, len(self.users))


class EnergyRequest(CellRequest):
    """A request for the least weighted energy at the users' quality levels (the paper's Problem 1)."""

    def to_cell(self) -> Cell:
        if self.server.energy_budget_j is not None:
            detail = "An energy problem has no server budget. Remove this, or solve for utility."
            raise InputError(detail, "/server/energy_budget_j")
        return super().to_cell()


class UtilityRequest(CellRequest):
    """A request for the most total utility within the energy budgets (the paper's Problem 8).

    `server.energy_budget_j` is required.
    """

    def to_cell(self) -> Cell:
        if self.server.energy_budget_j is None:
            detail = "A utility problem needs the server's budget, in joules a slot."
            raise InputError(detail, "/server/energy_budget_j")
        return super().to_cell()


class EvaluateRequest(CellRequest):
    """A request for the best airtime and power for a given selection (the paper's Problem 3).

    With a server budget, the selection is scored as in a utility problem.
    """

    selection: dict[UserId, Annotated[list[Number], Field(max_length=2)]]
    """For each user id, list the views that the user receives: its own, a left and a right reference, or
    none if it has a `drop_cost_j`."""

    def to_selection(self, cell: Cell) -> Selection:
        """Return the model's selection. Raises `InputError` if it is not valid for the cell."""
        return read_selection(cell, self.selection)
