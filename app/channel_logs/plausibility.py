"""Warns of a reading that is probably wrong, and names the option that corrects it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ..errors import quoted
from ..model.arrays import Floats
from . import names
from .labels import Labels, label_key
from .numbers import normalise_cell, parse_both_marks
from .quantities import Kind
from .reader import LogFile, UserRows

# These thresholds are rules of thumb, which trade missed mistakes against false warnings. They decide only
# warnings and suggestions, never the values that are read.
MOST_LIKELY_SNR_DB = 60
LEAST_LIKELY_SNR = 1e-3
LEAST_LIKELY_LOSS_DB = 20
MOST_LIKELY_GAIN = 10  # fading that is normalised to a mean of 1 stays under this
# A spike holds this share of the samples, and this many times as many as the values near it.
SPIKE_SHARE, SPIKE_HEIGHT = 0.02, 3
NEAR: dict[Kind, float] = {"snr_db": 3, "gains_db": 3, "path_loss_db": 3, "cqi": 2}
# Loggers write these for "not measured", or else a value at least this far from 0, such as -99 or 255.
GAP_MARKS = (0, -1)
FAR: dict[Kind, float] = {"snr_db": 90, "gains_db": 200, "path_loss_db": 200}

_DESCRIPTIONS: dict[Kind, str] = {
    "gains": "a linear gain",
    "gains_db": "a gain in decibels",
    "path_loss_db": "a loss in decibels",
    "snr": "a linear SNR",
    "snr_db": "an SNR in decibels",
    "cqi": "a CQI",
}


def plausibility_warnings(log: LogFile, kind: Kind) -> Iterator[str]:
    """Yield a warning for each way in which this reading of a log is probably wrong."""
    for check in (_pooled_users, _pooled_directions, _pooled_names, *[_several_layers] * (kind == "cqi")):
        yield from islice(filter(None, map(check, log.series)), 1)
    values = [series.values for series in log.series]
    uplinks = dict(zip(log.found, names.uplink_columns(log.found), strict=True))
    for place, name in enumerate(log.names):
        each = [own[:, place] for own in values]
        if other := names.other_quantity(name):
            yield other
        elif (likelier := likely_kind(name, np.concatenate(each), kind, log.states_decibels)) != kind:
            yield (
                f"The column {quoted(name)} looks like {_DESCRIPTIONS[likelier]}, but was read as "
                f"{_DESCRIPTIONS[kind]}. If so, give kind={likelier}."
            )
        for mark, count in sum((_spikes(own, kind) for own in each), Counter[float]()).most_common(2):
            yield (
                f"The column {quoted(name)} is exactly {mark:g} in {count:,} of its rows, and seldom near "
                f"{mark:g}. If {mark:g} means that nothing was measured, give missing={mark:g}, or keep the "
                "measured rows with where=."
            )
        if uplinks[name]:
            others = (other for other in log.found if names.measure_of(other) and not uplinks[other])
            example = next((f", such as {quoted(other)}" for other in others), "")
            yield (
                f"The column {quoted(name)} measures the uplink, but video goes on the downlink. Give "
                f"column= a downlink measure{example}."
            )


def likely_kind(name: str, values: Floats, kind: Kind, states_decibels: bool) -> Kind:
    """Return the kind that a column's name and values point to, or `kind` if neither speaks against it."""
    values = values[np.isfinite(values) & (values != 0)]
    measure = names.measure_of(name)
    if not len(values) or (kind == "cqi" and measure is None):
        return kind
    median = float(np.median(values))
    if measure == "cqi":
        return "cqi" if values.min() > 0 and values.max() <= 15 else kind
    if measure == "loss" and not names.says_linear(name):
        return "path_loss_db" if median > 0 else "gains_db"
    is_snr = measure == "snr" or (measure is None and kind in ("snr", "snr_db"))
    if _is_linear(name, values, kind, is_snr, states_decibels):
        if measure is None:
            is_snr = median > MOST_LIKELY_GAIN or (is_snr and values.max() > LEAST_LIKELY_SNR)
        return "snr" if is_snr else "gains"
    if is_snr:
        return "snr_db"
    is_loss = median > 0 if kind == "path_loss_db" else median >= LEAST_LIKELY_LOSS_DB
    return "path_loss_db" if is_loss else "gains_db"


