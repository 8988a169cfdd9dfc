"""Which cells the experiments solve, by which methods, and how often.

A draw is one random choice of the views that the users want. `FULL` and `QUICK` are the two designs, and the
command's flags vary them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from ...errors import InputError
from ...operations.scenarios import PATH_GAIN
from ...operations.tasks import ProblemKind

PROBLEMS: tuple[ProblemKind, ...] = ("energy", "utility")
FigureName = Literal["exact", "energy", "utility"]
FIGURES: tuple[FigureName, ...] = ("exact", "energy", "utility")

# `algorithm-1` is the exhaustive search as printed: the subgradient method in full on every selection.
Method = Literal["auto", "server-synthesis", "user-synthesis", "dc", "exhaustive", "algorithm-1"]
FAST_METHODS: tuple[Method, ...] = ("auto", "server-synthesis", "user-synthesis")
EXACT_SEARCHES: tuple[Method, ...] = ("exhaustive", "algorithm-1")

Axis = Literal["users", "zipf", "subdivisions"]
SWEPT_AXES: tuple[Axis, ...] = ("zipf", "subdivisions")

SMALL_USERS = 10  # up to here a fast method takes milliseconds, and beyond it tenths of a second


@dataclass(frozen=True)
class CellSetting:
    """The parameters of the cells at one point of a figure.

    `path_gain` is the paper's d, `users` its K, `zipf` the exponent γ of the views' popularity, and
    `subdivisions` its Q. The defaults are the values that the paper holds fixed while it varies another.
    """

    path_gain: float
    problem: ProblemKind
    users: int = 5
    zipf: float = 1.0
    subdivisions: int = 5

    @property
    def family(self) -> str:
        """The name of the family of scenarios that has this path gain, or else the gain as text."""
        return next((name for name, gain in PATH_GAIN.items() if gain == self.path_gain), str(self.path_gain))


@dataclass(frozen=True)
class Sweep:
    """The settings along the horizontal axis of one panel."""

    axis: Axis
    settings: tuple[CellSetting, ...]


@dataclass(frozen=True)
class ExperimentTrial:
    """One worker's task: one method on one draw, for each of several settings.

    Each setting gets `limit_s` of CPU time. An exact search skips the settings after the first that it cannot
    finish, since they have more users.
    """

    method: Method
    draw: int
    settings: tuple[CellSetting, ...]
    limit_s: float


@dataclass(frozen=True)
class ExperimentDesign:
    """The figures, the values along each axis, and the draws and the CPU time that each method gets."""

    users: tuple[int, ...]
    sweep_users: tuple[int, ...]  # γ and Q are varied at each of these
    zipf: tuple[float, ...]
    subdivisions: tuple[int, ...]
    draws: int  # for each point of a fast method
    large_draws: int  # the same, above SMALL_USERS
    dc_draws: Mapping[int, int]  # by the number of users; none where it is missing
    search_draws: int  # for each point of an exact search
    limit_s: float  # the CPU time of one solve, except by an exact search
    search_limits_s: Mapping[Method, float]
    path_gains: tuple[float, ...] = (PATH_GAIN["paper"], PATH_GAIN["edge"])
    figures: tuple[FigureName, ...] = FIGURES

    def with_draws(self, fast: int | None, slow: int | None) -> "ExperimentDesign":
        """Return the design with these draws for the fast and the slow methods. None keeps its own."""
        design = self
        if self.figures == ("exact",):
            # This figure is about the slow methods, so the draws that are asked for are theirs.
            slow = fast if slow is None else slow
            if slow == 0:
                raise InputError("The exact figure is of the slow methods. Give --slow-draws of 1 or more.")
        if slow is not None:
            if fast is not None and slow > fast:
                raise InputError("--slow-draws may not exceed --draws, as methods are compared draw by draw.")
            design = replace(
                design,
                draws=max(self.draws, slow),
                large_draws=max(self.large_draws, slow),
                dc_draws=dict.fromkeys(self.users + self.sweep_users, slow),
                search_draws=slow,
                figures=tuple(name for name in self.figures if slow or name != "exact"),
            )
        return design if fast is None else replace(design, draws=fast, large_draws=fast)

    def draws_of(self, method: Method, setting: CellSetting) -> int:
        """Return a method's number of draws at a setting. No method has more than `auto`."""
        fast = self.draws if setting.users <= SMALL_USERS else self.large_draws
        if method in FAST_METHODS:
            return fast
        return min(fast, self.dc_draws.get(setting.users, 0) if method == "dc" else self.search_draws)

    def sweeps(self, path_gain: float, problem: ProblemKind) -> list[Sweep]:
        """Return the sweep of K, and then those of γ and Q at each of `sweep_users`."""
        places: list[tuple[int, Axis]] = [(0, "users"), *product(self.sweep_users, SWEPT_AXES)]
        return [
            Sweep(axis, tuple(replace(fixed, **{axis: value}) for value in getattr(self, axis)))
            for users, axis in places
            for fixed in [CellSetting(path_gain, problem, users)]
        ]

    def methods(self) -> dict[CellSetting, list[Method]]:
        """Return the methods that the figures need at each setting."""
        needed: dict[CellSetting, list[Method]] = {}
        for name, gain in product(self.figures, self.path_gains):
            if name == "exact":
                sweeps = self.sweeps(gain, "energy")[:1]
                methods: tuple[Method, ...] = ("auto", "dc", *EXACT_SEARCHES)
            else:
                sweeps, methods = self.sweeps(gain, name), (*FAST_METHODS, "dc")
            for setting in (setting for sweep in sweeps for setting in sweep.settings):
                own = needed.setdefault(setting, [])
                own += [method for method in methods if method not in own and self.draws_of(method, setting)]
        return needed

    def trials(self) -> Iterator[ExperimentTrial]:
        """Yield all trials of the design. Every method gets the same draws, numbered from 0."""
        needed = self.methods()
        methods: tuple[Method, ...] = (*FAST_METHODS, "dc", *EXACT_SEARCHES)
        for draw, method, gain in product(range(max(self.draws, self.large_draws)), methods, self.path_gains):
            settings = tuple(
                setting
                for setting, own in needed.items()
                if setting.path_gain == gain and method in own and draw < self.draws_of(method, setting)
            )
            limit_s = self.search_limits_s.get(method, self.limit_s)
            if method == "dc":
                yield from (ExperimentTrial(method, draw, (setting,), limit_s) for setting in settings)
            elif settings:
                yield ExperimentTrial(method, draw, settings, limit_s)


# More draws give smoother curves, and longer limits let the slow methods reach more users. Both cost time.
FULL = ExperimentDesign(
    users=(*range(2, 11), 12, 14, 16, 20, 25, 30),
    sweep_users=(5, 16),
    zipf=(0.0, 0.5, 1.0, 1.5, 2.0),
    subdivisions=(2, 3, 4, 5, 7, 10),
    draws=100,
    large_draws=10,
    dc_draws={2: 3, 3: 3, 4: 3, 5: 3, 6: 3, 10: 1, 20: 1},
    search_draws=3,
    limit_s=60.0,
    search_limits_s={"exhaustive": 5.0, "algorithm-1": 10.0},
)
QUICK = ExperimentDesign(
    users=(2, 3, 4, 5, 7, 10, 20, 30),
    sweep_users=(5,),
    zipf=(0.0, 1.0, 2.0),
    subdivisions=(2, 5, 10),
    draws=5,
    large_draws=2,
    dc_draws={2: 1, 3: 1, 4: 1, 5: 1},
    search_draws=1,
    limit_s=4.0,
    search_limits_s={"exhaustive": 2.0, "algorithm-1": 5.0},
)
