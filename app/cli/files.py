"""This module reads the commands' input files, and checks the path of `--plot` before any slow work."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def _checked_picture(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in _PICTURE_SUFFIXES:
        raise typer.BadParameter(f"the name must end in one of {', '.join(_PICTURE_SUFFIXES)}.")
    if path is not None and not path.parent.is_dir():
        raise typer.BadParameter(f"there is no folder {str(path.parent)!r}.")
    return path


PlotOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.png",
        dir_okay=False,
        readable=False,
        callback=_checked_picture,
        help="Also draw who receives which views, as PNG, SVG or PDF.",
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
