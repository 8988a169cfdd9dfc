"""The flags with which `channels` and `solve` read logs, and the reading itself."""

import re
import sys
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any

import typer

from ..errors import InputError, InputErrors
from ..library.display.formatting import escape_controls
from .files import read_input


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading logs", show_default=False)


Column = Annotated[
    list[str] | None, _option("NAME", "The column to read. By default, the likeliest downlink one.")
]
Kind = Annotated[str | None, _option("NAME", "snr_db, snr, cqi, gains_db, path_loss_db or gains.")]
By = Annotated[list[str] | None, _option("COLUMN", "Split a log into users by this column.")]
Time = Annotated[str | None, _option("COLUMN", "Join the users on these time stamps.")]
Where = Annotated[list[str] | None, _option("COLUMN:VALUE", "Keep only these rows.")]
Levels = Annotated[int | None, _option("N", "The most states in a channel.")]
Missing = Annotated[list[str] | None, _option("VALUE", "A further value that stands for no measurement.")]
Decimal = Annotated[str | None, _option("MARK", "point or comma, where the file leaves it open.")]
Separator = Annotated[str | None, _option("NAME", "comma, semicolon, tab, pipe or space.")]
HeaderLine = Annotated[int | None, _option("N", "The header's line, or 0 for no header.")]
Encoding = Annotated[str | None, _option("NAME", "The code page of a file that is not Unicode.")]
Sheet = Annotated[str | None, _option("NAME", "The sheet of a workbook.")]
# These say how a file is written, so they hold for a list of viewers too.
FORMAT_FLAGS = ("decimal", "separator", "header_line", "encoding", "sheet")


@dataclass(frozen=True)
class LogFlags:
    """The flags for the query options of /v1/channels/estimate, with None for those not given."""

    column: list[str] | None
    kind: str | None
    by: list[str] | None
    time: str | None
    where: list[str] | None
    levels: int | None
    missing: list[str] | None
    decimal: str | None
    separator: str | None
    header_line: int | None
    encoding: str | None
    sheet: str | None

    @property
    def given(self) -> dict[str, Any]:
        """The value of each flag that was given, by its name."""
        return {name: value for name, value in asdict(self).items() if value not in (None, [])}


# A quoted text is the caller's own, and is matched only so that it stays as it is.
_QUERY_OPTION = re.compile(rf'"[^"]*"|(?<= )(fading|{"|".join(LogFlags.__annotations__)})=( (?=[a-z]))?')


def as_flags(message: str) -> str:
    """Return a message of the reader with its query options written as flags: `by=rnti` is `--by=rnti`."""

    def flag(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        has_value = not match[2] and match.string[match.end() : match.end() + 2] not in (".", ". ", ": ")
        return "--" + match[1].replace("_", "-") + ("=" if has_value else match[2] or "")

    return _QUERY_OPTION.sub(flag, f" {message}")[1:]


def read_channels(files: list[str], options: LogFlags) -> dict[str, Any]:
    """Return the estimate for these files. A column or kind that was left out is chosen, and announced."""
    from ..operations.channels import estimate_channels  # slow to load, and --help does not need it

    logs = [("stdin" if file == "-" else file, read_input(file)) for file in files]
    try:
        if not options.column or not options.kind:
            options = _with_suggestions(options, estimate_channels(logs[:1], **options.given, preview=True))
        answer = estimate_channels(logs, **options.given)
    except InputErrors as error:
        flag = error.pointer.split("/")[1].replace("_", "-")
        raise InputError(f"--{flag}: {error.detail}") from None
    except InputError as error:
        raise InputError(as_flags(error.detail)) from None
    return answer | {"warnings": list(map(as_flags, answer["warnings"]))}


def _with_suggestions(options: LogFlags, preview: dict[str, Any]) -> LogFlags:
    """Return the flags with any missing column and kind taken from the log's preview."""
    from ..channel_logs.columns import normalise_name

    column = options.column[0] if options.column else preview["suggested"]["column"]
    if column is None:
        return options  # the reader's refusal lists the columns
    kinds = (
        other["kind"]
        for other in preview["preview"]
        if normalise_name(other["column"]) == normalise_name(column)
    )
    kind = options.kind or next(kinds, None)
    if kind is not None:
        print(
            escape_controls(f"Reading {column} as {kind}. --column and --kind choose otherwise."),
            file=sys.stderr,
        )
    return replace(options, column=options.column or [column], kind=kind)
