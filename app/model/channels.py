"""Channel statistics, with users fading independently or jointly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Flags, Floats, Ints, offsets

MAX_LISTED_STATES = 4096
MAX_LISTED_GAINS = 4_000_000
_DEEPEST_BIN = 1e-6


@dataclass(frozen=True, eq=False)
class States:
    """Joint channel states h, a row of gains each, with their probabilities q.

    For independent users, `radix` holds each user's number of values and the rows run through their
    product with the last user changing fastest. For a joint channel it is empty.
    """

    gains: Floats
    probabilities: Floats
    radix: Ints


@dataclass(frozen=True, eq=False)
class Marginals:
    """Each user's own distribution. User k's distinct gains rise along `starts[k]:starts[k + 1]`."""

    starts: Ints
    gains: Floats
    probabilities: Floats

    @staticmethod
    def merged(sizes: Ints, gains: Floats, weights: Floats) -> "Marginals":
        """From each user's values and weights, end to end: sorted, repeats joined, and normalised."""
        keep = weights > 0
        owners = np.repeat(np.arange(len(sizes)), sizes)[keep]
        gains, weights = gains[keep], weights[keep]
        if ((np.diff(gains) < 0) & (np.diff(owners) == 0)).any():
            # A stable sort of 16-bit owners is a radix sort, which beats a lexical sort several times over.
            order = np.argsort(gains)
            order = order[np.argsort(owners[order].astype(np.min_scalar_type(len(sizes))), kind="stable")]
            gains, weights = gains[order], weights[order]
        first = np.flatnonzero(np.r_[True, (np.diff(owners) != 0) | (np.diff(gains) != 0)])
        owners, mass = owners[first], np.add.reduceat(weights, first)
        starts = offsets(np.bincount(owners, minlength=len(sizes)))
        return Marginals(starts, gains[first], mass / np.add.reduceat(mass, starts[:-1])[owners])

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    def of(self, user: int) -> tuple[Floats, Floats]:
        """One user's gains and their probabilities."""
        own = slice(self.starts[user], self.starts[user + 1])
        return self.gains[own], self.probabilities[own]

    def take(self, users: Ints) -> "Marginals":
        """The marginals of these users, in this order; a user may repeat."""
        sizes = self.sizes[users]
        starts = offsets(sizes)
        places = np.arange(starts[-1]) + np.repeat(self.starts[users] - starts[:-1], sizes)
        return Marginals(starts, self.gains[places], self.probabilities[places])

    @cached_property
    def kinds(self) -> Ints:
        """A number for each user, from 0 up, that is the same for users with the same distribution."""
        mixed = self.gains.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) ^ self.probabilities.view(
            np.uint64
        )
        marks = np.add.reduceat(mixed ^ mixed >> np.uint64(29), self.starts[:-1])
        _, first, kinds = np.unique(marks, return_index=True, return_inverse=True)
        models = self.take(first[kinds])
        parts = (
            (self.starts, models.starts),
            (self.gains, models.gains),
            (self.probabilities, models.probabilities),
        )
        return kinds if all(np.array_equal(*pair) for pair in parts) else np.arange(len(kinds))

    def binned(self, most: int, rounded_up: bool) -> "Marginals":
        """Lists of over `most` gains in about that many bins of equal ratio, each at its top or bottom."""
        sizes, gains = self.sizes, self.gains
        if sizes.max() <= most:
            return self
        tops = np.repeat(gains[self.starts[1:] - 1], sizes)
        depth = -np.log(np.maximum(gains / tops, _DEEPEST_BIN))
        deepest = np.repeat(np.maximum(depth[self.starts[:-1]], 1e-12), sizes)
        bins = np.where(np.repeat(sizes > most, sizes), np.floor(depth / deepest * most), gains)
        opens = np.r_[True, bins[1:] != bins[:-1]]
        opens[self.starts[:-1]] = True
        first = np.flatnonzero(opens)
        ends = np.r_[first[1:], len(gains)] - 1 if rounded_up else first
        return Marginals(
            np.searchsorted(first, self.starts), gains[ends], np.add.reduceat(self.probabilities, first)
        )

    def mean(self, values: Floats | Flags) -> Floats:
        """Each user's expectation of `values`, which has an entry for each of `gains`."""
        return np.add.reduceat(self.probabilities * values, self.starts[:-1])

    def moments(self, values: Floats) -> tuple[Floats, Floats]:
        """Each user's mean and standard deviation of `values`."""
        mean = self.mean(values)
        return mean, np.sqrt(self.mean((values - np.repeat(mean, self.sizes)) ** 2))


