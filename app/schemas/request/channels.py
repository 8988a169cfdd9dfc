"""Reads channel statistics, given as gains, SNRs, CQIs or a fading law, into linear gains."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Annotated, Any, Literal, get_args

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats, offsets
from ...model.channels import IndependentChannels, JointChannels, Marginals
from ...model.decibels import OUTAGE_RANGE_DB
from ...model.radio import Radio
from ..fields import NON_EMPTY, Body, Cqi, Gain, Within
from ..limits import MAX_CHANNEL_VALUES, SNR_PER_WATT_RANGE
from .laws import Rayleigh, Rician

Form = Literal["gains", "gains_db", "snr_db", "cqi"]
FORMS: tuple[Form, ...] = get_args(Form)
LAWS = ("rayleigh", "rician")
ChannelDecibels = Annotated[float, Within(OUTAGE_RANGE_DB[0], 1000)]

# Probabilities may miss a sum of 1 by this much, as they do when they have been rounded.
PROBABILITY_SLACK = 0.01 + 1e-12
# A state this rare changes no digit of a plan, and products of its probability would underflow.
NEGLIGIBLE_SHARE = 1e-18


class _StateWeights(Body):
    """The weights of a channel's states. One user's channel and a joint channel share these fields."""

    probabilities: Annotated[list[Annotated[float, Within(0, 1.01)]], NON_EMPTY] | None = None
    """Each state has one probability q. They must sum to within 1% of 1, and are then normalised."""
    counts: Annotated[list[Annotated[float, Within(0, 1e18)]], NON_EMPTY] | None = None
    """These say how often each state was seen, instead of `probabilities`. With neither, all states are
    equally likely."""

    def read_states(self, where: str) -> tuple[Form, list[Any], list[float]]:
        """Return the form that is used, its values, and a weight for each that need not be normalised."""
        fields = vars(self)  # quicker than attributes, and this runs for each of 10,000 users
        used: list[Any] = list(filter(fields.get, FORMS + LAWS))
        if not used:
            *others, last = (name for name in FORMS + LAWS if name in fields)
            raise InputError(f"Give one of {', '.join(others)} and {last}.", where)
        if len(used) > 1:
            raise InputError(f"Give {used[0]} or {used[1]}, not both.", f"{where}/{used[1]}")
        values = fields[used[0]]
        if used[0] in LAWS:
            for name in filter(fields.get, ("probabilities", "counts")):
                raise InputError(f"A law sets its own probabilities. Remove {name}.", f"{where}/{name}")
            form, values = values.to_values(f"{where}/{used[0]}")
            return form, values, [1.0] * len(values)
        return used[0], values, _weights(fields["probabilities"], fields["counts"], len(values), where)


def _weights(
    probabilities: list[float] | None, counts: list[float] | None, states: int, where: str
) -> list[float]:
    """Return a weight for each state, from whichever of `probabilities` and `counts` is given."""
    if probabilities and counts:
        raise InputError("Give probabilities or counts, not both.", f"{where}/counts")
    weights = probabilities or counts
    if weights is None:
        return [1.0] * states
    total = sum(weights)
    if len(weights) != states:
        detail = f"Give one for each of the {states} states, not {len(weights)}."
    elif probabilities and abs(total - 1) > PROBABILITY_SLACK:
        detail = f"These sum to {total:g}. Make them sum to 1, or give them as counts."
    elif total < 1e-100:
        detail = "These are all 0. At least one state must have been seen."
    else:
        return weights
    raise InputError(detail, f"{where}/{'counts' if counts else 'probabilities'}")


class Channel(_StateWeights):
    """One user's fading, H_k. Give exactly one of the four forms of values, or one of the two laws.

    Repeated values become one state, and a state with under 1e-18 of the probability is dropped. Any value
    from -10,000 to -900 dB is an outage.
    """

    gains: Annotated[list[Gain], NON_EMPTY] | None = None
    """The states are linear power gains h. A gain of 0 is an outage."""
    gains_db: Annotated[list[ChannelDecibels], NON_EMPTY] | None = None
    """The states are power gains in decibels: -100 is 100 dB of path loss, and -1000 is an outage."""
    snr_db: Annotated[list[ChannelDecibels], NON_EMPTY] | None = None
    """The states are signal-to-noise ratios in decibels, measured at the radio's reference power."""
    cqi: Annotated[list[Cqi], NON_EMPTY] | None = None
    """The states are channel quality indicators, reported at the radio's reference power. Fractions
    interpolate the table, and 0 is an outage."""
    rayleigh: Rayleigh | None = None
    """The channel has Rayleigh fading around a mean SNR or gain. Give this instead of values."""
    rician: Rician | None = None
    """The channel has Rician fading with a K factor, around a mean SNR or gain. Give this instead of
    values."""


