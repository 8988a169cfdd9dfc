"""Describes a log's columns from its first rows, and suggests how to read it."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats
from . import names
from .formats import open_table
from .labels import Labels
from .numbers import is_unavailable, normalise_cell, parse_both_marks
from .plausibility import GAP_MARKS, has_several_layers, likely_kind, user_column
from .quantities import QUANTITIES, Kind
from .table import Dialect, LimitUsage

SHOWN_CELLS = 5
SHOWN_CHARACTERS = 60
_PREFERENCE: list[Kind] = ["snr_db", "snr", "cqi", "gains_db", "path_loss_db", "gains"]


@dataclass(frozen=True)
class ColumnDescription:
    """The description of one column. `column` is the text by which an option names it."""

    column: str
    values: list[str]
    min: float | None
    max: float | None
    kind: Kind | None
    is_uplink: bool


@dataclass(frozen=True)
class Suggestion:
    """The options that probably read a log right. Each is None where nothing speaks for it."""

    column: str | None
    kind: Kind | None
    by: str | None
    time: str | None
    where: str | None


@dataclass(frozen=True)
class Preview:
    """A preview holds a log's column names, a description of each column, and the options to preselect."""

    columns: list[str]
    preview: list[ColumnDescription]
    suggested: Suggestion
    warnings: list[str]


def preview_log(body: bytes, dialect: Dialect, usage: LimitUsage) -> Preview:
    """Describe one file from its first rows."""
    table = open_table(body, [], dialect, usage)
    named = [(place, cells) for place, cells in enumerate(table.examples()) if table.columns.cells[place]]
    examples = {table.columns.option_value(place): cells for place, cells in named}
    found = table.columns.names
    described = [
        _describe(table.columns.option_value(place), name, cells, is_uplink, dialect, table.states_decibels)
        for (place, cells), name, is_uplink in zip(named, found, names.uplink_columns(found), strict=True)
    ]
    return Preview(found, described, _suggest(described, examples), table.warnings)


def _describe(
    column: str, name: str, cells: list[str], is_uplink: bool, dialect: Dialect, states_decibels: bool
) -> ColumnDescription:
    shown = [cell[:SHOWN_CHARACTERS] for cell in cells[:SHOWN_CELLS]]
    values = _numbers(cells, dialect)
    if not len(values):
        return ColumnDescription(column, shown, None, None, None, is_uplink)
    if kind := names.kind_named(name):
        kind = "gains_db" if kind == "gains" and values.min() < 0 else kind
        kind = likely_kind(name, values, kind, states_decibels)
        if not QUANTITIES[kind].least <= np.median(values) <= QUANTITIES[kind].most:
            kind = None
    return ColumnDescription(column, shown, float(values.min()), float(values.max()), kind, is_uplink)


def _numbers(cells: list[str], dialect: Dialect) -> Floats:
    missing = set(map(normalise_cell, dialect.missing))
    read = np.array(
        [parse_both_marks(cell) for cell in map(normalise_cell, cells) if cell not in missing]
    ).reshape(-1, 2)
    point, comma = read.T
    is_comma = dialect.decimal == "comma" or np.isnan(comma).sum() < np.isnan(point).sum()
    values = comma if is_comma and dialect.decimal != "point" else point
    values = values[np.isfinite(values)]
    return np.asarray(values[~is_unavailable(values)])


def _suggest(described: list[ColumnDescription], examples: dict[str, list[str]]) -> Suggestion:
    def rank(column: ColumnDescription) -> tuple[bool, bool, int]:
        is_unused = column.min == column.max and column.min in GAP_MARKS
        is_marked = names.direction_of(column.column) == "downlink"
        return is_unused, not is_marked, _PREFERENCE.index(column.kind or "gains")

    is_layered = any(names.is_rank(name) and has_several_layers(cells) for name, cells in examples.items())
    unfit = (None, "cqi") if is_layered else (None,)
    best = min(
        (own for own in described if own.kind not in unfit and not own.is_uplink), key=rank, default=None
    )
    ids = [
        Labels.of(column, cells, np.arange(len(cells)))
        for column, cells in examples.items()
        if names.is_user_id(column)
    ]
    users = user_column(ids)
    downlinks = (
        f"{column}:{cell}"
        for column, cells in examples.items()
        if names.holds_directions(cells)
        for cell in cells
        if names.direction_of(cell) == "downlink"
    )
    return Suggestion(
        column=best.column if best else None,
        kind=best.kind if best else None,
        by=users.column if users else None,
        time=next(filter(names.is_time, examples), None),
        where=next(downlinks, None),
    )
