"""Limits on HTTP connections that uvicorn lacks: their number, their idle time and the size of a head."""

import asyncio
import resource
from collections.abc import Mapping
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

MAX_HEAD_BYTES = 2**16
CHECKS_PER_TIMEOUT = 10
# A controller's connection counts as used this much later than it was, so that a burst of new ones, which are
# all fresher, does not close it between two calls.
LIVE_PREFERENCE_S = 5.0


def is_live_call(scope: Mapping[str, Any]) -> bool:
    """Return whether a request asks for slots or grants, for which a station is waiting."""
    path: str = scope.get("path", "")
    return path.endswith(("/slots", "/grants", "/allocate")) and scope["method"] == "POST"


def affordable_connections(wanted: int) -> int:
    """Raise the process's limit on open files to suit `wanted` connections, and return how many fit.

    Half of the descriptors are left for the database, the workers and the files that are being sent.
    """
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = 2 * wanted if hard == resource.RLIM_INFINITY else min(2 * wanted, hard)
    if 0 <= soft < needed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    return needed // 2


class LimitedProtocol(HttpToolsProtocol):
    """uvicorn's HTTP protocol, with three limits.

    - A connection is closed once the client has, for the keep-alive timeout, sent no whole head or read none
      of an answer. Bodies have their own deadline, in `dispatch`.
    - A connection beyond `max_connections` closes the one that has waited longest for its client. There is
      always one, because `load_shedding` keeps requests from occupying them all.
    - A head, which is the URL and headers, gets 400 once it passes `MAX_HEAD_BYTES`.
    """

    max_connections: int
    _head_bytes: int | None = 0  # None while a body is arriving
    _running: RequestResponseCycle | None = None
    _unsent_bytes = 0
    _preference_s = 0.0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        if len(self.connections) >= self.max_connections:
            others = (other for other in self.connections if isinstance(other, LimitedProtocol))
            min(others, key=LimitedProtocol._claim)._abort()
        super().connection_made(transport)
        self._progressed = self.loop.time()
        self._check_progress()

    def connection_lost(self, exc: Exception | None) -> None:
        self._next_check.cancel()
        self.cycle = self._running or self.cycle  # uvicorn would tell only the last of pipelined requests
        super().connection_lost(exc)

    def _start_asgi_task(self, cycle: RequestResponseCycle, app: Any) -> None:
        self._running = cycle
        super()._start_asgi_task(cycle, app)

    def data_received(self, data: bytes) -> None:
        # In pieces, because one read may hold the end of a head and much of its body.
        for start in range(0, len(data), MAX_HEAD_BYTES // 4):
            piece = data[start : start + MAX_HEAD_BYTES // 4]
            if self._head_bytes is not None:
                self._head_bytes += len(piece)
            super().data_received(piece)
            if self.transport.is_closing():
                return
            if (self._head_bytes or 0) > MAX_HEAD_BYTES:
                self.send_400_response("The URL and headers are over 64 kB.")
                return

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        super().on_headers_complete()
        self._preference_s = LIVE_PREFERENCE_S if is_live_call(self.scope) else 0.0

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        super().on_message_complete()

    def on_response_complete(self) -> None:
        self._progressed = self.loop.time()
        super().on_response_complete()

    @property
    def _is_answering(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def _claim(self) -> tuple[bool, float]:
        """Return a key by which the connection that is least worth keeping sorts first."""
        is_owed = self._unsent_bytes > 0 or (self._is_answering and not self.cycle.more_body)
        return is_owed, self._progressed + self._preference_s

    def _check_progress(self) -> None:
        before, self._unsent_bytes = self._unsent_bytes, self.transport.get_write_buffer_size()
        if self._unsent_bytes < before or (self._is_answering and not self._unsent_bytes):
            self._progressed = self.loop.time()
        elif self.loop.time() > self._progressed + self.timeout_keep_alive:
            self._abort()
            return
        pause_s = self.timeout_keep_alive / CHECKS_PER_TIMEOUT
        self._next_check = self.loop.call_later(pause_s, self._check_progress)

    def _abort(self) -> None:
        self.connections.discard(self)
        self.transport.abort()  # `close` would wait until the client has read everything
