"""Reads one log or several, names their users, and gathers what was skipped or is in doubt."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import PurePosixPath

from ..errors import InputError, quoted
from ..model.limits import MAX_USERS
from .columns import MissingColumnError
from .plausibility import plausibility_warnings
from .quantities import Quantity
from .reader import ColumnQuery, UserRows, read_log_file
from .table import Dialect, LimitUsage
from .unpacking import NamedFile

MAX_WARNINGS = 20


@dataclass(frozen=True, eq=False)
class LogSamples:
    """The samples of all files. `names` are the columns read, and `found` all of the first file."""

    names: list[str]
    found: list[str]
    users: list[UserRows]
    skipped: Counter[str]
    warnings: list[str]


def read_logs(
    files: Sequence[NamedFile], query: ColumnQuery, quantity: Quantity, dialect: Dialect, usage: LimitUsage
) -> LogSamples:
    """Read each file as one user, or as several where `query.by` says so. A lone file may have no name."""
    logs = []
    for name, body in files:
        with naming_file(name):
            logs.append(read_log_file(body, query, quantity, dialect, usage))
    users: list[UserRows] = []
    skipped: Counter[str] = Counter()
    warned: dict[str, list[str]] = {}  # each warning, with the files that it holds for
    for (name, _), stem, log in zip(files, _stems([name for name, _ in files]), logs, strict=True):
        skipped += log.skipped
        warnings = [*log.warnings, *plausibility_warnings(log, quantity.name)]
        for series in log.series:
            skipped.update(series.skipped)
            user = "/".join(filter(None, [stem if len(files) > 1 or not query.by else "", series.id]))
            if series.is_whole.any():
                users.append(replace(series, id=user))
            else:
                warnings.append(f"The user {quoted(user)} has no sample, and was left out.")
        if (
            sum(series.skipped.total() - len(series.values) for series in log.series) + log.skipped.total()
            > 0
        ):
            warnings.append("Most rows were skipped. If a gap is an outage, this channel is too hopeful.")
        for warning in warnings:
            warned.setdefault(warning, []).append(name)
    if not users:
        raise InputError("No row has both a number and a value in the column that by= names.")
    if len(users) > MAX_USERS:
        raise InputError(f"The logs hold {len(users):,} users, and the limit is {MAX_USERS:,}. Send fewer.")
    said = [_about(text, names, len(files)) for text, names in warned.items()]
    if all(user.is_whole.sum() == 1 for user in users):
        said.append(
            "Each channel is one sample, so it has no fading, and a plan for it is too hopeful. If the "
            "samples are means, give each as the mean of a law, such as rayleigh."
        )
    if len(said) > MAX_WARNINGS:
        said[MAX_WARNINGS:] = [f"There are {len(said) - MAX_WARNINGS:,} more warnings."]
    return LogSamples(logs[0].names, logs[0].found, users, skipped, said)


@contextmanager
def naming_file(name: str) -> Iterator[None]:
    """Put a file's name, if it has one, before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        if not name:
            raise
        detail = f"In {_shown(name)}: {error.detail}"
        if isinstance(error, MissingColumnError):
            raise MissingColumnError(detail, error.columns) from None
        raise type(error)(detail) from None


def _shown(name: str) -> str:
    return quoted(name if len(name) <= 60 else "..." + name[-57:])


def _about(warning: str, names: list[str], files: int) -> str:
    if len(names) == files:
        return warning
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return f"In {', '.join(map(_shown, names[:3]))}{more}: {warning}"


def _stems(names: list[str]) -> list[str]:
    """Return each file's stem. Where stems repeat, all keep the folders that tell them apart."""
    paths = [PurePosixPath(name.replace("\\", "/").encode(errors="replace").decode()) for name in names]
    stems = [path.stem for path in paths]
    if len(set(stems)) < len(stems):
        folders = zip(*(path.parent.parts for path in paths), strict=False)
        shared = len(list(takewhile(lambda level: len(set(level)) == 1, folders)))
        stems = ["/".join([*path.parent.parts[shared:], path.stem]) for path in paths]
    stem, count = Counter(stems).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} files are named {quoted(stem)}. A name is a user's id, so give each its own."
        )
    return stems
