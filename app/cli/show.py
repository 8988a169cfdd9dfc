"""`viewcast show` prints a plan or a simulation that was fetched or saved as JSON."""

import json
from typing import Annotated

import typer

from .exits import ExitCode, Refusal, problem_lines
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
    from .present import present, present_simulation

    content = read_input(file)
    try:
        answer = json.loads(content)
        if "detail" in answer:
            raise Refusal(ExitCode.BAD_INPUT, *problem_lines(answer))
        code = (present_simulation if "duration_s" in answer else present)(answer, plot=plot)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        mend = "Give the JSON that the service answers with; to solve a request, use `viewcast solve`."
        raise Refusal(ExitCode.BAD_INPUT, f"This is not a plan or a simulation. {mend}") from error
    raise typer.Exit(code)
