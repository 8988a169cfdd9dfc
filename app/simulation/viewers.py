"""The viewers of a simulated cell, who turn their heads, leave, and are replaced by others."""

from collections import deque

import numpy as np

from ..live.settings import Message
from ..model.cell import Cell

# A viewer's direction keeps this part of its distance from the view that it first wanted, in each second.
_KEPT_A_SECOND = 0.8
# A change is announced this early in the segment before it, at the earliest and at the latest.
_EARLIEST, _LATEST = 0.2, 0.94


class Viewers:
    """Each of a cell's users is a seat, whose channel stays when its viewer is replaced."""

    def __init__(self, cell: Cell, turning: float, churn: float, rng: np.random.Generator) -> None:
        self._cell, self._turning, self._churn, self._rng = cell, turning, churn, rng
        self.ids = list(cell.user_ids)
        self.seats = {name: seat for seat, name in enumerate(self.ids)}
        self.wanted, self._direction = cell.wanted.copy(), cell.wanted.astype(np.float64)
        self._home, self._arrivals = cell.wanted.copy(), 0
        # Each change has its slot, its seat, and whether the viewer leaves, which is None for the first ones.
        self._changes = deque[tuple[int, int, bool | None]](
            (0, seat, None) for seat in range(cell.user_count)
        )

    def turn(self, first: int, end: int) -> None:
        """Draw what the viewers will want after the segment of these slots, and when each says so."""
        cell, rng, count = self._cell, self._rng, self._cell.user_count
        if not (self._turning or self._churn):
            return
        kept = _KEPT_A_SECOND**cell.segment_s
        # Heads mostly keep still and sometimes swing, so the steps have heavy tails.
        steps = rng.laplace(size=count) * rng.exponential(self._turning * cell.segment_s, count)
        self._direction += (1 - kept) * (self._home - self._direction) + steps * cell.grid.subdivisions
        self._direction = self._direction.clip(0, cell.grid.size - 1)
        wanted = np.rint(self._direction).astype(np.int64)
        leaves = rng.random(count) < self._churn * cell.segment_s
        slots = first + (rng.uniform(_EARLIEST, _LATEST, count) * (end - first)).astype(np.int64)
        seats = np.flatnonzero((wanted != self.wanted) | leaves)
        self._changes += sorted(
            zip(slots[seats].tolist(), seats.tolist(), leaves[seats].tolist(), strict=True)
        )
        self.wanted = wanted

    def move(self, seat: int, view: int) -> Message:
        """Turn a seat's viewer to a view, around which it stays from now on. Return its change for a call."""
        self._home[seat] = self._direction[seat] = self.wanted[seat] = view
        return {"view": float(self._cell.grid.labels[view])}

    def announce(self, slot: int) -> tuple[Message, list[int]]:
        """Return the changes that are known by a slot, as a call's `users`, and the seats that change."""
        users, replaced = Message(), []
        while self._changes and self._changes[0][0] <= slot:
            _, seat, leaves = self._changes.popleft()
            change = {"view": float(self._cell.grid.labels[self.wanted[seat]])}
            if leaves:
                self._arrivals += 1
                users[self.ids[seat]] = None
                del self.seats[self.ids[seat]]
                self.ids[seat] = f"{self._cell.user_ids[seat][:100]} ({self._arrivals})"
                self.seats[self.ids[seat]] = seat
                replaced.append(seat)
            users[self.ids[seat]] = change if leaves is False else change | self._fields(seat)
        return users, replaced

    def _fields(self, seat: int) -> Message:
        """Return a seat's fields besides its view."""
        cell = self._cell
        fields = {
            "max_distance": float(cell.max_distance[seat] / cell.grid.subdivisions),
            "synthesis_energy_j": float(cell.user_synthesis_j[seat]),
            "energy_budget_j": None if cell.can_synthesise[seat] else 0.0,
            "drop_cost_j": float(cell.drop_j[seat]) if cell.may_drop[seat] else None,
        }
        return {name: value for name, value in fields.items() if value is not None}
