"""Turns Rayleigh and Rician fading into equally likely levels."""

from functools import lru_cache

import numpy as np

from .arrays import Floats

# The density is integrated in at least this many steps, and this many for each level. More steps are
# more accurate and slower.
_MIN_STEPS, _STEPS_PER_LEVEL = 1024, 32
_GRID_HALF_WIDTH = 5.0  # in units of the scattered amplitude; e^-25 of the probability lies beyond


@lru_cache(maxsize=256)
def rician_levels(k_factor: float, levels: int) -> Floats:
    """Return rising, equally likely power gains for Rician fading with a mean of 1. K = 0 is Rayleigh fading.

    With unit scattered power, the amplitude r has the density 2 r exp(-r² - K) I₀(2 r √K), and the gain is
    r² / (K + 1). Each level is the mean in decibels of its share of that distribution. The rate is convex in
    decibels, so at any one power the levels promise no more mean rate than the law gives.
    """
    from scipy.special import i0e  # it takes a third of a second to load, and most requests name no law

    direct = np.sqrt(k_factor)
    steps = max(_MIN_STEPS, _STEPS_PER_LEVEL * levels)
    edges = np.linspace(max(direct - _GRID_HALF_WIDTH, 0), direct + _GRID_HALF_WIDTH, steps + 1)
    amplitude = (edges[1:] + edges[:-1]) / 2
    mass = amplitude * np.exp(-((amplitude - direct) ** 2)) * i0e(2 * amplitude * direct)
    mass /= mass.sum()
    share = np.r_[0, np.cumsum(mass)]
    log_sum = np.r_[0, np.cumsum(mass * np.log(amplitude**2 / (k_factor + 1)))]
    gains: Floats = np.exp(levels * np.diff(np.interp(np.linspace(0, 1, levels + 1), share, log_sum)))
    gains.flags.writeable = False  # callers share the cached array
    return gains
