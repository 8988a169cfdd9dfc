"""`viewcast channels` shows the channel of each user in some logs."""

import json
from typing import Annotated

import typer

from . import log_options as log


def channels(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="A log for each user, or one for all. - is standard input."),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's answer and nothing else.")] = False,
    column: log.Column = None,
    kind: log.Kind = None,
    by: log.By = None,
    time: log.Time = None,
    where: log.Where = None,
    levels: log.Levels = None,
    missing: log.Missing = None,
    decimal: log.Decimal = None,
    separator: log.Separator = None,
    header_line: log.HeaderLine = None,
    encoding: log.Encoding = None,
    sheet: log.Sheet = None,
) -> None:
    """Read channel logs and show each user's channel."""
    options = log.LogFlags(
        column, kind, by, time, where, levels, missing, decimal, separator, header_line, encoding, sheet
    )
    answer = log.read_channels(files, options)
    if as_json:
        print(json.dumps(answer, separators=(",", ":")))
    else:
        from ..library.display.channel_table import print_channels

        print_channels(answer)