def _is_linear(name: str, values: Floats, kind: Kind, is_snr: bool, states_decibels: bool) -> bool:
    """Tell a ratio from decibels, by the name, the kind given, the file's unit, and last by the values."""
    if names.says_decibels(name) or values.min() < 0:
        return False
    if names.says_linear(name) or kind in ("gains", "snr"):
        return True
    if states_decibels:
        return False
    if not is_snr:
        return bool(values.max() < 1)
    if np.quantile(values, 0.9) > MOST_LIKELY_SNR_DB or values.max() < LEAST_LIKELY_SNR:
        return True
    if len(np.unique(values)) < 40 or values.min() > np.median(values) / 10:
        return False
    # Fading in decibels has its long tail downwards. Rayleigh fading, as a ratio, has a skewness of 2.
    return bool(np.mean(((values - values.mean()) / values.std()) ** 3) > 1.2)


def _spikes(values: Floats, kind: Kind) -> Counter[float]:
    """Count each value that loggers write for a gap, where it stands apart from the other values."""
    spikes: Counter[float] = Counter()
    if kind not in NEAR or not len(values):
        return spikes
    is_suspect = np.isin(values, GAP_MARKS) | (np.isfinite(values) & (abs(values) >= FAR.get(kind, np.inf)))
    is_lossy = kind in ("gains_db", "path_loss_db") and np.median(abs(values)) >= LEAST_LIKELY_LOSS_DB
    for mark, count in Counter(values[is_suspect].tolist()).most_common(3):
        least = 1 if is_lossy and mark in GAP_MARKS else max(2, SPIKE_SHARE * len(values))
        if count >= least and count > SPIKE_HEIGHT * ((abs(values - mark) <= NEAR[kind]).sum() - count):
            spikes[mark] = count
    return spikes


def has_several_layers(ranks: Sequence[str]) -> bool:
    """Tell whether any of these cells holds a rank above 1."""
    return any(1 < np.fmin(*parse_both_marks(normalise_cell(rank))) <= 8 for rank in set(ranks))


def _several_layers(series: UserRows) -> str | None:
    for labels in series.context:
        if names.is_rank(labels.column) and has_several_layers(labels.present):
            return (
                f"The column {quoted(labels.column)} shows a rank above 1. Such a CQI is that of each layer, "
                "and understates the channel of the one layer that multicast uses. Choose an SINR, or give "
                f"where={_option_text(labels.column)}:1."
            )
    return None


def _pooled_names(series: UserRows) -> str | None:
    for labels in series.context:
        if names.is_series_name(labels.column):
            present = labels.take(np.flatnonzero(series.is_whole)).present
            if len(present) > 1:
                return (
                    f"The column {quoted(labels.column)} names {len(present):,} series, pooled here. Keep "
                    f"one, as with where={_option_text(labels.column)}:{_option_text(present[0])}."
                )
    return None


def user_column(context: Sequence[Labels]) -> Labels | None:
    """Return the column that shows several users in these rows, if one does."""
    permanent = [labels for labels in context if names.is_permanent_id(labels.column)]
    # A phone gets a new RNTI when it reconnects, so a constant IMSI overrules it. ns-3 writes 0 for unknown.
    known = [labels for labels in permanent if set(map(label_key, labels.present)) - {"0"}]
    ids = known or [labels for labels in context if names.is_user_id(labels.column)]
    return next((labels for labels in ids if len(labels.present) > 1), None)


def _pooled_users(series: UserRows) -> str | None:
    if labels := user_column(series.context):
        present, column = labels.present, _option_text(labels.column)
        return (
            f"The column {quoted(labels.column)} shows {len(present):,} users, pooled here into one channel. "
            f"Give by={column} for a channel each, or where={column}:{_option_text(present[0])} for one."
        )
    for labels in series.context:
        # A handover changes the cell now and then; equal RNTIs in two cells change it from row to row.
        changes = np.count_nonzero(np.diff(labels.codes))
        if names.is_cell_id(labels.column) and changes > max(2, len(labels.codes) / 3):
            return (
                f"Several cells alternate in the column {quoted(labels.column)}, and are pooled here. "
                f"Add by={_option_text(labels.column)} to tell them apart."
            )
    return None


def _pooled_directions(series: UserRows) -> str | None:
    for labels in series.context:
        if not names.is_user_id(labels.column) and not names.is_cell_id(labels.column):
            texts = {names.direction_of(text): text for text in labels.present[:100]}
            if "uplink" in texts and "downlink" in texts:
                return (
                    f"The column {quoted(labels.column)} shows both directions, pooled here. Give "
                    f"where={_option_text(labels.column)}:{_option_text(texts['downlink'])} for the downlink."
                )
    return None


def _option_text(text: str) -> str:
    return quoted(text)[1:-1]
