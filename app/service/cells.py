"""The live cells in this service's memory, by the key that made each and its id."""

import asyncio
import logging
import time
from dataclasses import dataclass, field

from ..errors import Overloaded, ViewcastError, quoted
from ..operations.cells import LiveCell

logger = logging.getLogger(__name__)


class NoSuchCell(ViewcastError):
    """The caller's key has no cell of this id."""


@dataclass
class HeldCell:
    """A cell, and the lock under which it takes one call at a time."""

    cell: LiveCell
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    called_at: float = field(default_factory=time.monotonic)
    timer: asyncio.TimerHandle | None = None


class CellRegistry:
    """Holds up to `max_cells`, and ends one that has had no call for `idle_s`. It lives on the event loop."""

    def __init__(self, max_cells: int, idle_s: float) -> None:
        self._max_cells, self._idle_s = max_cells, idle_s
        self.cells: dict[tuple[str, str], HeldCell] = {}

    def get(self, owner: str, name: str) -> HeldCell:
        """Return a cell. Raises `NoSuchCell`."""
        if (held := self.cells.get((owner, name))) is None:
            raise NoSuchCell(
                f"There is no cell {quoted(name)}. A cell ends with its service, or after {self._idle_s:g} s "
                "without a call. PUT it again, with its users."
            )
        return held

    def check_room(self) -> None:
        """Raise `Overloaded` if no more cells can be added."""
        if len(self.cells) >= self._max_cells:
            detail = f"This service holds its limit of {self._max_cells} live cells."
            raise Overloaded(f"{detail} Delete one, or raise VIEWCAST_MAX_CELLS.")

    def add(self, owner: str, name: str, cell: LiveCell) -> HeldCell:
        """Hold a new cell. Raises `Overloaded` if there is no room."""
        self.check_room()
        held = self.cells[owner, name] = HeldCell(cell)
        logger.info("A cell was made.", extra={"cell": name, "epoch": cell.controller.epoch})
        self._end_if_idle(owner, name)
        return held

    def end(self, owner: str, name: str, cause: str) -> None:
        """Forget a cell, if it is held."""
        if (held := self.cells.pop((owner, name), None)) is not None:
            if held.timer is not None:
                held.timer.cancel()
            logger.info("A cell was ended.", extra={"cell": name, "cause": cause})

    def _end_if_idle(self, owner: str, name: str) -> None:
        held = self.cells[owner, name]
        if (left_s := held.called_at + self._idle_s - time.monotonic()) > 0:
            held.timer = asyncio.get_running_loop().call_later(left_s, self._end_if_idle, owner, name)
        else:
            self.end(owner, name, "idle")
