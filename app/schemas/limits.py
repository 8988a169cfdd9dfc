"""Sets the limits on a request's size and magnitudes. docs/reference/http.md lists them.

The sizes bound the memory and the time that one request can take.
"""

from dataclasses import dataclass

from ..model.limits import MAX_USER_VIEWS as MAX_USER_VIEWS
from ..model.limits import MAX_USERS as MAX_USERS

MAX_VIEWS = 1025
MAX_CHANNEL_VALUES = 1_000_000  # of independent channels, over all users
MAX_ID_LENGTH = 128
CELL_ID = r"^[A-Za-z0-9_-]{1,64}$"
MAX_PACKET_BYTES = 65_535
MAX_RATE_RATIO = 1000  # of a camera's rate to R, either way
MAX_BODY_BYTES = 32 * 2**20
BODY_TOO_LARGE = f"The body is over {MAX_BODY_BYTES >> 20} MB. Send less at a time."

# A few bytes of JSON can stand for an object of a hundred, so the body's size alone does not bound memory.
MAX_JSON_VALUES = 2_000_000
MAX_JSON_CONTAINERS = 500_000
MAX_JSON_STRINGS = 500_000
MAX_JSON_KEYS = 150_000

# Within these, products of powers, gains and energies stay far from overflow and underflow.
SNR_PER_WATT_RANGE = (1e-30, 1e30)
SPECTRAL_EFFICIENCY_RANGE = (1e-9, 100.0)


@dataclass(frozen=True)
class TimeLimits:
    """The default and the maximum of `solver.time_limit_s`."""

    default_s: float
    max_s: float


SOLVE_TIME = TimeLimits(default_s=2, max_s=60)
JOB_TIME = TimeLimits(default_s=600, max_s=86_400)
