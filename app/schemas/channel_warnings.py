"""This module warns of channels in a request that are valid but probably not what was meant."""

import numpy as np

from ..errors import quoted
from ..model.cell import Cell

# No receiver has this much noise, so such a request is in normalised units, where gains above 1 are usual.
NORMALISED_NOISE_W = 1e-6
# In normalised units, only gains above this draw a warning. Both limits were chosen, not tuned.
MAX_NORMALISED_GAIN = 1e5


def channel_warnings(cell: Cell) -> tuple[str, ...]:
    """Return a warning if users receive more power than is sent, as when a loss is taken for a gain."""
    marginals = cell.channels.marginals
    most = 1 if cell.radio.noise_w < NORMALISED_NOISE_W else MAX_NORMALISED_GAIN
    users = np.flatnonzero(
        marginals.mean(marginals.gains > most) > marginals.mean(marginals.gains > 0) * 0.75
    )
    if not users.size:
        return ()
    first = int(users[0])
    peak_db = 10 * np.log10(marginals.of(first)[0].max())
    others = f", and {len(users) - 1:,} more of the users are alike" if len(users) > 1 else ""
    return (
        f"The user {quoted(cell.user_ids[first])} has gains of up to +{peak_db:.3g} dB, so it receives more "
        f"power than is sent{others}. A path loss is a negative gains_db, as a log gives it with "
        "kind=path_loss_db, and an SNR goes in snr_db.",
    )
