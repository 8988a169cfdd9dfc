"""`viewcast compare` plays a cell under Viewcast and under conventional multicast."""

from typing import Annotated, Any

import typer

from ..errors import InputError
from . import log_options as log
from .files import PlotOption
from .user_options import FadingOption, UsersOption, format_options, read_request


def compare(
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="An NR request. Standard input if - or left out.")
    ] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Play a shipped example, such as nr-stadium.")
    ] = None,
    users: UsersOption = None,
    fading: FadingOption = None,
    segments: Annotated[int | None, typer.Option(help="Score this many segments a run, and not 3.")] = None,
    seeds: Annotated[int | None, typer.Option(help="Play this many runs, and not 2.")] = None,
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="Ask this service.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's answer and nothing else.")] = False,
    plot: PlotOption = None,
    decimal: log.Decimal = None,
    separator: log.Separator = None,
    header_line: log.HeaderLine = None,
    encoding: log.Encoding = None,
    sheet: log.Sheet = None,
) -> None:
    """Play an NR cell under Viewcast and under conventional multicast, and print the saving.

    The request's `station` and `live` set the feedback, and how viewers turn and leave.
    """
    # Imported here, so that --help loads none of it.
    from ..library.bodies import encode, given
    from ..operations.examples import examples
    from ..schemas.decoding import decode
    from .output import output_comparison

    if example is None:
        options = format_options(decimal, separator, header_line, encoding, sheet)
        body, warnings = read_request(file, users, fading, options, None)
    else:
        offered = {name: one.request for name, one in examples().items() if "nr" in one.request["radio"]}
        if example not in offered or file or users or fading:
            raise InputError(f"--example takes one of {', '.join(offered)}, in place of a file and viewers.")
        body, warnings = encode(offered[example]), []
    answer = _answer(encode(decode(body), **given(segments=segments, seeds=seeds)), url)
    answer["warnings"] = [*warnings, *answer["warnings"]]
    raise typer.Exit(output_comparison(answer, as_json=as_json, plot=plot))


def _answer(body: bytes, url: str | None) -> dict[str, Any]:
    """Return the answer of this process or of a service, showing progress meanwhile."""
    from .solving.progress import ProgressLine, show_progress

    line = ProgressLine(is_utility=False, activity="Comparing")
    with show_progress(line):
        if url is not None:
            from .solving.remote import connect

            with connect(url) as connection:
                return connection.post("v1/compare", "conventional", body)
        from ..library.sizing import comparison_of_body

        return comparison_of_body(body, lambda activity: setattr(line, "activity", activity))
