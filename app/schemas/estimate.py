"""The query and the answer of /v1/channels/estimate."""

from typing import Annotated, Literal

from pydantic import Field

from app.errors import InputError, quoted
from app.channel_logs.levels import distinct, merge
from app.channel_logs.numbers import DecimalMark
from app.channel_logs.reader import Dialect, Quantity, Samples
from app.channel_logs.text import MAX_LINES
from app.model.channels import MAX_LISTED_STATES
from app.schemas.channels import Channel, Form, JointChannel
from app.schemas.fields import ANY_CASE, Body, Json, Within
from app.schemas.limits import MAX_USERS

# Narrower than a request allows: a value beyond these is a logger's mark for a gap, or the wrong column.
RANGES: dict[Form, tuple[float, float]] = {
    "gains": (0, 1e9),
    "gains_db": (-300, 90),
    "snr_db": (-100, 100),
    "cqi": (0, 15),
}
MAX_LISTED_CAUSES = 20

Text = Annotated[str, Field(min_length=1, max_length=256)]


class EstimateQuery(Body):
    column: Annotated[list[Text], Field(max_length=MAX_USERS)] = Field(default_factory=list)
    """The column's name, in any letter case. Repeat it, in the users' order, for a joint channel.
    Where a name occurs twice, `SNR:2` is the second."""
    kind: Annotated[Form, ANY_CASE] | None = None
    """What the column holds. Required."""
    levels: Annotated[int, Within(1, MAX_LISTED_STATES)] = MAX_LISTED_STATES
    """The most states to return. Beyond this, nearby values are merged."""
    missing: Annotated[list[Text], Field(max_length=100)] = Field(default_factory=list)
    """A further value that stands for no measurement, such as -200. May be repeated."""
    decimal: Annotated[DecimalMark, ANY_CASE] | None = None
    """The decimal mark, where the file leaves it open."""
    separator: Annotated[Literal["comma", "semicolon", "tab", "pipe", "space"], ANY_CASE] | None = None
    """What parts the columns. All but `space` are found without this."""
    header_line: Annotated[int, Within(1, MAX_LINES)] | None = None
    """The header's line, from 1. By default it is the first that names the columns."""
    encoding: Annotated[str, Field(min_length=1, max_length=40)] | None = None
    """The code page, such as cp1251, of a file that is not Unicode and has names beyond Western letters."""

    def to_dialect(self) -> Dialect:
        return Dialect(self.encoding, self.separator, self.decimal, self.header_line, self.missing)

    def to_quantity(self) -> Quantity:
        if self.kind is None and self.column:
            raise InputError(f"Give kind= to say what the column holds: one of {', '.join(RANGES)}.")
        # With no column the reader's answer is the list of columns, whatever the kind.
        kind = self.kind or "gains"
        return Quantity(kind, *RANGES[kind])


class ColumnSummary(Body):
    """The samples of one column, before any are merged."""

    column: str
    min: float
    max: float
    mean: float


class EstimateAnswer(Body):
    """One of `channel` and `joint_channel`, ready to paste into a request, and what was read."""

    channel: Channel | None = None
    joint_channel: JointChannel | None = None
    samples: int
    """Rows with a number in every column asked for."""
    skipped: int
    """Other rows, not counting empty ones, remarks and repeats of the header."""
    skipped_by_text: dict[str, int]
    """The commonest texts for which rows were skipped."""
    summary: list[ColumnSummary]
    columns: list[str]
    """Every named column of the log."""
    warnings: list[str]


def render_estimate(samples: Samples, kind: str, levels: int) -> Json:
    states, counts = distinct(samples.values)
    warnings = []
    if len(states) > levels:
        seen = len(states)
        states, counts = merge(states, counts, levels, is_linear=kind == "gains")
        warnings.append(f"{seen:,} distinct states were merged into {len(states):,}.")
    skipped = samples.skipped.total()
    if skipped > len(samples.values):
        warnings.append("Most rows were skipped. If a gap is an outage, this channel is too hopeful.")
    is_joint = len(samples.names) > 1
    channel = {kind: (states if is_joint else states[:, 0]).tolist(), "counts": counts.tolist()}
    causes = samples.skipped.most_common(MAX_LISTED_CAUSES)
    return {
        "joint_channel" if is_joint else "channel": channel,
        "samples": len(samples.values),
        "skipped": skipped,
        "skipped_by_text": {quoted(text)[1:-1]: rows for text, rows in causes},
        "summary": [
            {"column": name, "min": float(own.min()), "max": float(own.max()), "mean": float(own.mean())}
            for name, own in zip(samples.names, samples.values.T, strict=True)
        ],
        "columns": samples.found,
        "warnings": warnings,
    }
