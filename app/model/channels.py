"""Channel statistics, for users that fade independently or jointly.

A gain is a linear power gain h_k. A joint state is the vector h = (h_1, ..., h_K) of all users' gains in one
slot, and the paper writes its probability as q_H(h).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Flags, Floats, Ints, offsets

# Up to these sizes, a plan gives t and p for every joint state. Larger values
# give exact plans for more cells, at a cost in time and memory. 4,096 is 12 users with 2 gains each.
MAX_LISTED_STATES = 4096
MAX_LISTED_GAINS = 4_000_000
# Gains below this fraction of a user's best, which is 60 dB, share its lowest bin.
_MIN_BINNED_RATIO = 1e-6


@dataclass(frozen=True, eq=False)
class States:
    """A list of joint channel states h, with a row of gains and a probability q_H(h) for each.

    For independent users, `radix` holds each user's number of values and the rows run through their
    product with the last user changing fastest. For a joint channel it is empty.
    """

    gains: Floats
    probabilities: Floats
    radix: Ints


@dataclass(frozen=True, eq=False)
class Marginals:
    """Each user's own distribution of gains, with all users stored end to end.

    User k's distinct gains are `gains[starts[k]:starts[k + 1]]`, in rising order.
    """

    starts: Ints
    gains: Floats
    probabilities: Floats

    @staticmethod
    def merged(sizes: Ints, gains: Floats, weights: Floats) -> "Marginals":
        """Return the marginals for users whose `sizes[k]` gains and weights lie end to end.

        Each user's gains are sorted, repeats are merged, gains of zero weight are removed, and the weights
        are normalised.
        """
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
        """The number of distinct gains of each user."""
        return np.diff(self.starts)

    def of(self, user: int) -> tuple[Floats, Floats]:
        """Return one user's gains and their probabilities."""
        own = slice(self.starts[user], self.starts[user + 1])
        return self.gains[own], self.probabilities[own]

    def take(self, users: Ints) -> "Marginals":
        """Return the marginals of these users, in this order. A user may be repeated."""
        sizes = self.sizes[users]
        starts = offsets(sizes)
        places = np.arange(starts[-1]) + np.repeat(self.starts[users] - starts[:-1], sizes)
        return Marginals(starts, self.gains[places], self.probabilities[places])

    @cached_property
    def kinds(self) -> Ints:
        """A label for each user, from 0 up, that is shared by users with identical distributions.

        Distributions are grouped by a hash and then compared. If two collide, every user gets its own label.
        """
        mixed = self.gains.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) ^ self.probabilities.view(
            np.uint64
        )
        hashes = np.add.reduceat(mixed ^ mixed >> np.uint64(29), self.starts[:-1])
        _, first, kinds = np.unique(hashes, return_index=True, return_inverse=True)
        representatives = self.take(first[kinds])
        parts = (
            (self.starts, representatives.starts),
            (self.gains, representatives.gains),
            (self.probabilities, representatives.probabilities),
        )
        return kinds if all(np.array_equal(*pair) for pair in parts) else np.arange(len(kinds))

    def binned(self, most: int, rounded_up: bool) -> "Marginals":
        """Return coarser marginals, in which a user with over `most` gains has about `most` bins.

        The bins are equally wide in decibels. Each is represented by its largest gain if `rounded_up`, and
        otherwise by its smallest.
        """
        sizes, gains = self.sizes, self.gains
        if sizes.max() <= most:
            return self
        tops = np.repeat(gains[self.starts[1:] - 1], sizes)
        depth = -np.log(np.maximum(gains / tops, _MIN_BINNED_RATIO))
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
        """Return each user's expectation of `values`, which has an entry for each of `gains`."""
        return np.add.reduceat(self.probabilities * values, self.starts[:-1])

    def moments(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each user's mean and standard deviation of `values`."""
        mean = self.mean(values)
        return mean, np.sqrt(self.mean((values - np.repeat(mean, self.sizes)) ** 2))


@dataclass(frozen=True, eq=False)
class IndependentChannels:
    """The channels of users that fade independently, so that q_H is the product of the marginals."""

    marginals: Marginals

    @staticmethod
    def of(distributions: Sequence[tuple[Floats, Floats]]) -> "IndependentChannels":
        """Return the channels for a pair of gains and weights for each user. Weights need not sum to 1."""
        sizes = np.array([len(gains) for gains, _ in distributions], np.int64)
        gains, weights = (np.concatenate(part, dtype=np.float64) for part in zip(*distributions, strict=True))
        return IndependentChannels(Marginals.merged(sizes, gains, weights))

    @property
    def user_count(self) -> int:
        return len(self.marginals.sizes)

    @cached_property
    def state_count(self) -> int:
        """The number of joint states. It is exact, so it may have thousands of digits."""
        return math.prod(self.marginals.sizes.tolist())

    def take(self, users: Ints) -> "IndependentChannels":
        """Return the channels of these users, in this order."""
        return IndependentChannels(self.marginals.take(users))

    @cached_property
    def states(self) -> States:
        """Every joint state. Check `is_listable` first, because there may be too many to hold."""
        radix = self.marginals.sizes
        strides = self.state_count // np.cumprod(radix)
        places = self.marginals.starts[:-1] + np.arange(self.state_count)[:, None] // strides % radix
        return States(self.marginals.gains[places], self.marginals.probabilities[places].prod(1), radix)

    def draw(self, rng: np.random.Generator, slots: int) -> Floats:
        """Return a random row of gains for each of `slots` independent slots."""
        keep, own, alias = self._alias_tables
        uniform = rng.random((slots, self.user_count))
        uniform *= self.marginals.sizes
        places = uniform.astype(np.int64)
        uniform -= places
        places += self.marginals.starts[:-1]
        return own[places] if alias is None else np.where(uniform < keep[places], own[places], alias[places])

    @cached_property
    def _alias_tables(self) -> tuple[Floats, Floats, Floats | None]:
        """The tables of Walker's alias method, with which a draw takes constant time.

        They are the probability of keeping each gain, the gains, and the gain to use otherwise. The last is
        None where each user's gains are equally likely.
        """
        marginals = self.marginals
        keep = marginals.probabilities * np.repeat(marginals.sizes, marginals.sizes)
        if np.allclose(keep, 1, rtol=1e-12):
            return keep, marginals.gains, None
        return keep, marginals.gains, marginals.gains[_pair_aliases(marginals.starts, keep)]


def _pair_aliases(starts: Ints, keep: Floats) -> Ints:
    """Return each gain's alias, and turn `keep` in place into the probability of keeping that gain.

    `keep` starts as probabilities scaled to a mean of 1. Each entry below 1 is filled up from an entry of the
    same user that is above 1, which becomes its alias.
    """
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
    """The channels of users that fade together, given as a list of joint states."""

    states: States

    @staticmethod
    def of(gains: Floats, weights: Floats) -> "JointChannels":
        """Return the channels for a row of gains and a weight for each state.

        Repeated rows are merged, and the weights need not sum to 1.
        """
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
        """Return the joint channel of these users, in this order."""
        return JointChannels.of(self.states.gains[:, users], self.states.probabilities)

    def draw(self, rng: np.random.Generator, slots: int) -> Floats:
        """Return a random row of gains for each of `slots` independent slots."""
        return self.states.gains[rng.choice(self.state_count, slots, p=self.states.probabilities)]


Channels = IndependentChannels | JointChannels


def is_listable(channels: Channels) -> bool:
    """Return whether there are few enough joint states to plan each one."""
    count = channels.state_count
    return count <= MAX_LISTED_STATES and count * channels.user_count <= MAX_LISTED_GAINS
