"""Compares the cells that label a row, such as a user's id, and reads the `where` option."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, quoted
from ..model.arrays import Ints
from .columns import ColumnNames

_WHOLE = re.compile(r"0*([0-9]+?)(?:[.,]0{1,2})?")
_TRUTH = {"true": "1", "false": "0"}


def label_text(cell: str) -> str:
    """Return a label without padding, a spreadsheet's marks for text, or the `.0` that pandas adds."""
    text = cell.strip()
    if text.startswith(("'", '="')):
        text = text[1:].strip('"')
    return text[:-2] if text.endswith((".0", ",0")) and text[:-2].isdecimal() else text


def label_key(cell: str) -> str:
    """Return what two spellings of one label share: `DL` and `dl`, `07` and `7.0`, or `TRUE` and `1`."""
    key = unicodedata.normalize("NFKC", label_text(cell)).casefold().rstrip(".\0")
    whole = _WHOLE.fullmatch(key) if len(key) < 64 else None
    return whole[1] if whole else _TRUTH.get(key, key)


def is_id(text: str) -> bool:
    """Tell whether a label names something, as an empty cell, a dash, n/a or -1 does not."""
    return text.casefold() not in ("", "-", "n/a", "#n/a", "null", "-1", "-1.0", "-1,0")


@dataclass(frozen=True, eq=False)
class Labels:
    """The labels in one column: row r has `texts[codes[r]]`."""

    column: str
    texts: list[str]
    codes: Ints

    @staticmethod
    def of(column: str, cells: Sequence[str], codes: Ints) -> "Labels":
        """Return the labels of rows that hold `cells[codes]`, each spelled as it first appears."""
        numbers: dict[str, int] = {}
        texts: list[str] = []
        renumbered = []
        for cell in cells:
            number = numbers.setdefault(label_key(cell), len(numbers))
            if number == len(texts):
                texts.append(label_text(cell))
            renumbered.append(number)
        return Labels(column, texts, np.array(renumbered, np.int64)[codes])

    def take(self, rows: Ints) -> "Labels":
        return Labels(self.column, self.texts, self.codes[rows])

    @property
    def present(self) -> list[str]:
        """List the labels that these rows have, without those that name nothing."""
        return [text for code in np.unique(self.codes).tolist() if is_id(text := self.texts[code])]


def read_conditions(conditions: Sequence[str], columns: ColumnNames) -> dict[int, set[str]]:
    """Return the keys that `COLUMN:VALUE` conditions allow, by the column's place."""
    allowed: dict[int, set[str]] = {}
    for condition in conditions:
        place, value = _split(condition, columns)
        allowed.setdefault(place, set()).add(label_key(value))
    return allowed


def _split(condition: str, columns: ColumnNames) -> tuple[int, str]:
    """Split at the first colon that ends a column's name, as names and values may both hold colons."""
    colons = [match.start() for match in re.finditer(":", condition)]
    if not colons:
        raise InputError(f"Give where= as COLUMN:VALUE, such as where=rnti:70, not {quoted(condition)}.")
    refusals = []
    for colon in colons:
        try:
            return columns.place(condition[:colon]), condition[colon + 1 :]
        except InputError as error:
            refusals.append(error)
    raise refusals[0]
