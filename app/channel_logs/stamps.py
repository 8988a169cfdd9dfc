"""Reads time stamps, written as numbers in any one unit or as dates and times."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import compress

import numpy as np

from ..errors import InputError, quoted
from ..model.arrays import Floats
from .numbers import MARKS, DecimalMark, is_gap, marks_shown, normalise_cell, parse_both_marks

DAY_S = 86_400
_STAMP = re.compile(
    r"(?:(\d{1,4}|[a-z]{3,9})[-./ ](\d\d?|[a-z]{3,9})(?:[-./ ]|, )(\d{1,4})(?:[t_]|,? +|$))?"
    r"(?:(\d\d?)[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|gmt)?"
    r"(?: ?([+-])(\d\d?):?(\d\d)?)?)?",
    re.ASCII,
)
_WEEKDAY_OR_REMARK = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? | \(.*\)$")
_YEAR_LAST = re.compile(r"([a-z]{3} \d\d?) (\d\d?:.*) (\d{4})")  # as `date` and Java write it
_ZONE_NAME = re.compile(r" (?!gmt|sept?|oct)[a-z]{2,3}t\b")
_WITH_UNIT = re.compile(r"(.*[0-9]) ?([mμun]?)s")
_SECONDS = {"": 1, "m": 1e-3, "μ": 1e-6, "u": 1e-6, "n": 1e-9}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def read_stamps(cells: Sequence[str], decimal: DecimalMark | None) -> Floats:
    """Return each stamp as a number, or NaN for a gap. All are read alike, so pass those of every user."""
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(cell, len(numbers)) for cell in cells], np.int64)
    texts = [normalise_cell(cell) for cell in numbers]
    filled = np.array([not is_gap(text) for text in texts])
    if not filled.any():
        raise InputError("The column that time= names holds no time. Choose another column.")
    read = np.array([_number(text) for text in texts])
    if not np.isnan(read[filled.argmax()]).all():
        marks = [decimal] if decimal else marks_shown(read)
        read = read[:, [MARKS.index(mark) for mark in marks or MARKS]]
    else:
        # A zone's name, such as CET, does not fix its offset, but cancels out if every stamp has it.
        zone = _ZONE_NAME.search(texts[filled.argmax()])
        is_shared = zone and all(zone[0] in text for text in compress(texts, filled))
        read = np.array(
            [_seconds(text.replace(zone[0], "") if zone and is_shared else text) for text in texts]
        )
    read[~filled[:, None] | ~(abs(read) < 1e30)] = np.nan
    unread = np.isnan(read) & filled[:, None]
    if unread.any(0).all():
        cell = list(numbers)[int(unread[:, unread.sum(0).argmin()].argmax())]
        raise InputError(
            f"The time {quoted(cell.strip())} cannot be read like the others. Give time= a column of "
            "numbers, or of stamps such as 2024-03-01 14:05:09.25."
        )
    # Of 1/2 as a day or a month, or 1,250 as a fraction or not, the right one runs forward in small steps.
    choices: list[Floats] = [
        own[codes] for own, faults in zip(read.T, unread.T, strict=True) if not faults.any()
    ]
    return min(
        choices, key=lambda times: (int((np.diff(times) < 0).sum()), np.nanmax(times) - np.nanmin(times))
    )


def _number(text: str) -> tuple[float, float]:
    """Return a stamp's reading with each decimal mark, in seconds if it has a unit, as `+2.5ms` has."""
    match = _WITH_UNIT.fullmatch(text) if len(text) < 64 else None
    scale = _SECONDS[match[2]] if match else 1
    point, comma = parse_both_marks(match[1] if match else text)
    return point * scale, comma * scale


def _seconds(text: str) -> tuple[float, float]:
    """Return a stamp in seconds, with the day before the month and with the month before the day."""
    if text[:1].isalpha() and len(text) < 100:
        text = _YEAR_LAST.sub(r"\1 \3 \2", _WEEKDAY_OR_REMARK.sub("", " ".join(text.split())))
    match = _STAMP.fullmatch(text) if len(text) < 64 else None
    if not text or match is None:
        return np.nan, np.nan
    first, middle, last, hour, minute, second, half, sign, zone_hour, zone_minute = match.groups()
    hours = int(hour or 0) if half is None else int(hour) % 12 + 12 * (half == "pm")
    zone = (int(zone_hour or 0) * 60 + int(zone_minute or 0)) * (-1 if sign == "-" else 1)
    clock = 60 * (60 * hours + int(minute or 0) - zone) + float((second or "0").replace(",", "."))
    if first is None:
        return clock, clock
    if len(first) == 4 and first.isdigit():
        return (_day(first, middle, last) + clock,) * 2
    day_first, month_first = _day(last, middle, first) + clock, _day(last, first, middle) + clock
    if first.isalpha() or middle.isalpha():
        return (month_first if first.isalpha() else day_first,) * 2
    return day_first, month_first


@lru_cache(maxsize=1024)
def _day(year: str, month: str, day: str) -> float:
    """Return the seconds from 1970 to the start of a day, or NaN if there is no such day."""
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        since = date(int(year) + 2000 * (len(year) < 3), number, int(day)) - date(1970, 1, 1)
    except ValueError:
        return np.nan
    return since.days * DAY_S
