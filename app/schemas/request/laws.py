"""A channel that is given by its fading law."""

from typing import Annotated, Literal

import numpy as np

from ...errors import InputError
from ...model.fading_laws import rician_levels
from ..fields import Body, Within

MAX_LAW_LEVELS = 256
_MEANS = ("mean_snr_db", "mean_gain", "mean_gain_db")


class Rayleigh(Body):
    """Fading with no line of sight. Give exactly one of `mean_snr_db`, `mean_gain` and `mean_gain_db`."""

    mean_snr_db: Annotated[float, Within(-300, 300)] | None = None
    """The mean of the linear SNR at the radio's reference power, expressed in decibels."""
    mean_gain: Annotated[float, Within(1e-60, 1e60)] | None = None
    """The mean linear power gain."""
    mean_gain_db: Annotated[float, Within(-600, 600)] | None = None
    """The mean linear power gain, expressed in decibels: -100 is 100 dB of path loss."""
    levels: Annotated[int, Within(1, MAX_LAW_LEVELS)] = 16
    """The law is approximated by this many equally likely states."""

    def to_values(self, where: str) -> tuple[Literal["gains", "gains_db", "snr_db"], list[float]]:
        """Return a form and equally likely values in it, for the law that stands at pointer `where`."""
        used = [name for name in _MEANS if getattr(self, name) is not None]
        if len(used) != 1:
            detail = "Give exactly one of mean_snr_db, mean_gain and mean_gain_db."
            raise InputError(detail, f"{where}/{used[-1]}" if used else where)
        mean, fading = getattr(self, used[0]), rician_levels(self._linear_k_factor(where), self.levels)
        if used[0] == "mean_gain":
            return "gains", (mean * fading).tolist()
        return "snr_db" if used[0] == "mean_snr_db" else "gains_db", (mean + 10 * np.log10(fading)).tolist()

    def _linear_k_factor(self, where: str) -> float:
        return 0


class Rician(Rayleigh):
    """Fading with a line of sight. Give one mean, and one of `k_factor` and `k_factor_db`."""

    k_factor: Annotated[float, Within(0, 1e6)] | None = None
    """K is the power of the direct path divided by that of the scattered ones. 0 gives Rayleigh fading."""
    k_factor_db: Annotated[float, Within(-60, 60)] | None = None
    """Give K in decibels here, instead of `k_factor`."""

    def _linear_k_factor(self, where: str) -> float:
        if self.k_factor is not None and self.k_factor_db is None:
            return self.k_factor
        if self.k_factor is None and self.k_factor_db is not None:
            return float(10 ** (self.k_factor_db / 10))
        raise InputError("Give exactly one of k_factor and k_factor_db.", f"{where}/k_factor")
