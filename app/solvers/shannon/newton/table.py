"""Tabulates each view's best power and its value φ (Problem 5) at given prices.

φ depends only on the channels of the view's own users. It is therefore computed once for each state of that
group, and those are far fewer than the joint states of all users.
"""

from typing import NamedTuple

import numpy as np

from ....compiled import kernel
from ....model.arrays import Floats, Ints
from ....scheduling.shannon.view_value import best_power, share_slot, view_value


class ValueTable(NamedTuple):
    """Each view's power, value and rates in each state of its group.

    A row is one view in one such state, and a cell is one link in a row. `rows` gives each view's row in
    each joint state, and each `_starts` array gives the first link, row or cell of its owner.
    """

    link_starts: Ints  # by view
    row_starts: Ints  # by view
    cell_starts: Ints  # by row
    rows: Ints  # states × views
    probabilities: Floats  # by state
    snr: Floats  # by cell: g, the SNR per watt
    nats: Floats  # by cell: ln(1 + p g)
    power: Floats  # by row
    value: Floats  # by row: φ
    cap_w: float


@kernel
def _index_rows(link_starts: Ints, users: Ints, radix: Ints, states: int) -> tuple[Ints, Ints]:
    """Return each view's row in each joint state, and each view's first row.

    `radix` has each user's number of channel levels. If it is empty, every joint state gets its own row.
    """
    views = len(link_starts) - 1
    rows = np.empty((states, views), np.int64)
    row_starts = np.zeros(views + 1, np.int64)
    own = np.empty(states, np.int64)
    for view in range(views):
        count = states
        for state in range(states):
            own[state] = state
        if len(radix):
            # Users are taken last to first, each repeating the pattern that the later ones have made.
            own[0], filled, count, link = 0, 1, 1, link_starts[view + 1] - 1
            for user in range(len(radix) - 1, -1, -1):
                member = link >= link_starts[view] and users[link] == user
                for state in range(filled, filled * radix[user]):
                    own[state] = own[state - filled] + (count if member else 0)
                filled *= radix[user]
                if member:
                    count *= radix[user]
                    link -= 1
        for state in range(states):
            rows[state, view] = row_starts[view] + own[state]
        row_starts[view + 1] = row_starts[view] + count
    return rows, row_starts


@kernel
def build_table(
    link_starts: Ints, users: Ints, snr: Floats, probabilities: Floats, radix: Ints, cap_w: float
) -> ValueTable:
    """Return a table with its gains but no values yet. Each group's users must be in rising order."""
    rows, row_starts = _index_rows(link_starts, users, radix, len(probabilities))
    cell_starts = np.zeros(row_starts[-1] + 1, np.int64)
    for view in range(len(link_starts) - 1):
        for row in range(row_starts[view], row_starts[view + 1]):
            cell_starts[row + 1] = cell_starts[row] + link_starts[view + 1] - link_starts[view]
    cells = np.full(cell_starts[-1], -1.0)
    for state in range(len(probabilities)):
        for view in range(len(link_starts) - 1):
            first = cell_starts[rows[state, view]]
            if cells[first] < 0.0:
                for link in range(link_starts[view], link_starts[view + 1]):
                    cells[first + link - link_starts[view]] = snr[state, users[link]]
    power, value = np.zeros(row_starts[-1]), np.zeros(row_starts[-1])
    nats = np.zeros(len(cells))
    return ValueTable(
        link_starts, row_starts, cell_starts, rows, probabilities, cells, nats, power, value, cap_w
    )


@kernel
def tabulate(table: ValueTable, prices: Floats, part: int = 0, parts: int = 1) -> None:
    """Compute power, value and rates at these prices for one of `parts` equal shares of the rows.

    Threads may each take one share.
    """
    snr, nats, cell_starts, power, value = table.snr, table.nats, table.cell_starts, table.power, table.value
    for view in range(len(table.link_starts) - 1):
        first, count = table.link_starts[view], table.link_starts[view + 1] - table.link_starts[view]
        start, rows = table.row_starts[view], table.row_starts[view + 1] - table.row_starts[view]
        for row in range(start + rows * part // parts, start + rows * (part + 1) // parts):
            power[row] = best_power(prices, first, snr, cell_starts[row], count, table.cap_w)
            value[row] = view_value(prices, first, snr, cell_starts[row], count, power[row], nats)


@kernel
def expand_to_states(table: ValueTable, smoothing: float) -> tuple[Floats, Floats, float]:
    """Return the share τ and the power p for each joint state and view, and E[max_v φ_v]."""
    rows, power, value = table.rows, table.power, table.value
    states, views = rows.shape
    share, power_w = np.empty((states, views)), np.empty((states, views))
    values, shares, best = np.empty(views), np.empty(views), 0.0
    for state in range(states):
        for view in range(views):
            values[view] = value[rows[state, view]]
        best += table.probabilities[state] * share_slot(values, smoothing, shares)[0]
        for view in range(views):
            on_air = shares[view] > 0.0 and power[rows[state, view]] > 0.0
            share[state, view] = shares[view] if on_air else 0.0
            power_w[state, view] = power[rows[state, view]] if on_air else 0.0
    return share, power_w, best
