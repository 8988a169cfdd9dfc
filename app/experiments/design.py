"""Which cells the experiments solve, by which methods, and how often."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from ..operations.tasks import Problem
from ..scenarios import Family

FAMILIES: tuple[Family, ...] = ("paper", "edge")
PROBLEMS: tuple[Problem, ...] = ("energy", "utility")

# `algorithm-1` is the exhaustive search as printed: the subgradient method in full on every selection.
Method = Literal["auto", "server-synthesis", "user-synthesis", "dc", "exhaustive", "algorithm-1"]
FAST_METHODS: tuple[Method, ...] = ("auto", "server-synthesis", "user-synthesis")
EXACT_SEARCHES: tuple[Method, ...] = ("exhaustive", "algorithm-1")

Axis = Literal["users", "zipf", "subdivisions"]
AXES: tuple[Axis, ...] = ("users", "zipf", "subdivisions")


@dataclass(frozen=True)
class CellSetting:
    """One point of a figure. The defaults are what the paper holds fixed while it varies another."""

    family: Family
    problem: Problem
    users: int = 5
    zipf: float = 1.0
    subdivisions: int = 5


@dataclass(frozen=True)
class ExperimentTrial:
    """One method on one draw, with `limit_s` of CPU time a setting. A search ends once that runs out."""

    method: Method
    draw: int
    settings: tuple[CellSetting, ...]
    limit_s: float


@dataclass(frozen=True)
class ExperimentDesign:
    users: tuple[int, ...]
    zipf: tuple[float, ...]
    subdivisions: tuple[int, ...]
    draws: int  # for each point of a fast method
    dc_draws: Mapping[int, int]  # by the number of users; none where it is missing
    search_draws: int
    limit_s: float
    search_limits_s: Mapping[Method, float]

    def along(self, axis: Axis, family: Family, problem: Problem) -> list[CellSetting]:
        return [replace(CellSetting(family, problem), **{axis: value}) for value in getattr(self, axis)]

    def trials(self) -> Iterator[ExperimentTrial]:
        """Every method sees the same draws, from 0 on."""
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