@dataclass(frozen=True, eq=False)
class IndependentChannels:
    marginals: Marginals

    @staticmethod
    def of(distributions: Sequence[tuple[Floats, Floats]]) -> "IndependentChannels":
        """From each user's gains and weights. Weights need not sum to 1."""
        sizes = np.array([len(gains) for gains, _ in distributions], np.int64)
        gains, weights = (np.concatenate(part, dtype=np.float64) for part in zip(*distributions, strict=True))
        return IndependentChannels(Marginals.merged(sizes, gains, weights))

    @property
    def user_count(self) -> int:
        return len(self.marginals.sizes)

    @cached_property
    def state_count(self) -> int:
        """Exact, so it may have thousands of digits."""
        return math.prod(self.marginals.sizes.tolist())

    def take(self, users: Ints) -> "IndependentChannels":
        return IndependentChannels(self.marginals.take(users))

    @cached_property
    def states(self) -> States:
        """Every joint state. Ask `is_listable` first."""
        radix = self.marginals.sizes
        strides = self.state_count // np.cumprod(radix)
        places = self.marginals.starts[:-1] + np.arange(self.state_count)[:, None] // strides % radix
        return States(self.marginals.gains[places], self.marginals.probabilities[places].prod(1), radix)

    def draw(self, rng: np.random.Generator, slots: int) -> Floats:
        """A row of gains for each of `slots` independent slots."""
        keep, own, alias = self._alias_tables
        dice = rng.random((slots, self.user_count))
        dice *= self.marginals.sizes
        places = dice.astype(np.int64)
        dice -= places
        places += self.marginals.starts[:-1]
        return own[places] if alias is None else np.where(dice < keep[places], own[places], alias[places])

    @cached_property
    def _alias_tables(self) -> tuple[Floats, Floats, Floats | None]:
        """Walker's tables, which make a draw cost the same however many values a user has."""
        marginals = self.marginals
        keep = marginals.probabilities * np.repeat(marginals.sizes, marginals.sizes)
        if np.allclose(keep, 1, rtol=1e-12):
            return keep, marginals.gains, None
        return keep, marginals.gains, marginals.gains[_pair_aliases(marginals.starts, keep)]


def _pair_aliases(starts: Ints, keep: Floats) -> Ints:
    """Top up each light value from a heavy one of the same user; `keep` is updated in place."""
    alias = np.arange(len(keep))
    owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    order = np.lexsort((keep, owners))
    low, high = starts[:-1].copy(), starts[1:] - 1
    # All users advance together, each settling one value a round.
    while (busy := np.flatnonzero(low < high)).size:
        spent = keep[order[high[busy]]] < 1
        light = np.where(spent, order[high[busy]], order[low[busy]])
        high[busy] -= spent
        low[busy] += ~spent
        heavy = order[high[busy]]
        alias[light] = heavy
        keep[heavy] -= 1 - keep[light]
    return alias


@dataclass(frozen=True, eq=False)
class JointChannels:
    states: States

    @staticmethod
    def of(gains: Floats, weights: Floats) -> "JointChannels":
        """From a row of gains for each state. Repeated rows are joined; weights need not sum to 1."""
        # Adding zero turns -0.0 into 0.0, so that equal rows have equal bytes.
        gains = np.ascontiguousarray(gains[weights > 0] + 0.0, np.float64)
        rows = gains.view(np.dtype((np.void, gains.strides[0]))).ravel()
        _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
        mass = np.bincount(inverse, weights[weights > 0])
        order = np.argsort(first)
        return JointChannels(States(gains[first[order]], mass[order] / mass.sum(), np.empty(0, np.int64)))

    @property
    def user_count(self) -> int:
        return int(self.states.gains.shape[1])

    @property
    def state_count(self) -> int:
        return len(self.states.probabilities)

    @cached_property
    def marginals(self) -> Marginals:
        sizes = np.full(self.user_count, self.state_count)
        weights = np.tile(self.states.probabilities, self.user_count)
        return Marginals.merged(sizes, self.states.gains.T.ravel(), weights)

    def take(self, users: Ints) -> "JointChannels":
        return JointChannels.of(self.states.gains[:, users], self.states.probabilities)

    def draw(self, rng: np.random.Generator, slots: int) -> Floats:
        """A row of gains for each of `slots` independent slots."""
        return self.states.gains[rng.choice(self.state_count, slots, p=self.states.probabilities)]


Channels = IndependentChannels | JointChannels


def is_listable(channels: Channels) -> bool:
    """Whether there are few enough joint states to plan each one."""
    count = channels.state_count
    return count <= MAX_LISTED_STATES and count * channels.user_count <= MAX_LISTED_GAINS
