"""Reading the commands' input files, and checking the paths of their output files before any slow work."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError


def _checked_output(*suffixes: str) -> Callable[[Path | None], Path | None]:
    def check(path: Path | None) -> Path | None:
        if path is not None and path.suffix.lower() not in suffixes:
            raise typer.BadParameter(f"the name must end in one of {', '.join(suffixes)}.")
        if path is not None and not path.parent.is_dir():
            raise typer.BadParameter(f"there is no folder {str(path.parent)!r}.")
        return path

    return check


PlotOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.png",
        dir_okay=False,
        readable=False,
        callback=_checked_output(".png", ".svg", ".pdf"),
        help="Also draw the result, as PNG, SVG or PDF.",
    ),
]
TableOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.xlsx",
        dir_okay=False,
        readable=False,
        callback=_checked_output(".csv", ".xlsx"),
        help="Also write a row for each user, as CSV or xlsx. An xlsx file has the views too.",
    ),
]


def read_input(file: str | None) -> bytes:
    """Return the content of a file, or of standard input if `file` is `-` or None.

    With no name and a terminal as standard input, this raises `InputError` instead of waiting for input.
    """
    if file is None and sys.stdin.isatty():
        raise InputError("Name a file, or pipe one to standard input.")
    if file is None or file == "-":
        return sys.stdin.buffer.read()
    try:
        return Path(file).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error
