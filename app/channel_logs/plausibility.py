"""This module warns of a reading that is probably wrong, and names the option that corrects it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import quoted
from ..model.arrays import Floats
from . import names
from .labels import Labels, label_key
from .quantities import Kind
from .reader import LogFile, UserRows

# These thresholds are rules of thumb, which trade missed mistakes against false warnings. They decide only
# warnings and suggestions, never the values that are read.
MOST_LIKELY_SNR_DB = 60
LEAST_LIKELY_SNR = 1e-3
LEAST_LIKELY_LOSS_DB = 20
MOST_LIKELY_GAIN = 10  # fading that is normalised to a mean of 1 stays under this
# A spike of zeros holds this share of the samples, and this many times as many as the values near zero.
SPIKE_SHARE, SPIKE_HEIGHT = 0.02, 3
NEAR_ZERO: dict[Kind, float] = {"snr_db": 3, "gains_db": 3, "path_loss_db": 3, "cqi": 2}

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
    yield from _pooled(log.series)
    values = [series.values for series in log.series]
    uplinks = dict(zip(log.found, names.uplink_columns(log.found), strict=True))
    for place, name in enumerate(log.names):
        each = [own[:, place] for own in values]
        if (likelier := likely_kind(name, np.concatenate(each), kind)) != kind:
            yield (
                f"The column {quoted(name)} looks like {_DESCRIPTIONS[likelier]}, but was read as "
                f"{_DESCRIPTIONS[kind]}. If so, give kind={likelier}."
            )
        if zeros := sum(_zeros_in_spike(own, kind) for own in each):
            yield (
                f"The column {quoted(name)} is exactly 0 in {zeros:,} of its rows, and seldom near 0. If 0 "
                "means that nothing was measured, give missing=0, or keep the measured rows with where=."
            )
        if uplinks[name]:
            others = (other for other in log.found if names.measure_of(other) and not uplinks[other])
            example = next((f", such as {quoted(other)}" for other in others), "")
            yield (
                f"The column {quoted(name)} measures the uplink, but video goes on the downlink. Give "
                f"column= a downlink measure{example}."
            )


def likely_kind(name: str, values: Floats, kind: Kind) -> Kind:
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
    if _is_linear(name, values, kind, is_snr):
        if measure is None:
            is_snr = median > MOST_LIKELY_GAIN or (is_snr and values.max() > LEAST_LIKELY_SNR)
        return "snr" if is_snr else "gains"
    if is_snr:
        return "snr_db"
    is_loss = median > 0 if kind == "path_loss_db" else median >= LEAST_LIKELY_LOSS_DB
    return "path_loss_db" if is_loss else "gains_db"


def _is_linear(name: str, values: Floats, kind: Kind, is_snr: bool) -> bool:
    """Tell a ratio from decibels, by the name, then by the kind given, and then by the values."""
    if names.says_decibels(name) or values.min() < 0:
        return False
    if names.says_linear(name) or kind in ("gains", "snr"):
        return True
    if not is_snr:
        return bool(values.max() < 1)
    if np.quantile(values, 0.9) > MOST_LIKELY_SNR_DB or values.max() < LEAST_LIKELY_SNR:
        return True
    if len(np.unique(values)) < 40 or values.min() > np.median(values) / 10:
        return False
    # Fading in decibels has its long tail downwards. Rayleigh fading, as a ratio, has a skewness of 2.
    return bool(np.mean(((values - values.mean()) / values.std()) ** 3) > 1.2)


def _zeros_in_spike(values: Floats, kind: Kind) -> int:
    """Return the number of zeros if they stand apart from the other values, and otherwise 0."""
    zeros = int((values == 0).sum())
    if kind not in NEAR_ZERO or not zeros:
        return 0
    near = int((abs(values) <= NEAR_ZERO[kind]).sum()) - zeros
    if kind in ("gains_db", "path_loss_db"):
        least = 1.0 if np.median(abs(values)) >= LEAST_LIKELY_LOSS_DB else max(2, SPIKE_SHARE * len(values))
    else:
        least = max(2, SPIKE_SHARE * len(values))
    return zeros if zeros >= least and zeros > SPIKE_HEIGHT * near else 0


def _pooled(series: Sequence[UserRows]) -> Iterator[str]:
    for check in (_pooled_users, _pooled_directions):
        if warning := next(filter(None, map(check, series)), None):
            yield warning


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
