"""Chooses the channel states that the convex steps run on, and refuses steps too large for memory."""

import numpy as np

from ....errors import InputError
from ....model.cell import Cell
from ....model.channels import JointChannels, States
from .relaxation import Relaxation

# These limits trade the accuracy of a step against its time and memory. The costs are rough estimates.
MAX_STATES = 256
MIN_SAMPLE = 16
MAX_LINKS = 1200
MAX_SIZE = 48_000  # in cones; about 200 MB
LINKS_PER_CONE = 5  # this many terms of a rate cost about as much as a cone
COUPLED_LINKS = 100  # the slot couples all links, which costs the cube of their number over this


def size_per_state(relaxation: Relaxation) -> float:
    """Return the estimated size of a convex step for each channel state, in cones.

    Users of one view share a cone for each gain that they have in common.
    """
    sizes = np.diff(relaxation.groups.starts)
    gains = len(np.unique(relaxation.cell.channels.marginals.gains))
    links = int(sizes.sum())
    return float(np.minimum(sizes, gains).sum() + links / LINKS_PER_CONE + (links / COUPLED_LINKS) ** 3)


def check_size(cell: Cell) -> None:
    """Raise `InputError` if the cell is too large for the `dc` method."""
    _fitting_states(Relaxation.of(cell))


def step_states(relaxation: Relaxation, rng: np.random.Generator) -> tuple[States, int | None]:
    """Return the true states and None if they are few, and otherwise a sample and its number of draws."""
    channels, count = relaxation.cell.channels, _fitting_states(relaxation)
    if channels.state_count <= count:
        return channels.states, None
    return JointChannels.of(channels.draw(rng, count), np.ones(count)).states, count


def _fitting_states(relaxation: Relaxation) -> int:
    """Return how many states a step can hold. Raise `InputError` if that is too few."""
    states, links = relaxation.cell.channels.state_count, len(relaxation.groups.users)
    fitting = int(MAX_SIZE / size_per_state(relaxation)) if links <= MAX_LINKS else 0
    if fitting < (states if states <= MAX_STATES else MIN_SAMPLE):
        raise InputError(
            f"The convex steps of the dc method are too large for this cell, which has {links:,} pairs of a "
            "user and a view in its reach. Use the method auto, or fewer users, views or channel states.",
            "/solver/method",
        )
    return min(MAX_STATES, fitting)
