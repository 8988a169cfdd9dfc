"""Reading a spreadsheet with a row for each viewer into the users of a request."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, quoted
from ..model.limits import MAX_USERS
from . import names
from .columns import MissingColumnError, normalise_name
from .formats import open_table
from .labels import label_text
from .numbers import DecimalMark, is_gap, marks_shown, normalise_cell, parse_both_marks
from .quantities import QUANTITIES, Kind
from .series import series_in
from .table import Dialect, LimitUsage, LogTable
from .unpacking import unpack

Cells = dict[str, str]  # of one row, by field

# The names of each field's column, as words and without a unit. An earlier name goes before a later one.
_NAMES = {
    "id": ["id", "(user|viewer|ue|seat) ?id", "user|viewer|ue", "seat( no| number)?", "(user |viewer )?name"],
    "view": ["view", "(wanted|requested) view|view (id|no|number|wanted)|wants", "camera"],
    "max_distance": ["max(imum)? distance|quality level"],
    "synthesis_energy_j": ["synthesis( energy)?"],
    "energy_budget_j": ["(energy )?budget"],
    "drop_cost_j": ["drop( cost)?"],
    "utility": ["utility"],
    "k_factor": ["(rician )?k factor|rician k"],
}
_UNIT = re.compile(r"[(\[](.+)[)\]]$|[ _/]([mµμu]?J|m?W|dB)$", re.IGNORECASE)
_JOULES = {"": 1, "j": 1, "mj": 1e-3, "μj": 1e-6, "uj": 1e-6}
_CHANNELS: tuple[Kind, ...] = ("snr_db", "snr", "cqi", "gains_db", "path_loss_db", "gains")
_NO_VIEWER = re.compile(r"#\s.*|((grand |sub)?totals?|sum|average|avg|mean|median|count):?", re.IGNORECASE)


@dataclass(frozen=True)
class ListedUsers:
    """The users of a list, each with a channel of one value, and the place of each in the file."""

    users: list[dict[str, Any]]
    k_factors: list[float | None]
    rows: list[int]
    columns: dict[str, str]  # the column's name, by the user's field
    warnings: list[str]

    def located(self, error: InputError) -> InputError:
        """Return an error about a request that holds these users, with its row and column if it has them."""
        match = re.match(r"/users/(\d+)/(\w+)", error.pointer)
        if match is None:
            return error
        if match[2] == "channel" and self.columns["channel"] == "channel":
            wanted = "Head one with SNR, SINR, CQI, Path loss or Gain."
            return InputError(" ".join([f"No column gives the viewers' channels. {wanted}", *self.warnings]))
        detail = re.sub(r"/users/(\d+)", lambda other: f"row {self.rows[int(other[1])]}", error.detail)
        return _fault(self.rows[int(match[1])], self.columns.get(match[2], match[2]), detail)


def read_user_list(body: bytes, dialect: Dialect) -> ListedUsers:
    """Read a list of viewers. Raises `InputError` with the row and the column of a faulty cell."""
    table = _open(body, dialect)
    table.keeps_every_row = True
    places = _places(table)
    columns = {field: table.columns.cells[place] for field, place in places.items()}
    warnings = table.warnings
    if unused := [quoted(name) for name in table.columns.names if name not in columns.values()]:
        warnings.append(f"These columns name no field of a user, and were not read: {_some(unused)}.")
    rows: list[tuple[int, Cells]] = []
    remarks = []
    for row, (*own, first) in table.rows(list(places.values()), [0]):
        cells = dict(zip(places, own, strict=True))
        values = [cell for field, cell in cells.items() if field != "id" and cell.strip()]
        # Units may stand under the header, and a note in the first cell of any row.
        is_note = all(map(is_gap, values)) and (not rows or values in ([], [first]))
        if is_note or _NO_VIEWER.fullmatch(first.strip()):
            remarks.append(f"{row} ({quoted(first.strip())})")
        else:
            rows.append((row, cells))
        if len(rows) > MAX_USERS:
            raise InputError(f"The list has over {MAX_USERS:,} viewers. Send a part of it.")
    if not rows:
        raise InputError(f"No row with a view follows the header {table.columns.source}.")
    if remarks := remarks + list(map(quoted, table.skipped)):
        warnings.append(f"These rows were taken for no viewers: {_some(remarks)}.")
    every = [cell for _, cells in rows for field, cell in cells.items() if field != "id"]
    shown = marks_shown(np.array([parse_both_marks(normalise_cell(cell)) for cell in every]))
    mark = dialect.decimal or (shown[0] if len(shown) == 1 else None)
    reader = _RowReader(columns, mark, table.has_decimal_point and not dialect.decimal)
    users = [reader.user(row, cells) for row, cells in rows]
    k_factors = [user.pop("k_factor", None) for user in users]
    channel = next((columns[kind] for kind in QUANTITIES if kind in columns), "channel")
    return ListedUsers(users, k_factors, [row for row, _ in rows], columns | {"channel": channel}, warnings)


def _open(body: bytes, dialect: Dialect) -> LogTable:
    usage = LimitUsage()
    (_, content), *others = unpack("", body, usage)
    if others:
        raise InputError("The archive holds several files. Send one list of viewers.")
    try:
        return open_table(content, ["view"], dialect, usage)
    except MissingColumnError:
        return open_table(content, [], dialect, LimitUsage())


def _places(table: LogTable) -> dict[str, int]:
    """Return the place of each field's column. A channel's column goes by the kind of its values."""
    found: dict[str, list[tuple[int, int]]] = defaultdict(list)  # by field, each column's rank and place
    for place, name in enumerate(table.columns.cells):
        words = names.words_of(_name_and_unit(name)[0])
        if (kind := names.kind_named(name)) and names.direction_of(name) != "uplink":
            found[kind].append((not re.search("mean|average|avg", words), place))
        for field, patterns in _NAMES.items():
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(pattern, words):
                    found[field].append((rank, place))
    if "view" not in found:
        raise table.columns.missing(["view"])
    for field, (best, *others) in ((field, sorted(own)) for field, own in found.items()):
        if others and others[0][0] == best[0]:
            both = " and ".join(quoted(table.columns.cells[place]) for _, place in (best, others[0]))
            raise InputError(f"The columns {both} both seem to hold {field}. Rename or remove one.")
    return {field: min(own)[1] for field, own in found.items()}


@dataclass(frozen=True)
class _RowReader:
    columns: dict[str, str]
    mark: DecimalMark | None  # which settles a number such as 1,250
    trusts_points: bool  # as a workbook's own numbers have them, whatever its cells of text have

    def user(self, row: int, cells: Cells) -> dict[str, Any]:
        """Return a row's user. An empty cell leaves its field out, and the best channel given is taken."""
        user: dict[str, Any] = {}
        for field, cell in cells.items():
            text = label_text(cell) if field == "id" else cell.strip()
            if field == "id" and text:
                user[field] = text
            elif field == "utility" and text:
                user[field] = [self._number(row, field, entry) for entry in series_in(text) or [text]]
            elif field == "view" or text.casefold() not in ("", "-", "n/a"):
                user[field] = self._number(row, field, text)
        values = {kind: user.pop(kind) for kind in _CHANNELS if kind in user}
        for kind, value in list(values.items())[:1]:
            quantity = QUANTITIES[kind]
            if not quantity.least <= value <= quantity.most:
                detail = f"Give a number from {quantity.least:g} to {quantity.most:g}, not {value:g}."
                raise _fault(row, self.columns[kind], detail)
            user["channel"] = {quantity.form: quantity.to_form(np.array([value])).tolist()}
        return user

    def _number(self, row: int, field: str, text: str) -> float:
        column = self.columns[field]
        point, comma = parse_both_marks(normalise_cell(text))
        if math.isnan(point) or math.isnan(comma) or point == comma:
            value = float(np.fmin(point, comma))
        elif "." in text and (self.trusts_points or self.mark is None):
            value = point
        elif self.mark is None:
            detail = f"{quoted(text)} may be {comma:g} or {point:g}. Give decimal=comma or decimal=point."
            raise _fault(row, column, detail)
        else:
            value = comma if self.mark == "comma" else point
        if not math.isfinite(value):
            raise _fault(row, column, f"Give a number, not {quoted(text) if text else 'an empty cell'}.")
        unit = normalise_name(_name_and_unit(column)[1]).partition("/")[0].removesuffix(" per slot")
        if field.endswith("_j") and unit not in _JOULES:
            raise _fault(row, column, "Give this column in J or mJ a slot.")
        if field == "k_factor" and unit == "db":
            return float(10 ** (min(value, 100) / 10))
        return value * _JOULES[unit] if field.endswith("_j") else value


def _name_and_unit(column: str) -> tuple[str, str]:
    match = _UNIT.search(column[:256])
    return (column[: match.start()], match[1] or match[2]) if match else (column, "")


def _fault(row: int, column: str, detail: str) -> InputError:
    return InputError(f"Row {row}, column {quoted(column)}: {detail}")


def _some(texts: list[str]) -> str:
    return ", ".join(texts[:10]) + f" and {len(texts) - 10:,} more" * (len(texts) > 10)
