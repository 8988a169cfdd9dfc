"""`viewcast serve` runs the HTTP service and its web page."""

from typing import Annotated

import typer


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes a free one.")] = 8000,
    no_worker: Annotated[
        bool, typer.Option("--no-worker", help="Accept jobs, but leave running them to `viewcast worker`.")
    ] = False,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Listen beyond loopback without VIEWCAST_API_KEYS.")
    ] = False,
) -> None:
    """Run the service."""
    from ..service.server import run_server

    run_server(host, port, runs_jobs=not no_worker, allow_anonymous=allow_anonymous)
