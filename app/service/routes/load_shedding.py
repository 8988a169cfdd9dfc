"""The middleware that refuses requests early under overload, and so keeps room for probes and live calls."""

from collections.abc import Iterable
from typing import Any

from starlette.types import ASGIApp, Receive, Scope, Send

from ...errors import Overloaded
from ..workers.pool import WorkerPool
from .connections import is_live_call
from .observing import PROBE_PATHS

# The share of the connections that may hold a request other than a probe or a live call.
ORDINARY_SHARE = 0.75


class LoadSheddingMiddleware:
    """Answers 503, without reading the body, to two kinds of request.

    One is a POST on any of `routes` while the pool is full. The pool would refuse it too, but only after
    routing it and reading its body, and under overload that work slows every other response. The other is any
    ordinary request while such requests hold their share of the `connections`.
    """

    def __init__(self, app: ASGIApp, pool: WorkerPool, routes: Iterable[Any], connections: int) -> None:
        self._app = app
        self._pool = pool
        self._routes = {route.path: route for route in routes}
        self._places = int(ORDINARY_SHARE * connections)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or is_live_call(scope) or scope["path"] in PROBE_PATHS:
            return await self._app(scope, receive, send)
        if scope["method"] == "POST" and scope["path"] in self._routes and self._pool.is_full:
            scope["route"] = self._routes[scope["path"]]  # for the metrics
            scope["state"]["is_unlogged"] = True
            raise self._pool.overload_error()
        if not self._places:
            scope["state"]["is_unlogged"] = True
            raise Overloaded("Too many requests and event streams are open at once. Try again shortly.")
        self._places -= 1
        try:
            await self._app(scope, receive, send)
        finally:
            self._places += 1
