"""`viewcast solve`: from a request to a plan, in this process or on a service."""

from typing import Annotated, Literal

import typer

from app.cli.files import PlotOption, read_input


def solve(
    problem: Annotated[
        Literal["energy", "utility"],
        typer.Argument(help="Least energy for given quality levels, or most utility within a budget."),
    ],
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="A request as JSON. Standard input if - or left out.")
    ] = None,
    url: Annotated[
        str | None,
        typer.Option(
            "--url",
            metavar="URL",
            help="Solve on this service, with the key in VIEWCAST_API_KEY if that is set.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's plan and nothing else.")] = False,
    plot: PlotOption = None,
) -> None:
    """Solve a request and print the plan.

    Exit codes: 0 a plan, 1 a fault in Viewcast, 2 bad input, 3 no plan, 4 the service cannot be used.
    """
    # Imported here, so that --help loads none of it and --url no solver.
    from app.cli.display.present import present

    body = read_input(file)
    if url is None:
        from app.cli.solving.local import solve_here

        plan = solve_here(problem, body)
    else:
        from app.cli.solving.remote import solve_on_service

        plan = solve_on_service(problem, body, url)
    raise typer.Exit(present(plan, as_json=as_json, plot=plot))
