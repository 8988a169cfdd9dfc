"""Warnings about a request that is valid but almost surely not what was meant, such as a rate in Mbit/s.

The limits lie well outside what real cells have, so that a clean request gets no warning. They never change
a plan. A drop cost has no limit, since it is a price that the caller is free to choose.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import quoted
from ...model.cell import Cell
from ...model.decibels import OUTAGE_RANGE_DB
from .cell import CellRequest
from .radio import THERMAL_NOISE_W_PER_HZ

# No receiver has this much noise, so such a request is in normalised units, where gains above 1 are usual.
NORMALISED_NOISE_W = 1e-6
MAX_NORMALISED_GAIN = 1e5
# A budget this large is a way to write that there is none.
UNLIMITED_J = 1e3


@dataclass(frozen=True)
class Usual:
    """A field's usual range, and the likely slip behind a value below it and above it. 0 is always usual."""

    least: float = -math.inf
    most: float = math.inf
    if_less: str = ""
    if_more: str = ""

    def slip(self, value: float) -> str:
        return "" if not value else self.if_less if value < self.least else self.if_more * (value > self.most)


_RATE = Usual(5e4, if_less="Is it in Mbit/s or kbit/s? Give bit/s, as in 3e6 for 3 Mbit/s.")
_MILLISECONDS = "Is it in milliseconds? Give seconds, as in 0.006 for 6 ms."
_WATTS = Usual(most=5e3, if_more="Is it in milliwatts? Give watts.")
_DBM = Usual(most=70, if_more="Is it in watts? 40 W is 46 dBm.")
_SNR = Usual(-60, 90, "Is it a gain or a received power? Give gains as gains_db.", "Is it linear? Give dB.")
_FIELDS = {
    "/video/rate_bps": _RATE,
    "/video/camera_rates_bps": _RATE,
    "/video/rate_margin_bps": Usual(1e3, if_less="Is it a share, or in Mbit/s or kbit/s? Give bit/s."),
    "/video/segment_s": Usual(most=12, if_more=_MILLISECONDS),
    "/video/packet_bytes": Usual(20, 9216, "Is it in kilobytes? Give bytes.", "Is it in bits? Give bytes."),
    "/radio/bandwidth_hz": Usual(1.5e5, if_less="Is it in MHz or kHz? Give hertz, as in 20e6 for 20 MHz."),
    "/radio/slot_s": Usual(most=0.2, if_more=_MILLISECONDS),
    "/radio/max_power_w": _WATTS,
    "/radio/reference_power_w": _WATTS,
    "/radio/max_power_dbm": _DBM,
    "/radio/reference_power_dbm": _DBM,
    "/radio/noise_w": Usual(most=1e-3, if_more="Is it in dBm? Give that as noise_dbm, with its minus sign."),
    "/radio/noise_dbm": Usual(most=30, if_more="Has it lost its minus sign?"),
    "/radio/snr_gap_db": Usual(-3, 20, "A loss is a positive gap.", "Is it linear? Give dB."),
    "/radio/doppler_hz": Usual(most=3400, if_more="Is it the carrier's? Give speed / wavelength."),
    "/radio/report_period_s": Usual(most=1.5, if_more=_MILLISECONDS),
    "/radio/report_delay_s": Usual(most=0.7, if_more=_MILLISECONDS),
    "/radio/nr/active_power_w": _WATTS,
    "/radio/nr/amplifier_slope": Usual(1, 20, *["Is it an efficiency? One of 25% is a slope of 4."] * 2),
}
# The most watts that these energies of a slot usually amount to.
_SERVER_W = {"synthesis_energy_j": 500, "energy_budget_j": 5000}
_USER_W = {"synthesis_energy_j": 100, "energy_budget_j": 100}


def request_warnings(request: CellRequest, cell: Cell) -> tuple[str, ...]:
    """Return a warning for each likely slip in a request. `cell` is what `request.to_cell` returned."""
    radio = cell.radio
    is_normalised = radio.nr is None and NORMALISED_NOISE_W <= radio.noise_w <= 10
    slips = [] if is_normalised else [*_unit_slips(request), *_energy_slips(request, radio.slot_s)]
    if radio.noise_w < radio.bandwidth_hz * THERMAL_NOISE_W_PER_HZ / 100:
        field = "noise_dbm" if request.radio.noise_w is None else "noise_w"
        slips.append(
            f"/radio/{field} is far below thermal noise. Is it for one hertz or one subcarrier? Give it for "
            "the whole band."
        )
    if radio.nr is not None and radio.nr.mcs_table == 1 and radio.cqi_table == 2:
        slips.append(
            "/radio/nr/mcs_table is 1, but /radio/cqi_table is 2. Stations pair MCS table 1 with CQI table "
            "1, so their CQIs would be read about 5 dB too high. Give cqi_table 1."
        )
    return (*slips, *_snr_slips(request), *_gain_slips(cell))


def _unit_slips(request: CellRequest) -> Iterator[str]:
    for pointer, usual in _FIELDS.items():
        given: object = request
        for name in pointer.split("/")[1:]:
            given = getattr(given, name, None)
        for place, value in enumerate(given if isinstance(given, list) else [given]):
            if isinstance(value, int | float) and (slip := usual.slip(value)):
                yield f"{pointer}{f'/{place}' * isinstance(given, list)} is {value:g}. {slip}"
                break


def _energy_slips(request: CellRequest, slot_s: float) -> Iterator[str]:
    for owners, limits_w in (
        ([request.server], _SERVER_W),
        ([request.user_defaults, *request.users], _USER_W),
    ):
        for name, most_w in limits_w.items():
            unlimited_j = UNLIMITED_J if "budget" in name else math.inf
            for place, owner in enumerate(owners):
                if most_w * slot_s < (value := getattr(owner, name, None) or 0) < unlimited_j:
                    where = "/server" if owner is request.server else _owner(place)
                    yield (
                        f"{where}/{name} is {value:g}, which is {value / slot_s:,.0f} W in a slot of "
                        f"{1e3 * slot_s:g} ms. Is it in watts or millijoules? Give joules a slot."
                    )
                    break


def _snr_slips(request: CellRequest) -> Iterator[str]:
    for place, owner in enumerate([request.user_defaults, *request.users]):
        if owner is None or (channel := owner.channel) is None:
            continue
        law = channel.rayleigh or channel.rician
        value = law.mean_snr_db if law else max(channel.snr_db or [0])
        if value and value > OUTAGE_RANGE_DB[1] and (slip := _SNR.slip(value)):
            yield f"{_owner(place)}/channel has an SNR of {value:g} dB. {slip}"
            return


def _owner(place: int) -> str:
    return f"/users/{place - 1}" if place else "/user_defaults"


def _gain_slips(cell: Cell) -> Iterator[str]:
    """Yield a warning if users receive more power than is sent, as when a loss is taken for a gain."""
    marginals = cell.channels.marginals
    most = 1 if cell.radio.noise_w < NORMALISED_NOISE_W else MAX_NORMALISED_GAIN
    users = np.flatnonzero(
        marginals.mean(marginals.gains > most) > marginals.mean(marginals.gains > 0) * 0.75
    )
    if users.size:
        first = int(users[0])
        peak_db = 10 * np.log10(marginals.of(first)[0].max())
        others = f", and {len(users) - 1:,} more of the users are alike" if len(users) > 1 else ""
        yield (
            f"The user {quoted(cell.user_ids[first])} has gains of up to +{peak_db:.3g} dB, so it receives "
            f"more power than is sent{others}. A path loss is a negative gains_db, as a log gives it with "
            "kind=path_loss_db, and an SNR goes in snr_db."
        )
