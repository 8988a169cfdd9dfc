"""Turns solves away at the door while the queue is full."""

from collections.abc import Iterable
from typing import Any

from starlette.types import ASGIApp, Receive, Scope, Send

from ..workers.pool import WorkerPool


class LoadSheddingMiddleware:
    """The pool would refuse them too, but only after routing and reading, which slows every other answer."""

    def __init__(self, app: ASGIApp, pool: WorkerPool, routes: Iterable[Any]) -> None:
        self._app = app
        self._pool = pool
        self._routes = {route.path: route for route in routes}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST" and scope["path"] in self._routes and self._pool.is_full:
            scope["route"] = self._routes[scope["path"]]  # for the metrics
            scope["state"]["is_shed"] = True
            raise self._pool.overload_error()
        await self._app(scope, receive, send)
