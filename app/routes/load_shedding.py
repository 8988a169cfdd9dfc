"""The middleware that refuses solves early while the worker pool's queue is full."""

from collections.abc import Iterable
from typing import Any

from starlette.types import ASGIApp, Receive, Scope, Send

from ..workers.pool import WorkerPool


class LoadSheddingMiddleware:
    """Answers 503 to a POST on any of `routes` while the pool is full, without reading the body.

    The pool would refuse these calls too, but only after routing them and reading their bodies, and under
    overload that work slows every other response.
    """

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