class GainRows(Body):
    """Rows of channel values, with a value for each user in each row. Give exactly one of the four forms."""

    gains: Annotated[list[Annotated[list[Gain], NON_EMPTY]], NON_EMPTY] | None = None
    """The rows hold linear power gains h. A gain of 0 is an outage."""
    gains_db: Annotated[list[Annotated[list[ChannelDecibels], NON_EMPTY]], NON_EMPTY] | None = None
    """The rows hold power gains in decibels."""
    snr_db: Annotated[list[Annotated[list[ChannelDecibels], NON_EMPTY]], NON_EMPTY] | None = None
    """The rows hold signal-to-noise ratios in decibels, measured at the radio's reference power."""
    cqi: Annotated[list[Annotated[list[Cqi], NON_EMPTY]], NON_EMPTY] | None = None
    """The rows hold channel quality indicators, reported at the radio's reference power."""


class JointChannel(GainRows, _StateWeights):
    """The joint distribution q_H of users that fade together. A state is a row with a value for each user."""

    def to_channels(self, radio: Radio, users: int) -> JointChannels:
        """Return the model's joint channel for this number of users."""
        where = "/joint_channel"
        form, rows, listed = self.read_states(where)
        weights = np.array(listed)
        weights[weights < NEGLIGIBLE_SHARE * weights.sum()] = 0
        return JointChannels.of(gain_rows(radio, form, rows, users, f"{where}/{form}"), weights)


def independent_channels(radio: Radio, channels: Sequence[tuple[Channel, str]]) -> IndependentChannels:
    """Return the model's channels for a pair of a channel and its JSON Pointer for each user.

    All are converted together, because there may be thousands.
    """
    # Counted first, as a few bytes of a law stand for many values.
    laws = (channel.rayleigh or channel.rician for channel, _ in channels)
    check_value_count(sum(law.levels for law in laws if law), "/users")
    forms, lists, listed = zip(*(channel.read_states(where) for channel, where in channels), strict=True)
    sizes = np.fromiter(map(len, lists), np.int64)
    starts = offsets(sizes)
    check_value_count(int(starts[-1]), "/users")
    values, weights = (np.fromiter(chain.from_iterable(part), np.float64) for part in (lists, listed))
    weights[weights < NEGLIGIBLE_SHARE * np.repeat(np.add.reduceat(weights, starts[:-1]), sizes)] = 0
    form_of_value = np.repeat(np.array([FORMS.index(form) for form in forms], np.int8), sizes)
    for form in dict.fromkeys(forms):
        chosen = form_of_value == FORMS.index(form)
        values[chosen] = _to_gains(radio, form, values[chosen])

    def locate(place: int) -> str:
        owner = int(np.searchsorted(starts, place, "right")) - 1
        channel, where = channels[owner]
        law = next((name for name in LAWS if getattr(channel, name)), None)
        return f"{where}/{law}" if law else f"{where}/{forms[owner]}/{place - starts[owner]}"

    _check_magnitudes(radio, values, locate)
    return IndependentChannels(Marginals.merged(sizes, values, weights))


def check_value_count(count: int, where: str) -> None:
    """Raise `InputError` if the users' channels together hold more values than the limit."""
    if count > MAX_CHANNEL_VALUES:
        raise InputError(
            f"Over all users the channels have {count:,} values, and the limit is {MAX_CHANNEL_VALUES:,}. "
            "Use fewer levels: /v1/channels/estimate makes them from samples.",
            where,
        )


def gain_rows(radio: Radio, form: Form, rows: list[list[float]], users: int, where: str) -> Floats:
    """Return linear gains for rows that have one value in this form for each user."""
    for number, row in enumerate(rows):
        if len(row) != users:
            raise InputError(
                f"Give a value for each of the {users} users, not {len(row)}.", f"{where}/{number}"
            )
    gains = _to_gains(radio, form, np.array(rows, np.float64))
    _check_magnitudes(radio, gains.ravel(), lambda place: f"{where}/{place // users}/{place % users}")
    return gains


def _to_gains(radio: Radio, form: Form, values: Floats) -> Floats:
    if form == "gains":
        return values
    if form == "gains_db":
        return np.where(values > OUTAGE_RANGE_DB[1], 10 ** (values / 10), 0)
    if radio.reference_power_w is None:
        raise InputError(
            f"{form} needs the transmit power at which it was measured: give reference_power_w or "
            "reference_power_dbm.",
            "/radio/reference_power_w",
        )
    convert = radio.gains_from_snr_db if form == "snr_db" else radio.gains_from_cqi
    return np.where(values > OUTAGE_RANGE_DB[1], convert(values, radio.reference_power_w), 0)


def _check_magnitudes(radio: Radio, gains: Floats, locate: Callable[[int], str]) -> None:
    """Raise `InputError` for a gain that is out of range. `locate` gives the pointer of a gain's index."""
    least, most = SNR_PER_WATT_RANGE
    snr = radio.snr_per_watt(gains)
    faulty = np.flatnonzero((gains != 0) & ((snr < least) | (snr > most)))
    if faulty.size:
        place = int(faulty[0])
        raise InputError(
            f"This gives a signal-to-noise ratio of {snr[place]:.3g} at one watt, outside {least:g} to "
            f"{most:g}. Check its unit and the noise's; for an outage, give a gain of 0, or -1000 dB.",
            locate(place),
        )
