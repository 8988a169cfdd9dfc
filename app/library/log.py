"""What reading logs takes and gives, in this process or on a service."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict

from ..errors import InputError, TooLargeError, quoted
from ..schemas.fields import Json
from ..schemas.limits import MAX_BODY_BYTES
from .bodies import RequestLike, as_data, given
from .errors import LogWarning

FilePath = str | PathLike[str]
LogFiles = FilePath | bytes | Iterable[FilePath] | Mapping[str, bytes]


class LogOptions(TypedDict, total=False):
    """The query options of /v1/channels/estimate, which `read_log` describes."""

    column: str | int | Sequence[str | int] | None
    kind: str | None
    by: str | int | Sequence[str | int] | None
    time: str | int | None
    where: str | Sequence[str] | None
    levels: int | None
    missing: str | float | Sequence[str | float] | None
    decimal: str | None
    separator: str | None
    header_line: int | None
    encoding: str | None
    sheet: str | None


class Log:
    """The channels that were read from logs.

    Attributes:
        user_ids, channels: The users, and each one's channel by its id, unless several columns were read.
        joint_channel: With `time`, or with several columns, the channel of all users together.
        samples, skipped, columns, warnings, data: Fields of /v1/channels/estimate, and its whole answer.
    """

    def __init__(self, data: Json) -> None:
        self.data = data
        self.samples: int = data["samples"]
        self.skipped: int = data["skipped"]
        self.columns: list[str] = data["columns"]
        self.warnings: list[str] = data["warnings"]
        self.joint_channel: Json | None = data.get("joint_channel")
        self.channels: dict[str, Json] = {user["id"]: user["channel"] for user in data.get("users") or ()}
        self.user_ids: list[str] = list(self.channels) or [own["column"] for own in data["summary"]]
        if data.get("channel"):
            self.channels = {self.user_ids[0]: data["channel"]}

    def to_request(self, cell: RequestLike, views: Iterable[float] | Mapping[str, float]) -> Json:
        """Return a copy of `cell` whose users are those of the logs, in place of any that it had.

        `views` has the view that each user wants, by id or in the order of `user_ids`. The joint channel is
        used if there is one.
        """
        request = as_data(cell)
        wanted = zip(self.user_ids, self._in_order(views), strict=True)
        users: list[Json] = [{"id": name, "view": view} for name, view in wanted]
        request.pop("joint_channel", None)
        if isinstance(request.get("user_defaults"), dict):
            request["user_defaults"].pop("channel", None)
        if self.joint_channel is not None:
            return as_data(request | {"users": users, "joint_channel": self.joint_channel})
        return as_data(request | {"users": [user | {"channel": self.channels[user["id"]]} for user in users]})

    def __repr__(self) -> str:
        count = len(self.user_ids)
        return (
            f"<Log of {count:,} user{'s' * (count != 1)}: {self.samples:,} samples, {self.skipped:,} skipped>"
        )

    def _in_order(self, views: Iterable[float] | Mapping[str, float]) -> list[float]:
        if isinstance(views, Mapping):
            for name in self.user_ids:
                if name not in views:
                    raise InputError(f"views has no entry for the user {quoted(name)} of the logs. Add it.")
            if len(views) > len(self.user_ids):
                other = next(name for name in views if name not in self.user_ids)
                raise InputError(f"The logs have no user {quoted(str(other))}. Remove it from views.")
            return [views[name] for name in self.user_ids]
        ordered = list(views) if isinstance(views, Iterable) else []
        if len(ordered) != len(self.user_ids):
            raise InputError(f"Give a list of views, one for each of the logs' {len(self.user_ids):,} users.")
        return ordered


def load_files(files: LogFiles) -> bytes | list[tuple[str, bytes]]:
    """Return one log's bytes as they are, or else the name and the content of each file."""
    if isinstance(files, bytes):
        return files
    if isinstance(files, Mapping):
        if not all(isinstance(name, str) and isinstance(body, bytes) for name, body in files.items()):
            raise InputError("A dict of logs maps each file's name to its bytes.")
        named = list(files.items())
    else:
        paths = files if isinstance(files, Iterable) and not isinstance(files, str) else [files]
        named, room = [], MAX_BODY_BYTES
        for path in paths:
            named.append(_load(path, room))
            room -= len(named[-1][1])
    if not named:
        raise InputError("Give at least one log. If a pattern was to find them, it matched no file.")
    return named


def query_of(options: LogOptions) -> Json:
    """Return the options that were given. Raises `InputError` for a name that is not one."""
    known = LogOptions.__annotations__
    for name in options.keys() - known.keys():
        raise InputError(f"There is no option {quoted(name)}. The options are {', '.join(known)}.")
    return as_data(given(**options))


def issue_warnings(log: Log) -> Log:
    """Issue each of a log's warnings as a `LogWarning` at the line that read it, and return the log."""
    for warning in log.warnings:
        warnings.warn(warning, LogWarning, stacklevel=3)
    return log


def _load(path: Any, room: int) -> tuple[str, bytes]:
    if not isinstance(path, str | PathLike):
        raise InputError(f"Give a log as a path or as bytes, not as {type(path).__name__}.")
    try:
        with Path(path).open("rb") as file:
            content = file.read(room + 1)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"Cannot read {quoted(str(path)[-60:])}: {cause}.") from None
    if len(content) > room:
        raise TooLargeError(f"The logs are over {MAX_BODY_BYTES >> 20} MB. Read less at a time.")
    return Path(path).name, content
