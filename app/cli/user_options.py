"""The flags with which a command takes its users from a spreadsheet, and reading a request with them."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError, InputErrors
from .files import read_input
from .log_options import FORMAT_FLAGS, as_flags

UsersOption = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="A CSV or xlsx file with a row for each viewer: id, view, and mean SNR or CQI."
    ),
]
FadingOption = Annotated[
    str | None,
    typer.Option(
        metavar="LAW", help="What a mean in --users stands for: rayleigh (the default), rician:K or none."
    ),
]


def format_options(*values: str | int | None) -> dict[str, Any]:
    """Return the format flags that were given, by name. `values` are in the order of `FORMAT_FLAGS`."""
    return {name: value for name, value in zip(FORMAT_FLAGS, values, strict=True) if value is not None}


def read_request(
    file: str | None, users: str | None, fading: str | None, options: Mapping[str, Any], table: Path | None
) -> tuple[bytes, list[str]]:
    """Return the request in `file` with the viewers in `users`, and the warnings for its answer.

    `options` are further arguments of `read_users`. `table` is the file that the command will write.
    """
    if file and Path(file).suffix.lower() in (".csv", ".tsv", ".xlsx") and b"{" not in read_input(file)[:16]:
        raise InputError(f"The first file is the request, as JSON. Give the viewers as --users {file}.")
    if users is None:
        for name in [*options, *["fading"] * (fading is not None)]:
            raise InputError(f"--{name.replace('_', '-')} goes with a list of viewers. Name it with --users.")
        return read_input(file), []
    if users == "-" and file in (None, "-"):
        raise InputError("Standard input can hold the request or the viewers, not both.")
    if table is not None and table.resolve() == Path(users).resolve():
        raise InputError("--table would overwrite the list of viewers. Give it another name.")
    # Imported here, so that --help does not load them.
    from ..library.user_list import read_users
    from ..schemas.decoding import decode

    cell, content = decode(read_input(file)), read_input(users)
    try:
        with warnings.catch_warnings(action="ignore"):  # the answer carries them instead
            listed = read_users(content, fading, **options)
        request = listed.to_request(cell)
    except InputError as error:
        if isinstance(error, InputErrors) and (name := error.pointer[1:]) in options:
            raise InputError(f"--{name.replace('_', '-')}: {error.detail}") from None
        raise error if error.pointer else InputError(as_flags(error.detail)) from None
    return json.dumps(request, separators=(",", ":")).encode(), list(map(as_flags, listed.warnings))
