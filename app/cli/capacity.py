"""`viewcast capacity` finds how many viewers a cell can serve, and at what rate."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from . import log_options as log
from .files import TableOption
from .user_options import FadingOption, UsersOption, format_options, read_request


def capacity(
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="A request as JSON. Standard input if - or left out.")
    ] = None,
    users: UsersOption = None,
    fading: FadingOption = None,
    share: Annotated[
        float | None, typer.Option(metavar="0..1", help="Find the rate for this share of the users, not all.")
    ] = None,
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="Ask this service.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's answer and nothing else.")] = False,
    table: TableOption = None,
    decimal: log.Decimal = None,
    separator: log.Separator = None,
    header_line: log.HeaderLine = None,
    encoding: log.Encoding = None,
    sheet: log.Sheet = None,
) -> None:
    """Find the most viewers at the request's rate, and the highest rate for all of them."""
    # Imported here, so that --help loads none of it.
    from ..library.bodies import encode
    from ..schemas.decoding import decode
    from .output import output_capacity

    options = format_options(decimal, separator, header_line, encoding, sheet)
    body, warnings = read_request(file, users, fading, options, table)
    answer = _answer(body if share is None else encode(decode(body), share=share), url)
    answer["warnings"] = [*warnings, *answer["warnings"]]
    raise typer.Exit(output_capacity(answer, as_json=as_json, table=table))


def _answer(body: bytes, url: str | None) -> dict[str, Any]:
    """Return the answer of this process or of a service, showing progress meanwhile."""
    from ..library.display.capacity_table import SCHEMES
    from .solving.interrupt import interrupt_as_cancel
    from .solving.progress import ProgressLine, show_progress

    line = ProgressLine(is_utility=False, activity="Sizing")
    if url is not None:
        from .solving.remote import connect

        with connect(url) as connection, show_progress(line):
            return connection.post("v1/capacity", "viewers", body)
    from ..library.sizing import capacity_of_body

    def announce(scheme: str) -> None:
        line.activity = f"Sizing for {SCHEMES[scheme]}"

    @contextmanager
    def watch() -> Iterator[Callable[[], bool]]:
        with interrupt_as_cancel() as cancelled, show_progress(line):
            yield cancelled

    return capacity_of_body(body, announce, watch)
