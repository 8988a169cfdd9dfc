"""The server-sent events of jobs. All streams share one poll of the job store."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import TYPE_CHECKING

from ..jobs.errors import StoreUnavailable

if TYPE_CHECKING:
    from ..jobs.store import JobEvents

# More frequent polls would answer sooner and load the database more.
POLL_S = 0.25
KEEP_ALIVE_S = 15.0  # a stream sends an event this often, so that proxies keep it open


class EventStreams:
    """Streams jobs' events until `stopping` is set. `read` runs `JobStore.events_of`."""

    def __init__(
        self, read: Callable[[dict[str, int]], Awaitable[dict[str, "JobEvents"]]], stopping: asyncio.Event
    ) -> None:
        self._read, self._stopping = read, stopping
        self._wanted: dict[
            str, int
        ] = {}  # for each job, the last `best` event that all its streams have sent
        self._poll: asyncio.Task[dict[str, JobEvents]] | None = None

    async def follow(self, events: "JobEvents | None", seen: int) -> AsyncIterator[str]:
        """Yield a job's events after the first `seen`, beginning with `events`, until it ends.

        The stream closes without an `end` event if the job is deleted, the database becomes unreachable or
        the service stops.
        """
        shown, shown_at = None, 0.0
        while events is not None and not self._stopping.is_set():
            for number, point in events.points:
                if number > seen:
                    seen = number
                    yield f"id: {number}\nevent: best\ndata: {point}\n\n"
            if events.end_id is not None:
                yield f"id: {events.end_id}\nevent: end\ndata: {events.job}\n\n"
                return
            if events.job != shown or time.monotonic() > shown_at + KEEP_ALIVE_S:
                shown, shown_at = events.job, time.monotonic()
                yield f"event: progress\ndata: {events.job}\n\n"
            self._wanted[events.id] = min(seen, self._wanted.get(events.id, seen))
            self._poll = self._poll or asyncio.create_task(self._poll_later())
            events = (await asyncio.shield(self._poll)).get(events.id)

    async def _poll_later(self) -> dict[str, "JobEvents"]:
        await asyncio.sleep(POLL_S)
        wanted, self._wanted, self._poll = self._wanted, {}, None
        try:
            return await self._read(wanted)
        except StoreUnavailable:
            return {}
