"""`viewcast show` prints a plan or a simulation that was fetched or saved as JSON."""

import json
from typing import Annotated

import typer

from .exits import CommandError, ExitCode, problem_lines
from .files import PlotOption, TableOption, read_input


def show(
    file: Annotated[
        str | None,
        typer.Argument(metavar="FILE", help="An answer as JSON. Standard input if - or left out."),
    ] = None,
    plot: PlotOption = None,
    table: TableOption = None,
) -> None:
    """Print the JSON of a plan, a simulation, a capacity or a comparison readably, such as curl's output."""
    from .output import output_capacity, output_comparison, output_plan, output_simulation

    content = read_input(file)
    try:
        answer = json.loads(content)
        if "detail" in answer:
            raise CommandError(ExitCode.BAD_INPUT, *problem_lines(answer))
        if "viewers_bound" in answer:
            code = output_capacity(answer, table=table)
        elif "duration_s" not in answer and "conventional" not in answer:
            code = output_plan(answer, plot=plot, table=table)
        elif table is None:
            code = (output_comparison if "conventional" in answer else output_simulation)(answer, plot=plot)
        else:
            raise CommandError(ExitCode.BAD_INPUT, "--table goes with a plan, and this is a simulation.")
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        advice = "Give the JSON that the service answers with; to solve a request, use `viewcast solve`."
        raise CommandError(ExitCode.BAD_INPUT, f"This is not a plan or a simulation. {advice}") from error
    raise typer.Exit(code)
