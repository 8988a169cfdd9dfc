"""Which cells the experiments solve, by which methods, and how often.

A draw is one random choice of the views that the users want. `FULL` and `QUICK` are the two designs.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from ...operations.scenarios import Family
from ...operations.tasks import ProblemKind

FAMILIES: tuple[Family, ...] = ("paper", "edge")
PROBLEMS: tuple[ProblemKind, ...] = ("energy", "utility")

# `algorithm-1` is the exhaustive search as printed: the subgradient method in full on every selection.
Method = Literal["auto", "server-synthesis", "user-synthesis", "dc", "exhaustive", "algorithm-1"]
FAST_METHODS: tuple[Method, ...] = ("auto", "server-synthesis", "user-synthesis")
EXACT_SEARCHES: tuple[Method, ...] = ("exhaustive", "algorithm-1")

Axis = Literal["users", "zipf", "subdivisions"]
AXES: tuple[Axis, ...] = ("users", "zipf", "subdivisions")


@dataclass(frozen=True)
class CellSetting:
    """A setting holds the parameters of the cells at one point of a figure.

    `users` is the paper's K, `zipf` the exponent γ of the views' popularity, and `subdivisions` its Q. The
    defaults are the values that the paper holds fixed while it varies another.
    """

    family: Family
    problem: ProblemKind
    users: int = 5
    zipf: float = 1.0
    subdivisions: int = 5


@dataclass(frozen=True)
class ExperimentTrial:
    """A trial is one worker's task: one method on one draw, for each of several settings.

    Each setting gets `limit_s` of CPU time. An exact search skips the settings after the first that it cannot
    finish, since they have more users.
    """

    method: Method
    draw: int
    settings: tuple[CellSetting, ...]
    limit_s: float


@dataclass(frozen=True)
class ExperimentDesign:
    """A design lists the values along each axis, and the draws and the CPU time that each method gets."""

    users: tuple[int, ...]
    zipf: tuple[float, ...]
    subdivisions: tuple[int, ...]
    draws: int  # for each point of a fast method
    dc_draws: Mapping[int, int]  # by the number of users; none where it is missing
    search_draws: int  # for each point of an exact search
    limit_s: float  # the CPU time of one solve, except by an exact search
    search_limits_s: Mapping[Method, float]

    def along(self, axis: Axis, family: Family, problem: ProblemKind) -> list[CellSetting]:
        """Return the settings along one axis, with the other parameters at their defaults."""
        return [replace(CellSetting(family, problem), **{axis: value}) for value in getattr(self, axis)]

    def trials(self) -> Iterator[ExperimentTrial]:
        """Yield all trials of the design. Every method gets the same draws, numbered from 0."""
        lines = [self.along(axis, f, problem) for f in FAMILIES for problem in PROBLEMS for axis in AXES]
        settings = list(dict.fromkeys(setting for line in lines for setting in line))
        for draw in range(self.draws):
            for method in FAST_METHODS:
                yield ExperimentTrial(method, draw, tuple(settings), self.limit_s)
            for setting in settings:
                if draw < self.dc_draws.get(setting.users, 0):
                    yield ExperimentTrial("dc", draw, (setting,), self.limit_s)
            for method, family in product(EXACT_SEARCHES, FAMILIES if draw < self.search_draws else ()):
                growing = tuple(self.along("users", family, "energy"))
                yield ExperimentTrial(method, draw, growing, self.search_limits_s[method])


# The draws and the time limits trade smooth curves against the length of a run.
FULL = ExperimentDesign(
    users=tuple(range(2, 11)),
    zipf=(0.0, 0.5, 1.0, 1.5, 2.0),
    subdivisions=(2, 3, 4, 5, 7, 10),
    draws=100,
    dc_draws={2: 10, 3: 10, 4: 10, 5: 10, 6: 10, 7: 1, 8: 1, 9: 1, 10: 1},
    search_draws=5,
    limit_s=120.0,
    search_limits_s={"exhaustive": 10.0, "algorithm-1": 20.0},
)
QUICK = ExperimentDesign(
    users=(2, 3, 4, 5, 7, 10),
    zipf=(0.0, 1.0, 2.0),
    subdivisions=(2, 5, 10),
    draws=5,
    dc_draws={2: 1, 3: 1, 4: 1, 5: 1},
    search_draws=1,
    limit_s=4.0,
    search_limits_s={"exhaustive": 2.0, "algorithm-1": 5.0},
)
