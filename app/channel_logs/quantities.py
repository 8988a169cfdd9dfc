"""Lists the kinds of value that a column may hold, and converts each to a form of channel."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..model.arrays import Floats
from ..model.decibels import OUTAGE_DB

Kind = Literal["gains", "gains_db", "path_loss_db", "snr", "snr_db", "cqi"]
LEAST_LINEAR_SNR = 1e-20  # a smaller one is a simulator's way to write an outage


@dataclass(frozen=True)
class Quantity:
    """A quantity is what a column measures, the values that it can take, and the form it is answered in."""

    name: Kind
    least: float
    most: float
    form: str
    outage: float | None = None  # the infinity that stands for an outage

    def to_form(self, values: Floats) -> Floats:
        """Return values as a channel of `form` holds them."""
        if self.name == "snr":
            decibels = 10 * np.log10(np.maximum(values, LEAST_LINEAR_SNR))
            return np.where(values < LEAST_LINEAR_SNR, OUTAGE_DB, decibels)
        return np.where(np.isinf(values), OUTAGE_DB, 0.0 - values if self.name == "path_loss_db" else values)


# Narrower than a request allows: a value beyond these is a logger's mark for a gap, or the wrong column.
QUANTITIES: dict[Kind, Quantity] = {
    quantity.name: quantity
    for quantity in (
        Quantity("gains", 0, 1e9, "gains"),
        Quantity("gains_db", -300, 90, "gains_db", -np.inf),
        Quantity("path_loss_db", -90, 300, "gains_db", np.inf),
        Quantity("snr", 0, 1e10, "snr_db"),
        Quantity("snr_db", -100, 100, "snr_db", -np.inf),
        Quantity("cqi", 0, 15, "cqi"),
    )
}
