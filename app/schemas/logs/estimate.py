"""The query and the answers of /v1/channels/estimate."""

from collections import Counter
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...channel_logs.levels import distinct_states, merge_states
from ...channel_logs.numbers import DecimalMark
from ...channel_logs.quantities import QUANTITIES, Kind, Quantity
from ...channel_logs.reader import ColumnQuery
from ...channel_logs.table import Dialect
from ...channel_logs.text import MAX_LINES
from ...channel_logs.users import LogSamples
from ...errors import InputError, quoted
from ...model.arrays import Floats
from ...model.channels import MAX_LISTED_STATES
from ...model.decibels import OUTAGE_DB
from ..fields import ANY_CASE, Body, Json, Within
from ..limits import MAX_ID_LENGTH, MAX_USERS
from ..request.channels import Channel, JointChannel

MAX_LISTED_CAUSES = 20

Text = Annotated[str, Field(min_length=1, max_length=256)]


class EstimateQuery(Body):
    """The query parameters, which say how to read the logs."""

    column: Annotated[list[Text], Field(max_length=MAX_USERS)] = Field(
        default_factory=list, json_schema_extra={"example": ["SNR"]}
    )
    """Give the column's name, in any letter case, or its position from 1 in a log with no header. Repeat
    it, in the users' order, for a joint channel. Where a name occurs twice, `SNR:2` is the second."""
    kind: Annotated[Kind, ANY_CASE] | None = Field(default=None, json_schema_extra={"example": "snr_db"})
    """This says what the column holds, and is required. `snr` is returned as `snr_db`, and `path_loss_db`
    as `gains_db`."""
    by: Annotated[list[Text], Field(max_length=4)] = Field(default_factory=list)
    """This column holds the users' ids, and each user gets a channel. Repeat it where an id needs several
    columns."""
    time: Text | None = None
    """This column holds time stamps, on which the users are also joined into a `joint_channel`."""
    where: Annotated[list[Text], Field(max_length=100)] = Field(default_factory=list)
    """COLUMN:VALUE keeps only the rows with that value. If it is repeated, a row must match one value for
    each column named."""
    levels: Annotated[int, Within(1, MAX_LISTED_STATES)] = MAX_LISTED_STATES
    """A channel has at most this many states. Beyond that, nearby values are merged."""
    missing: Annotated[list[Text], Field(max_length=100)] = Field(default_factory=list)
    """This value, such as -200, also stands for a missing measurement. It may be repeated."""
    decimal: Annotated[DecimalMark, ANY_CASE] | None = None
    """Give the decimal mark if it cannot be told from the file."""
    separator: Annotated[Literal["comma", "semicolon", "tab", "pipe", "space"], ANY_CASE] | None = None
    """Give the separator between columns if it cannot be told from the file."""
    header_line: Annotated[int, Within(0, MAX_LINES)] | None = None
    """The header is on this line, counted from 1, and 0 means that there is none. By default it is the
    first line that names the columns."""
    encoding: Annotated[str, Field(min_length=1, max_length=40)] | None = None
    """Give the code page, such as cp1251, if the file is not Unicode and has names in non-Western letters."""
    sheet: Text | None = None
    """This sheet of a workbook is read. By default it is the first visible one that holds the columns."""
    preview: bool = False
    """Describe the columns of the first file and suggest options, instead of reading a channel."""

    def to_dialect(self) -> Dialect:
        """Return the options that describe the file's format."""
        return Dialect(
            self.encoding, self.separator, self.decimal, self.header_line, self.missing, self.sheet
        )

    def to_column_query(self, has_users: bool) -> ColumnQuery:
        """Return what to read. `has_users` says that `by` or named files give a channel for each user."""
        if len(self.column) > 1 and (has_users or self.time):
            raise InputError(
                "Several columns are already the users of one joint channel. With by=, time= or a file for "
                "each user, give one column."
            )
        if self.time and not has_users:
            raise InputError("time= joins several users. Give by= too, or send a file for each user.")
        return ColumnQuery(self.column, self.by, self.time, self.where)

    def to_quantity(self) -> Quantity:
        """Return the quantity that `kind` names. Raises `InputError` if a column is given without it."""
        if self.kind is None and self.column:
            raise InputError(f"Give kind= to say what the column holds: one of {', '.join(QUANTITIES)}.")
        # With no column the reader's answer is the list of columns, whatever the kind.
        return QUANTITIES[self.kind or "gains"]


class ColumnSummary(Body):
    """The samples of one column, in the channel's form and before any are merged."""

    column: str
    min: float
    max: float
    mean: float
    outages: int | None = None
    """This many samples in decibels are outages, which the other figures leave out. It is absent if there
    are none."""


class UserEstimate(Body):
    """One user's channel."""

    id: str
    """The id is the value in the `by` column, or the file's name without its extension."""
    channel: Channel
    samples: int
    skipped: int
    summary: ColumnSummary


