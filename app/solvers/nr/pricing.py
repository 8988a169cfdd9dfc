"""The pricing step of `branch_and_price`: each view's best column at the master's prices."""

from typing import NamedTuple

import numpy as np

from app.compiled import kernel
from app.model.arrays import Flags, Floats, Ints
from app.solvers.nr.audience import exact_audience, relaxed_audience

_RESOLUTION = 1 / 128


class Audience(NamedTuple):
    """What is fixed of the users that views compete for. Rows are those of the master programme."""

    views: Ints
    wanted: Ints
    reach: Ints
    classes: (
        Ints  # a user's class is its row for a left view; its row for a right view is `class_count` later
    )
    class_count: int
    shares: Floats  # each user's part in its class
    synthesis: Floats  # what each user saves if it decodes its own view
    is_exact: bool  # whether columns are real mixes, or relaxed ones


@kernel
def price_views(
    audience: Audience,
    goodput: Floats,
    alone: Floats,
    order: Ints,
    prices: Floats,
    edges: Floats,
    fees: Floats,
) -> tuple[Floats, Floats, Flags]:
    """Find each view's best audience at these prices of the classes' rows.

    A view whose cost is from `edges[i]` to `edges[i + 1]` also pays `fees[view, i]`. `order` has the users
    in coverage by rising `alone`. Returns a bound on each view's value, its cost by mode, and who decodes it.
    """
    count, modes = len(audience.views), goodput.shape[1]
    values, mixes = np.full(count, np.inf), np.zeros((count, modes))
    decodes = np.zeros((count, len(alone)), np.bool_)
    near, users, weights = (
        np.empty(len(order), np.int64),
        np.empty(len(order), np.int64),
        np.empty(len(order)),
    )
    mix, chosen = np.empty(modes), np.zeros(0, np.bool_)
    for place, view in enumerate(audience.views):
        in_reach = paying = first = 0
        for user in order:
            offset, row = audience.wanted[user] - view, audience.classes[user]
            if abs(offset) <= audience.reach[user]:
                price = prices[row] * (offset >= 0) + prices[audience.class_count + row] * (offset <= 0)
                near[in_reach] = users[paying] = user
                weights[paying] = audience.shares[user] * price + audience.synthesis[user] * (offset == 0)
                in_reach += 1
                paying += weights[paying] > 0.0
        for last in range(len(edges) - 1 if in_reach else 0):
            if last + 2 < len(edges) and fees[place, last + 1] == fees[place, first]:
                continue
            fee, least, most, first = fees[place, first], edges[first], edges[last + 1], last + 1
            if audience.is_exact:
                cutoff = min(values[place], 0.0) - fee
                value, cost = exact_audience(
                    goodput, alone, users[:paying], weights[:paying], least, most, cutoff, mix
                )
            else:
                value, cost, chosen = relaxed_audience(
                    goodput, alone, users[:paying], weights[:paying], least, most, _RESOLUTION
                )
                mix[:] = 0.0
            if value + fee < values[place]:
                values[place] = value + fee
                _fill_column(goodput, alone, near[:in_reach], mix, cost, mixes[place], decodes[place])
                for i in range(0 if audience.is_exact else paying):
                    decodes[place, users[i]] = chosen[i]
        if not in_reach:
            values[place] = fees[place].min()
    return values, mixes, decodes


@kernel
def _fill_column(
    goodput: Floats, alone: Floats, users: Ints, mix: Floats, cost: float, column: Floats, decodes: Flags
) -> None:
    """Scale a mix to a cost, and flag who decodes it. With no mix, take the best mode of the weakest user."""
    total, weakest = mix.sum(), users[0]
    for mode in range(len(mix)):
        column[mode] = mix[mode] * max(cost / total, 1.0) * (1.0 + 1e-12) if total > 0.0 else 0.0
    for user in users:
        weakest = user if alone[user] <= cost else weakest
    if total == 0.0:
        column[goodput[weakest].argmax()] = cost * (1.0 + 1e-12)
    for user in users:
        delivered = 0.0
        for mode in range(len(mix)):
            delivered += goodput[user, mode] * column[mode]
        decodes[user] = delivered >= 1.0


@kernel
def column_entries(audience: Audience, places: Ints, decodes: Flags) -> tuple[Floats, Floats]:
    """Return each audience's entries in the classes' rows, and the synthesis energy that it saves."""
    entries, saved = np.zeros((len(places), 2 * audience.class_count)), np.zeros(len(places))
    for column, place in enumerate(places):
        for user in range(decodes.shape[1]):
            offset, row = audience.wanted[user] - audience.views[place], audience.classes[user]
            if decodes[column, user] and abs(offset) <= audience.reach[user]:
                entries[column, row] += audience.shares[user] * (offset >= 0)
                entries[column, audience.class_count + row] += audience.shares[user] * (offset <= 0)
                saved[column] += audience.synthesis[user] * (offset == 0)
    return entries, saved
