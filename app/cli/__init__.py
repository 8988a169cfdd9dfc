"""The `viewcast` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import sys
from typing import Annotated

import typer

from app import __version__
from app.cli.channels import channels
from app.cli.exits import report
from app.cli.experiments import experiments
from app.cli.scenario import scenario
from app.cli.serve import serve
from app.cli.show import show
from app.cli.simulate import simulate
from app.cli.solve import SolveCommand, solve
from app.cli.worker import worker
from app.errors import ViewcastError

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
cli.command()(serve)
cli.command()(worker)
cli.command(cls=SolveCommand)(solve)
cli.command()(simulate)
cli.command()(channels)
cli.command()(show)
cli.command()(scenario)
cli.command()(experiments)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@cli.callback()
def _viewcast(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan multi-view video multicast for least energy or most utility."""


def main() -> None:
    try:
        cli(prog_name="viewcast")
    except ViewcastError as error:
        sys.exit(report(error))
