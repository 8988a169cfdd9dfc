"""Reads `received_bits`, in which a controller reports the bits that really arrived."""

import math
from itertools import chain
from typing import Annotated

import numpy as np
from pydantic import Field

from ...model.arrays import Floats
from ...model.policy import BasePolicy
from ..fields import Bits
from ..plan.policy import check_length

ReceivedBits = Annotated[
    list[Annotated[list[Bits], Field(max_length=2, fail_fast=True)] | None], Field(fail_fast=True)
]


def views_received(policy: BasePolicy) -> list[list[float]]:
    """Return the numbers of each user's views: two, one, or none."""
    labels = np.append(policy.view_labels[policy.groups.columns], 0.0)[policy.sides].tolist()
    return [[] if not pair[0] else pair[:1] if pair[0] == pair[1] else pair for pair in labels]


def read_received(received: ReceivedBits, views: list[list[float]]) -> Floats:
    """Return the bits of each user's left and right view, or NaN where they are not known.

    `views` lists the views that each user receives.
    """
    check_length(received, len(views), "users", "/received_bits")
    for user, (bits, own) in enumerate(zip(received, views, strict=True)):
        if bits is not None and len(bits) != len(own):
            check_length(bits, len(own), "views that this user receives", f"/received_bits/{user}")
    pairs = ((bits[0], bits[-1]) if bits else (math.nan, math.nan) for bits in received)
    return np.fromiter(chain.from_iterable(pairs), np.float64).reshape(-1, 2)
