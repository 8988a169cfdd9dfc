"""`viewcast experiments` runs the paper's experiments and writes their figures and data."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import typer

from ...errors import InputError, quoted
from ...schemas.limits import MAX_USERS

MAX_DRAWS = 10_000
PATH_GAIN_RANGE = (1e-20, 1.0)

Number = TypeVar("Number", int, float)


def experiments(
    out: Annotated[Path, typer.Option(help="The folder for the figures (PNG) and their data (CSV).")],
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer points and draws, in under two minutes.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same draws.")] = 0,
    figure: Annotated[
        Literal["exact", "energy", "utility"] | None,
        typer.Option(help="Draw only this one: the paper's Figure 3, 4 or 5."),
    ] = None,
    users: Annotated[
        str | None, typer.Option(metavar="K,...", help="The numbers of users on the K axis, such as 5,10,20.")
    ] = None,
    sweep_users: Annotated[
        str | None,
        typer.Option(metavar="K,...", help="The numbers of users at which γ and Q are varied, or none."),
    ] = None,
    path_gain: Annotated[
        str | None,
        typer.Option(metavar="D,...", help="The linear path gains d. The default is 1e-6,1e-10."),
    ] = None,
    draws: Annotated[
        int | None,
        typer.Option(
            min=1, max=MAX_DRAWS, help="The random cells at each point, for auto and the baselines."
        ),
    ] = None,
    slow_draws: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=MAX_DRAWS,
            help="The same for dc and the exact searches, at every K. 0 leaves them out.",
        ),
    ] = None,
) -> None:
    """Redraw the paper's result figures, or one of them with your own settings, on all cores."""
    from dataclasses import replace

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from .design import FULL, QUICK

    design = QUICK if quick else FULL
    if figure is not None:
        design = replace(design, figures=(figure,))
    if users is not None:
        design = replace(design, users=_numbers("--users", users, int, 1, MAX_USERS))
    if sweep_users == "none":
        design = replace(design, sweep_users=())
    elif sweep_users is not None:
        design = replace(design, sweep_users=_numbers("--sweep-users", sweep_users, int, 1, MAX_USERS))
    if path_gain is not None:
        design = replace(design, path_gains=_numbers("--path-gain", path_gain, float, *PATH_GAIN_RANGE))
    design = design.with_draws(draws, slow_draws)

    from .runner import run_experiments

    columns = ("Solving", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True)) as progress:
        bar = progress.add_task("", total=None)
        files = run_experiments(
            design, seed, out, lambda done, total: progress.update(bar, completed=done, total=total)
        )
    for file in files:
        print(file)


def _numbers(
    flag: str, text: str, kind: Callable[[str], Number], least: Number, most: Number
) -> tuple[Number, ...]:
    """Return the distinct numbers of a comma-separated list in rising order, or raise `InputError`."""
    numbers: set[Number] = set()
    for word in text.split(","):
        try:
            is_valid = least <= kind(word) <= most
        except ValueError:
            is_valid = False
        if not is_valid:
            wanted = "whole numbers" if kind is int else "linear gains, not decibels,"
            raise InputError(
                f"{flag} takes {wanted} from {least:g} to {most:g}, with commas between them. "
                f"{quoted(word)} is not one."
            )
        numbers.add(kind(word))
    return tuple(sorted(numbers))
