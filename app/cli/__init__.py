"""The `viewcast` command, with one module for each subcommand.

The subcommands are `solve`, `capacity`, `compare`, `simulate`, `channels`, `show`, `scenario`, `serve`,
`worker`, `compile` and `experiments`. They share `files` (input and output paths), `log_options` and
`user_options` (the flags for reading logs and lists of viewers), `output` (printing a result) and `exits`
(errors and exit codes). `solving/` gets a plan in this process or from a service.

Each subcommand imports what it needs only when it runs, so that `--help` is instant.
"""

import sys
from typing import Annotated

import typer

from .. import __version__
from ..errors import ViewcastError
from .capacity import capacity
from .channels import channels
from .compare import compare
from .compile import compile_solvers
from .exits import report_error
from .experiments import command as experiments
from .scenario import scenario
from .serve import serve
from .show import show
from .simulate import simulate
from .solve import SolveCommand, solve
from .worker import worker

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
cli.command()(serve)
cli.command()(worker)
cli.command(cls=SolveCommand)(solve)
cli.command()(capacity)
cli.command()(compare)
cli.command()(simulate)
cli.command()(channels)
cli.command()(show)
cli.command()(scenario)
cli.command("compile")(compile_solvers)
cli.command()(experiments.experiments)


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
    """Run the command. A `ViewcastError` becomes a message on standard error and an exit code."""
    try:
        cli(prog_name="viewcast")
    except ViewcastError as error:
        sys.exit(report_error(error))
