"""Gives each request an id, a log line and its metrics, and turns any stray error into a problem."""

import logging
import re
import secrets
import time
from http import HTTPMethod

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .. import journal
from .metrics import Metrics
from .problems import problem_for

logger = logging.getLogger(__name__)

USABLE_ID = re.compile(r"[\w.:-]{1,64}", re.ASCII)
PROBES = ("/healthz", "/readyz", "/metrics")


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        arrived, status = time.monotonic(), 0
        scope.setdefault("state", {})["arrived"] = arrived
        offered = Headers(scope=scope).get("x-request-id", "")
        identity = offered if USABLE_ID.fullmatch(offered) else secrets.token_hex(8)
        token = journal.request_id.set(identity)

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", identity.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", ()), *marks]
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        except Exception as error:
            if status:
                raise
            await problem_for(error)(scope, receive, send_marked)
        finally:
            self._record(scope, status, time.monotonic() - arrived)
            journal.request_id.reset(token)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._metrics.count_request(route, method, status, seconds)
        if route not in PROBES and "is_shed" not in scope["state"]:
            # The query and the headers stay out, as a key might be in either.
            fields = {
                "method": method,
                "path": scope["path"][:200],
                "status": status,
                "seconds": round(seconds, 4),
            }
            logger.info("request", extra=fields | scope["state"].get("logged", {}))
