"""Infers what a column holds from the names that radio tools give their columns."""

import re
from collections.abc import Sequence
from typing import Literal

from ..errors import quoted
from .quantities import Kind

Measure = Literal["snr", "cqi", "loss", "gain"]
Direction = Literal["downlink", "uplink"]

_MEASURES: dict[Measure, re.Pattern[str]] = {
    "snr": re.compile(r"si?nr|cinr|\bsnir\b|\bpu[sc]ch$"),
    "cqi": re.compile(r"cqi"),
    "loss": re.compile(r"(path|coupling|propagation) ?loss|\bpl\b|attenuation|\bloss db\b"),
    "gain": re.compile(r"gain"),
}
# What a column holds if its name matches and it names one of these measures, or none, and what to do.
_OTHER_QUANTITIES: list[tuple[str, tuple[Measure | None, ...], str]] = [
    (
        r"\b(bin ?\d*|hist(ogram)?|[cp]df)\b",
        (*_MEASURES, None),
        "a histogram's bin, which counts samples. Give the bins' values and counts as a channel instead",
    ),
    (
        r"\b(3gpp|index|idx|(en)?coded)\b",
        ("snr",),
        "a report's index, not an SINR. In NR, the SINR in dB is half the index, less 23",
    ),
    (
        r"\b(count|std|stddev|variance|table|threshold|target|offset|period)\b|\b(antenna|tx|rx) gain",
        tuple(_MEASURES),
        "a setting or a statistic. Choose a column of measurements",
    ),
    (r"rsrq", (None,), "an RSRQ, which falls with the cell's load. Choose an SINR or a CQI"),
    (
        r"rsrp|rssi|rscp|\b(rx|received) ?(power|pwr|lev)|\bdb ?m\b",
        (None,),
        "a received power. For a gain, subtract the power that was sent on the same bandwidth, in dBm",
    ),
    (r"mcs", (None,), "an MCS, which the scheduler chose on another scale. Choose an SINR or a CQI"),
]
_RANK = re.compile(r"(dl |wb |nr )?(ri|rank( indicator)?)( dl)?")
_UPLINK = re.compile(r"\b(ul|up ?link|pu[sc]ch|prach|srs)\b|\bul(si?nr|cqi)")
_DOWNLINK = re.compile(r"\b(dl|down ?link|pd[sc]ch)\b|\bdl(si?nr|cqi)")
_PERMANENT_ID = re.compile(r"(ue )?(imsi|imei|supi)|(ue|user|device|phone|subscriber) ?(id|name)?")
_TEMPORARY_ID = re.compile(r"(ue |c ?)?rnti|(ue|user) ?(idx|index)|(rx ?)?node ?id")
_CELL_ID = re.compile(r"cell ?id|cell|pci")
_TIME = re.compile(r"(date ?)?time(stamp)?( .*)?|t|ts|tti|slot|step")


def words_of(name: str) -> str:
    """Return a name as lower-case words: `ulSinr(dB)` is `ul sinr db`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"dB", " db ", name[:256]))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def measure_of(name: str) -> Measure | None:
    """Return what a column measures, judging by its name, or None if the name does not say."""
    words = words_of(name)
    return next((measure for measure, pattern in _MEASURES.items() if pattern.search(words)), None)


def other_quantity(name: str) -> str | None:
    """Return a warning if a column's name is that of something else than a channel, such as an RSRP."""
    words, measure = words_of(name), measure_of(name)
    for pattern, measures, what in _OTHER_QUANTITIES:
        if measure in measures and re.search(pattern, words):
            return f"The column {quoted(name)} seems to hold {what}."
    return None


def says_linear(name: str) -> bool:
    """Tell whether a column's name says that its values are linear."""
    return bool(re.search(r"linear|\blin\b", words_of(name)))


def says_decibels(name: str) -> bool:
    """Tell whether a column's name says that its values are in decibels."""
    return bool(re.search(r"db\b", words_of(name)))


def kind_named(name: str) -> Kind | None:
    """Return the kind that a name alone suggests. An SNR or a loss is in decibels unless it says not."""
    match None if other_quantity(name) else measure_of(name):
        case "snr":
            return "snr" if says_linear(name) else "snr_db"
        case "gain":
            return "gains_db" if says_decibels(name) else "gains"
        case "loss":
            return "path_loss_db"
        case "cqi":
            return "cqi"
    return None


def direction_of(text: str) -> Direction | None:
    """Return the direction that a column's name or a cell states, if it states just one."""
    words = words_of(text)
    is_up, is_down = bool(_UPLINK.search(words)), bool(_DOWNLINK.search(words))
    return None if is_up == is_down else "uplink" if is_up else "downlink"


def uplink_columns(names: Sequence[str]) -> list[bool]:
    """Flag the columns that measure the uplink.

    A base station's console, known by its power headroom, prints an unmarked uplink SNR after the CQI.
    """
    is_base_station = any(words_of(name) in ("phr", "bsr") for name in names)
    flags, follows_cqi = [], False
    for name in names:
        direction, measure = direction_of(name), measure_of(name)
        is_implied = direction is None and measure == "snr" and follows_cqi and is_base_station
        flags.append(direction == "uplink" or is_implied)
        follows_cqi |= measure == "cqi"
    return flags


def is_permanent_id(name: str) -> bool:
    """Tell whether a column's name is that of an id that survives a reconnection, such as the IMSI."""
    return bool(_PERMANENT_ID.fullmatch(words_of(name.rpartition(".")[2])))


def is_user_id(name: str) -> bool:
    """Tell whether a column's name is that of a user's id, whether permanent or temporary like the RNTI."""
    return is_permanent_id(name) or bool(_TEMPORARY_ID.fullmatch(words_of(name.rpartition(".")[2])))


def is_cell_id(name: str) -> bool:
    """Tell whether a column's name is that of a radio cell's id, such as the PCI."""
    return bool(_CELL_ID.fullmatch(words_of(name)))


def is_rank(name: str) -> bool:
    """Tell whether a column's name is that of the downlink's rank, the number of its spatial layers."""
    return bool(_RANK.fullmatch(words_of(name.rpartition(".")[2])))


def is_series_name(name: str) -> bool:
    """Tell whether a column's name is that of one that says what each row measures."""
    return words_of(name) in ("name", "metric", "kpi", "statistic")


def is_time(name: str) -> bool:
    """Tell whether a column's name is that of a time stamp or a slot number."""
    return bool(_TIME.fullmatch(words_of(name)))


def holds_directions(cells: Sequence[str]) -> bool:
    """Tell whether a column's first cells say DL or UL."""
    return bool(cells) and all(direction_of(cell) and len(cell) < 16 for cell in cells[:5])
