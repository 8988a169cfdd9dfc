"""`viewcast show` prints a plan or a simulation that was fetched or saved as JSON."""

import json
from typing import Annotated

import typer

from .exits import CommandError, ExitCode, problem_lines
from .files import PlotOption, read_input


def show(
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE", help="A plan or a simulation as JSON. Standard input if - or left out."
        ),
    ] = None,
    plot: PlotOption = None,
) -> None:
    """Print the JSON of a plan or a simulation readably, such as the output of curl."""
    from .output import output_plan, output_simulation

    content = read_input(file)
    try:
        answer = json.loads(content)
        if "detail" in answer:
            raise CommandError(ExitCode.BAD_INPUT, *problem_lines(answer))
        code = (output_simulation if "duration_s" in answer else output_plan)(answer, plot=plot)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        advice = "Give the JSON that the service answers with; to solve a request, use `viewcast solve`."
        raise CommandError(ExitCode.BAD_INPUT, f"This is not a plan or a simulation. {advice}") from error
    raise typer.Exit(code)
