"""Reads JSON records, one to a line or indented, as a table.

A column is the path to a value. A row is an entry of the innermost list on the paths asked for, together
with the values of the objects around it.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from ..errors import InputError, TooLargeError, quoted
from .columns import MAX_COLUMNS, ColumnNames, normalise_name
from .table import EXAMPLE_ROWS, LogTable
from .text import NumberedRow

Path = tuple[str | None, ...]  # None steps into each entry of a list

# A few bytes of JSON can stand for an object of a hundred, so the file's size alone does not bound memory.
MAX_CONTAINERS = 1_000_000
MAX_VALUES = 4_000_000
MAX_DEPTH = 16
MAX_BROKEN_RECORDS = 100
_START = re.compile(r'\s*+(\[\s*+)?\{\s*+["}]')
_RECORD_LINE = re.compile(r'^[ \t]*+\{[ \t]*+".*\}[ \t\r]*+$', re.M)
_NEXT_RECORD = re.compile(r"[\s,\x1e]*+(?=\{|\[\s*+\{)")
_NEXT_LINE_WITH_RECORD = re.compile(r"\n(?=\{)")
_SURROGATE = re.compile("[\ud800-\udfff]")
# Numbers stay text, so that they are read as in any other log and an id keeps all its digits.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def is_json(text: str) -> bool:
    """Tell whether a log holds JSON records, perhaps under a banner."""
    return bool(_START.match(text) or _RECORD_LINE.search(text, 0, 20_000))


class JsonColumnNames(ColumnNames):
    """Columns that are named by the shortest unique end of their paths. A longer end works too."""

    def __init__(self, paths: list[Path]) -> None:
        self._ends = [_ends(path) for path in paths]
        names = [next((end for end in ends if len(self._alike(end)) == 1), ends[-1]) for ends in self._ends]
        super().__init__(names, "in the JSON records")

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for place, ends in enumerate(self._ends):
            for end in ends:
                places[normalise_name(end)].append(place)
        return places

    def _ambiguous(self, name: str, alike: list[int]) -> InputError:
        choices = " or ".join(quoted(self.option_value(place)) for place in alike[:5])
        return InputError(f"The records hold {quoted(name)} in {len(alike)} places. Say which: {choices}.")


def _ends(path: Path) -> list[str]:
    keys = [_SURROGATE.sub("\ufffd", key.strip()[:256]) for key in path if key is not None] or [""]
    return [".".join(keys[start:]) for start in reversed(range(len(keys)))]


class JsonTable(LogTable):
    """A log of JSON records."""

    def __init__(self, text: str) -> None:
        self._text = text.replace("\r\n", "\n").replace("\r", "\n")
        if text.count("{") + text.count("[") > MAX_CONTAINERS or text.count(",") > MAX_VALUES:
            raise TooLargeError(
                f"The log holds over {MAX_CONTAINERS:,} lists and objects, or over {MAX_VALUES:,} values. "
                "Send a part of it."
            )
        self._broken: list[str] = []
        self._examples: dict[Path, list[str]] = {}
        for _, record in self._records():
            self._note(record, ())
        if not self._examples:
            raise InputError(self._broken[0] if self._broken else "The JSON records hold no values.")
        self._paths = list(self._examples)
        super().__init__(JsonColumnNames(self._paths), has_decimal_point=True)
        if self._broken:
            self.skipped["broken record"] = len(self._broken)
            self.warnings.append(f"{self._broken[0]} Such records were skipped: {len(self._broken)} in all.")

    def examples(self, most: int = EXAMPLE_ROWS) -> list[list[str]]:
        return [cells[:most] for cells in self._examples.values()]

    def rows(self, places: Sequence[int], optional: Sequence[int] = ()) -> Iterator[NumberedRow]:
        paths = [self._paths[place] for place in (*places, *optional)]
        lists = [_enclosing_list(path) for path in paths]
        deepest = max(range(len(places)), key=lambda column: lists[column].count(None))
        spine = lists[deepest]
        # For each depth of list, the columns whose values stand there, with the rest of their paths.
        levels: list[list[tuple[int, Path]]] = [[] for _ in range(spine.count(None) + 1)]
        for column, (path, enclosing) in enumerate(zip(paths, lists, strict=True)):
            if spine[: len(enclosing)] == enclosing:
                levels[enclosing.count(None)].append((column, path[len(enclosing) :]))
            elif column < len(places):
                one, other = (quoted(self.columns.cells[places[which]]) for which in (deepest, column))
                raise InputError(f"{one} and {other} stand in different lists, so no row holds both.")
        cells = [""] * len(paths)

        def expand(node: Any, depth: int, rest: Path) -> Iterator[list[str]]:
            for column, keys in levels[depth]:
                cells[column] = _text_of(_follow(node, keys))
            if not rest:
                yield cells.copy()
                return
            step = rest.index(None)
            entries = _follow(node, rest[:step])
            for entry in entries if isinstance(entries, list) else ():
                yield from expand(entry, depth + 1, rest[step + 1 :])

        for line, record in self._records():
            for row in expand(record, 0, spine):
                yield line, row

    def _records(self) -> Iterator[tuple[int, Any]]:
        """Yield each record with its line, passing over banners and noting records that are broken."""
        text, position, counted, line = self._text, 0, 0, 1
        self._broken = []
        while True:
            found = _NEXT_RECORD.match(text, position) or _NEXT_LINE_WITH_RECORD.search(text, position)
            if found is None:
                return
            start = found.end()
            line, counted = line + text.count("\n", counted, start), start
            try:
                value, position = _DECODER.raw_decode(text, start)
            except json.JSONDecodeError as error:
                self._broken.append(f"The record on line {line} is not valid JSON: {error.msg}.")
                if len(self._broken) > MAX_BROKEN_RECORDS:
                    raise InputError(f"{self._broken[0]} Over {MAX_BROKEN_RECORDS} others are not.") from None
                if (following := _NEXT_LINE_WITH_RECORD.search(text, start)) is None:
                    return
                position = following.end()
            except RecursionError:
                raise _too_deep() from None
            else:
                for record in value if isinstance(value, list) else [value]:
                    yield line, record

    def _note(self, node: Any, path: Path) -> None:
        if len(path) > MAX_DEPTH:
            raise _too_deep()
        if isinstance(node, dict):
            for key, value in node.items():
                self._note(value, (*path, key))
        elif isinstance(node, list):
            inner = (*path, None)
            for entry in node:
                self._note(entry, inner)
        elif node is not None:
            examples = self._examples.setdefault(path, [])
            if len(examples) < EXAMPLE_ROWS:
                examples.append(_text_of(node))
                if len(self._examples) > MAX_COLUMNS:
                    raise TooLargeError(f"The records have over {MAX_COLUMNS:,} different fields.")


def _too_deep() -> InputError:
    return InputError(f"The records are nested over {MAX_DEPTH} deep. Send them in a flatter form.")


def _enclosing_list(path: Path) -> Path:
    return path[: len(path) - path[::-1].index(None)] if None in path else ()


def _follow(node: Any, keys: Path) -> Any:
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def _text_of(value: Any) -> str:
    if isinstance(value, str):
        return value if value.isascii() else _SURROGATE.sub("\ufffd", value)
    return str(value).lower() if isinstance(value, bool) else ""
