"""A plan's users and views as flat rows, and writing such rows as CSV or xlsx."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...errors import InputError, quoted
from .formatting import JsonObject, escape_controls, slot_share
from .user_groups import source_of_user, source_on_air

Rows = list[dict[str, Any]]
_PLAN_FIELDS = ("rate_bps", "max_distance", "utility", "unserved_reason")  # which a capacity lacks


def user_rows(users: Sequence[JsonObject]) -> Rows:
    """Return a row for each of a plan's `users`. One that receives its own view has it on both sides."""
    return [
        {
            "id": user["id"],
            "view": user["view"],
            "served": bool(user["receives"]),
            "source": source_of_user(user),
            "left_view": min(user["receives"], default=None),
            "right_view": max(user["receives"], default=None),
        }
        | {name: user.get(name) for name in _PLAN_FIELDS if "rate_bps" in user}
        for user in users
    ]


def view_rows(transmissions: Sequence[JsonObject]) -> Rows:
    """Return a row for each of a plan's `transmissions`. On NR, `mcs` is the one that has the most slots."""
    return [
        {"view": sent["view"], "source": source_on_air(sent["view"]), "users": len(sent["users"])}
        | {name: sent[name] for name in ("mean_time_s", "mean_power_w", "energy_j", "bottleneck")}
        | (
            {"airtime": slot_share(sent), "mcs": max(sent["modes"], key=lambda mode: mode["airtime"])["mcs"]}
            if sent.get("modes")
            else {}
        )
        for sent in transmissions
    ]


def save_table(sheets: Mapping[str, Rows], path: Path) -> None:
    """Write the sheets to an .xlsx file, or the first of them to a .csv file. No text becomes a formula."""
    if path.suffix.lower() == ".xlsx":
        _save_workbook(sheets, path)
    elif path.suffix.lower() == ".csv":
        rows = next(iter(sheets.values()))
        # Excel reads a file without the byte-order mark in a legacy code page.
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows([rows[0], *(map(_csv_cell, row.values()) for row in rows)])
    else:
        raise InputError(f"The name {quoted(path.name)} has no table format. Use .csv or .xlsx.")


def _csv_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would compute. Viewcast's readers remove it."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@", "'"))
    return f"'{value}" if is_formula else value


def _save_workbook(sheets: Mapping[str, Rows], path: Path) -> None:
    import openpyxl  # slow to load
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, values in enumerate([*rows[:1], *(row.values() for row in rows)], 1):
            for place, value in enumerate(values, 1):
                cell = sheet.cell(number, place)
                if isinstance(value, str):
                    is_illegal = ILLEGAL_CHARACTERS_RE.search(value) or {"\ufffe", "\uffff"} & set(value)
                    cell.value, cell.data_type = escape_controls(value) if is_illegal else value, "s"
                else:
                    cell.value = value
                if number == 1:
                    sheet.column_dimensions[cell.column_letter].width = 17
    book.save(path)
