"""The middleware for a service that a proxy offers under a prefix."""

from urllib.parse import urlsplit, urlunsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class RootPathMiddleware:
    """Puts `root_path` before the path in every `Location`, and leaves the scheme and host to the client.

    ASGI's own `root_path` would give each route a second path, which every check of a path, such as that for
    keys, would have to allow for.
    """

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app, self._root_path = app, root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_prefix(message: Message) -> None:
            if "headers" in message and "location" in (headers := MutableHeaders(scope=message)):
                target = urlsplit(headers["location"])
                headers["location"] = urlunsplit(("", "", self._root_path + target.path, target.query, ""))
            await send(message)

        await self._app(scope, receive, send_with_prefix)
