"""The operations that turn logs into channels."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

from ..channel_logs.joining import join_on_time
from ..channel_logs.preview import preview_log
from ..channel_logs.table import LimitUsage
from ..channel_logs.unpacking import NamedFile, unpack
from ..channel_logs.users import naming_file, read_logs
from ..errors import InputError, TooLargeError
from ..schemas.fields import Json
from ..schemas.limits import MAX_BODY_BYTES
from ..schemas.logs.estimate import EstimateQuery, render_estimate
from ..schemas.logs.uploads import is_multipart, split_files
from ..schemas.parsing import parse
from .context import Context

_REPEATABLE = ("column", "by", "where", "missing")


def estimate_channels(logs: bytes | Iterable[NamedFile], **options: Any) -> Json:
    """Return what /v1/channels/estimate answers for these logs and query options. Raises `InputError`.

    `logs` is one file's bytes, read like a plain body, or pairs of a name and bytes, read like a multipart
    body. An option that may be repeated takes one value or a list, and None leaves an option out.

        estimate_channels([("a.csv", a), ("b.csv", b)], column="dl_cqi", kind="cqi", time="Timestamp")
    """
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & _REPEATABLE:
        values = given[name] if isinstance(given[name], list | tuple) else [given[name]]
        given[name] = list(map(_as_text, values))
    if "time" in given:
        given["time"] = _as_text(given["time"])
    return _estimate(logs if isinstance(logs, bytes) else list(logs), parse(EstimateQuery, given))


def estimate_request(context: Context, query: EstimateQuery, body: bytes, content_type: str) -> Json:
    """Return the answer to a body that is one log, or a multipart body with a log for each user."""
    return _estimate(split_files(body, content_type) if is_multipart(content_type) else body, query)


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float) else value


def _estimate(logs: bytes | list[NamedFile], query: EstimateQuery) -> Json:
    """Return the estimate or the preview for one unnamed log, or for several named ones."""
    sent = [("", logs)] if isinstance(logs, bytes) else logs
    if not sent:
        raise InputError("Give at least one log.")
    if sum(len(body) for _, body in sent) > MAX_BODY_BYTES:
        raise TooLargeError(f"The logs are over {MAX_BODY_BYTES >> 20} MB. Send less at a time.")
    usage, files = LimitUsage(), []
    for name, body in sent:
        with naming_file(name):
            files += unpack(name, body, usage)
    if query.preview:
        with naming_file(files[0][0]):
            return asdict(preview_log(files[0][1], query.to_dialect(), usage))
    # The columns of one file are users themselves, whether or not the file has a name.
    has_users = bool(query.by) or len(files) > 1 or (not isinstance(logs, bytes) and len(query.column) < 2)
    quantity = query.to_quantity()
    reading = read_logs(files, query.to_column_query(has_users), quantity, query.to_dialect(), usage)
    if not query.time:
        return render_estimate(reading, quantity, query.levels, has_users)
    joined, warnings = join_on_time(reading.users, query.decimal)
    reading = replace(reading, warnings=reading.warnings + warnings)
    return render_estimate(reading, quantity, query.levels, has_users, joined)
