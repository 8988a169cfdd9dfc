"""Access control: checks API keys or, if the service has none, refuses calls from other websites."""

import hashlib
import hmac
import ipaddress
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from ...errors import quoted
from ..settings import Settings
from .errors import HttpError

PROTECTED_PATHS = ("/v1", "/metrics")


async def _caller(request: Request) -> str:
    return str(request.state.caller)


# A digest of the caller's key, which is safe to store; empty where the service has no keys.
Caller = Annotated[str, Depends(_caller)]


class AccessMiddleware:
    """Refuses unauthorised calls to `PROTECTED_PATHS`, and records who the caller is.

    This is middleware so that no route can be added without the check, and no body is read before it.
    """

    def __init__(self, app: ASGIApp, settings: Settings, is_local: bool) -> None:
        self._app = app
        self._digests = [_digest(key.encode(errors="surrogateescape")) for key in settings.api_keys]
        self._allowed_hosts = {name.lower() for name in settings.allowed_hosts}
        self._is_local = is_local

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"].startswith(PROTECTED_PATHS):
            headers = Headers(scope=scope)
            if not self._digests:
                self._refuse_cross_site(headers)
            scope["state"]["caller"] = self._identify(headers) if self._digests else ""
        await self._app(scope, receive, send)

    def _identify(self, headers: Headers) -> str:
        """Return the digest of the caller's key. Raises a 401 error if the key is missing or unknown."""
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            detail = "This service needs a key. Send it in the header Authorization: Bearer KEY."
        else:
            # Digests are all one length, and every one is compared, so the time taken says nothing of a key.
            digest = _digest(key.strip().encode("latin-1"))
            if sum(hmac.compare_digest(digest, known) for known in self._digests):
                return digest
            detail = "This key is not one of the service's. Check it against VIEWCAST_API_KEYS."
        raise HttpError(401, detail, {"WWW-Authenticate": "Bearer"})

    def _refuse_cross_site(self, headers: Headers) -> None:
        """Raise a 403 error if the call may come from another website in the user's browser.

        Browsers send `Origin` with every POST, which reveals an ordinary cross-site call. `Host` reveals DNS
        rebinding, in which a site points its own name at this machine.
        """
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if origin is not None:
            authority = origin.lower().partition("://")[2]
            if _hostname(authority) in self._allowed_hosts:
                return
            if not authority or authority != host:
                detail = f"A page from {quoted(origin)} may not use this service, which has no keys."
                raise HttpError(403, f"{detail} Set VIEWCAST_API_KEYS, or add it to VIEWCAST_ALLOWED_HOSTS.")
        # Beyond loopback, programs reach the service under names that it cannot know.
        if (self._is_local or origin is not None) and host and not self._is_trusted_host(_hostname(host)):
            detail = f"This service has no keys and does not answer to the name {quoted(host)}."
            raise HttpError(403, f"{detail} Use its address, or add the name to VIEWCAST_ALLOWED_HOSTS.")

    def _is_trusted_host(self, name: str) -> bool:
        """Return whether `name` is localhost, an IP address or an allowed host.

        Another party's DNS cannot redirect localhost or an address.
        """
        if name == "localhost" or name.endswith(".localhost") or name in self._allowed_hosts:
            return True
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return False
        return True


def _digest(key: bytes) -> str:
    return hashlib.sha256(b"viewcast key " + key).hexdigest()


def _hostname(authority: str) -> str:
    try:
        return urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""
