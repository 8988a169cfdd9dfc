"""`viewcast experiments` runs the paper's experiments and writes their figures and data."""

from pathlib import Path
from typing import Annotated

import typer


def experiments(
    out: Annotated[Path, typer.Option(help="The folder for the figures (PNG) and their data (CSV).")],
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer points and draws, in under two minutes.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same draws.")] = 0,
) -> None:
    """Redraw the paper's result figures, on all cores."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from .design import FULL, QUICK
    from .runner import run_experiments

    columns = ("Solving", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True)) as progress:
        bar = progress.add_task("", total=None)
        files = run_experiments(
            QUICK if quick else FULL,
            seed,
            out,
            lambda done, total: progress.update(bar, completed=done, total=total),
        )
    for file in files:
        print(file)
