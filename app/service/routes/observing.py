"""The middleware that logs and counts every request."""

import logging
import re
import secrets
import time
from http import HTTPMethod

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..logging_setup import request_id
from .errors import error_response
from .metrics import Metrics

logger = logging.getLogger(__name__)

VALID_REQUEST_ID = re.compile(r"[\w.:-]{1,64}", re.ASCII)
PROBE_PATHS = ("/healthz", "/readyz", "/metrics")


class ObservabilityMiddleware:
    """Gives each request an id, a log line and metrics, and turns an unhandled error into a response."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        arrived, status = time.monotonic(), 0
        scope.setdefault("state", {})["arrived"] = arrived
        offered = Headers(scope=scope).get("x-request-id", "")
        chosen_id = offered if VALID_REQUEST_ID.fullmatch(offered) else secrets.token_hex(8)
        token = request_id.set(chosen_id)

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [(b"x-request-id", chosen_id.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        except Exception as error:
            if status:
                raise
            await error_response(error)(scope, receive, send_with_headers)
        finally:
            self._record(scope, status, time.monotonic() - arrived)
            request_id.reset(token)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        """Count the request, and log it unless it is a probe, a live cell's slots, or shed load."""
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._metrics.count_request(route, method, status, seconds)
        if route not in PROBE_PATHS and "is_unlogged" not in scope["state"]:
            # The query and the headers stay out, as a key might be in either.
            fields = {
                "method": method,
                "path": scope["path"][:200],
                "status": status,
                "seconds": round(seconds, 4),
            }
            logger.info("request", extra=fields | scope["state"].get("logged", {}))
