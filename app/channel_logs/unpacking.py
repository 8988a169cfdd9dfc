"""Unpacking gzip files and zip archives of logs, within the limit on size."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator

from ..errors import InputError
from .table import MAX_UNPACKED_BYTES, LimitUsage

NamedFile = tuple[str, bytes]
ZIP_MARK = b"PK\x03\x04"
GZIP_MARK = b"\x1f\x8b"
MAX_MEMBERS = 10_000
# What zipfile and gzip raise for a damaged file, or one with a password.
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


def unpack(name: str, body: bytes, usage: LimitUsage) -> list[NamedFile]:
    """Return the logs in a file: the members of a zip archive, or else the file itself, without gzip."""
    try:
        files = [(name, body)]
        # A spreadsheet is a zip archive too, and lists its parts in one of these.
        if body.startswith(ZIP_MARK) and not re.search(rb"\[Content_Types]\.xml|META-INF/manifest", body):
            files = [
                (f"{name}/{path}" if name else path, content)
                for path, content in members(body, usage)
                if not re.search(r"(^|/)(\.[^./]|Thumbs\.db)|/$", path)  # folders, and a desktop's own files
            ]
            if not files:
                raise InputError("The zip archive holds no file.")
        return [_without_gzip(*file, usage) for file in files]
    except _DAMAGE:
        raise InputError("The archive is damaged or has a password. Send the logs that it holds.") from None


def members(body: bytes, usage: LimitUsage) -> Iterator[NamedFile]:
    """Yield the files of a zip archive. None is unpacked to more than the size that it states."""
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        listed = archive.infolist()
        methods = {member.compress_type for member in listed}
        if len(listed) > MAX_MEMBERS or methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise InputError(
                f"A zip archive may hold {MAX_MEMBERS:,} files, packed by Deflate. Pack it anew."
            )
        usage.add(unpacked_bytes=sum(member.file_size for member in listed))
        for member in listed:
            with archive.open(member) as packed:
                yield member.filename, packed.read(member.file_size)


def _without_gzip(name: str, body: bytes, usage: LimitUsage) -> NamedFile:
    if not body.startswith(GZIP_MARK):
        return name, body
    content = gzip.GzipFile(fileobj=io.BytesIO(body)).read(MAX_UNPACKED_BYTES + 1)
    usage.add(unpacked_bytes=len(content))
    return re.sub(r"(?i)\.gz$", "", name), content