class EstimateAnswer(Body):
    """Channels that are ready to paste into a request, and what was read."""

    channel: Channel | None = None
    """This is present when one column of one log is read."""
    users: list[UserEstimate] | None = None
    """This is present with `by`, or with a file for each user."""
    joint_channel: JointChannel | None = None
    """This is present for several columns, or with `time`. With `time`, its values are in the order of
    `users`."""
    joint_samples: int | None = None
    """With `time`, this counts the moments at which every user has a sample."""
    samples: int
    """This counts the rows, over all users, that have a number in every column asked for."""
    skipped: int
    """This counts the other rows, but not empty ones, remarks, repeats of the header or those that `where`
    drops."""
    skipped_by_text: dict[str, int]
    """This counts the skipped rows for each of the commonest texts that caused a skip."""
    summary: list[ColumnSummary]
    columns: list[str]
    """This lists every named column of the log, or of the first of several logs."""
    warnings: list[str]


class ColumnPreview(Body):
    """One column, judged by its first 200 rows."""

    column: str
    """Use this text to name the column in an option."""
    values: list[str]
    """The first five cells, as the file has them."""
    min: float | None
    max: float | None
    kind: Kind | None
    """The name and the values suggest this kind. It is null for a column that does not seem to measure a
    channel."""
    is_uplink: bool


class SuggestedOptions(Body):
    """The query options that the log suggests. Each is null where there is no suggestion."""

    column: str | None
    """An uplink column is never suggested."""
    kind: Kind | None
    by: str | None
    time: str | None
    where: str | None


class PreviewAnswer(Body):
    """The answer with `preview`."""

    columns: list[str]
    preview: list[ColumnPreview]
    suggested: SuggestedOptions
    warnings: list[str]


def render_estimate(
    reading: LogSamples, quantity: Quantity, levels: int, has_users: bool, joined: Floats | None = None
) -> Json:
    """Return the answer for a reading. `joined` has a column for each user, if they were joined on time."""
    each = [quantity.to_form(user.values) for user in reading.users]
    samples, warnings = np.concatenate(each), list(reading.warnings)
    answer: Json = {}
    if has_users:
        answer["users"] = _users(reading, each, quantity.form, levels, warnings)
    rows = quantity.to_form(joined) if joined is not None else None if has_users else samples
    if rows is not None:
        is_joint = has_users or len(reading.names) > 1
        channel, seen = _channel(rows, quantity.form, levels, is_joint)
        answer["joint_channel" if is_joint else "channel"] = channel
        if seen > levels:
            warnings.append(f"{seen:,} distinct {'joint ' * has_users}states were merged into {levels:,}.")
    if joined is not None:
        answer["joint_samples"] = len(joined)
    causes: Counter[str] = Counter()
    for text, count in reading.skipped.most_common(MAX_LISTED_CAUSES):
        causes[quoted(text)[1:-1]] += count
    return answer | {
        "samples": len(samples),
        "skipped": reading.skipped.total(),
        "skipped_by_text": dict(causes),
        "summary": [_summary(name, own) for name, own in zip(reading.names, samples.T, strict=True)],
        "columns": reading.found,
        "warnings": warnings,
    }


def _users(
    reading: LogSamples, each: list[Floats], form: str, levels: int, warnings: list[str]
) -> list[Json]:
    """Return each user's estimate, and add to `warnings` if any states were merged."""
    users, merged = [], []
    for user, values in zip(reading.users, each, strict=True):
        if not 0 < len(user.id) <= MAX_ID_LENGTH:
            raise InputError(
                f"The id {quoted(user.id)} must have 1 to {MAX_ID_LENGTH} characters. Rename it."
            )
        channel, seen = _channel(values, form, levels, is_joint=False)
        if seen > levels:
            merged.append(seen)
        users.append(
            {
                "id": user.id,
                "channel": channel,
                "samples": len(values),
                "skipped": user.skipped.total(),
                "summary": _summary(reading.names[0], values[:, 0]),
            }
        )
    if merged:
        warnings.append(f"Up to {max(merged):,} distinct states of a user were merged into {levels:,}.")
    return users


def _channel(values: Floats, form: str, levels: int, is_joint: bool) -> tuple[Json, int]:
    """Return a channel of at most `levels` states, and the number of distinct states before merging."""
    states, counts = distinct_states(values)
    seen = len(states)
    if seen > levels:
        states, counts = merge_states(states, counts, levels, is_linear=form == "gains")
    return {form: (states if is_joint else states[:, 0]).tolist(), "counts": counts.tolist()}, seen


def _summary(name: str, values: Floats) -> Json:
    outages = int((values == OUTAGE_DB).sum())
    own = values[values != OUTAGE_DB] if outages < len(values) else values
    summary = {"column": name, "min": float(own.min()), "max": float(own.max()), "mean": float(own.mean())}
    return summary | ({"outages": outages} if outages else {})
