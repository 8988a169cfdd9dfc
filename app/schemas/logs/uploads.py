"""Splits a multipart body into its files."""

import io
from urllib.parse import unquote

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from ...channel_logs.unpacking import NamedFile
from ...errors import InputError, TooLargeError
from ..limits import MAX_USERS

_EXAMPLE = "as in: curl -F file=@a.csv -F file=@b.csv URL"


def is_multipart(content_type: str) -> bool:
    """Return whether a Content-Type header announces a multipart body."""
    return content_type.strip().lower().startswith("multipart/")


def split_files(body: bytes, content_type: str) -> list[NamedFile]:
    """Return the name and the content of each part of a multipart body, in their order."""
    parts: list[tuple[bytearray, io.BytesIO]] = []  # each part's header lines, and its content
    ended = []

    def begin() -> None:
        if len(parts) == MAX_USERS:
            raise TooLargeError(f"The body has over {MAX_USERS:,} files. Send fewer.")
        parts.append((bytearray(), io.BytesIO()))

    def add_to_header(data: bytes, start: int, end: int) -> None:
        parts[-1][0].extend(data[start:end])

    def add_to_content(data: bytes, start: int, end: int) -> None:
        parts[-1][1].write(data[start:end])

    try:
        MultipartParser(
            parse_options_header(content_type)[1][b"boundary"],
            {
                "on_part_begin": begin,
                "on_header_field": add_to_header,
                "on_header_value": lambda data, start, end: parts[-1][0].extend(b":" + data[start:end]),
                "on_header_end": lambda: parts[-1][0].extend(b"\n"),
                "on_part_data": add_to_content,
                "on_end": lambda: ended.append(True),
            },
        ).write(body)
        names = [_file_name(bytes(header)) for header, _ in parts]
    except (FormParserError, KeyError, ValueError):
        ended.clear()
    if not ended:
        raise InputError(
            f"The multipart body is cut short, or does not match its boundary. Send it {_EXAMPLE}"
        )
    if not parts or not all(names):
        raise InputError(f"Each part must be a file with a name, and options go in the query, {_EXAMPLE}")
    return [(name, content.getvalue()) for name, (_, content) in zip(names, parts, strict=True)]


def _file_name(header: bytes) -> str:
    """Return the file name in a part's header lines, or an empty string if there is none."""
    for line in header.split(b"\n"):
        field, _, value = line.partition(b":")
        if field.lower() == b"content-disposition":
            raw = parse_options_header(value)[1].get(b"filename", b"")
            try:
                name = raw.decode()
            except UnicodeDecodeError:
                name = raw.decode("cp1252", "replace")
            # Browsers and curl escape these three characters, and no others.
            for escape in ("%22", "%0D", "%0A"):
                name = name.replace(escape, unquote(escape))
            return name
    return ""
