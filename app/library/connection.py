"""HTTP calls to a service: sending the key, trying again, and raising the errors."""

import math
import os
import time
import warnings
from functools import partial
from typing import Any

import httpx

from ..errors import InputError, InputErrors, TooLargeError, ViewcastError
from ..schemas.limits import SOLVE_TIME
from .errors import ServiceError

KEY_VARIABLE = "VIEWCAST_API_KEY"
RETRIES = 3
TIMEOUT_S = 2 * SOLVE_TIME.max_s
_CONNECT_S, _LONGEST_RETRY_S, _LONGEST_BACKOFF_S = 5, 10, 2
# Shorter than the 5 s for which earlier services keep an idle connection, so that none is used as it closes.
_LIMITS = httpx.Limits(max_connections=100, max_keepalive_connections=20, keepalive_expiry=4)
_PASSING_STATUSES = (502, 503)  # 502 is a proxy's answer while the service is down

Json = dict[str, Any]


def read_address(url: str, name: str = "url") -> httpx.URL:
    """Return a service's address, whose scheme may be left out. An error calls it `name`."""
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except (httpx.InvalidURL, TypeError) as error:
        raise InputError(f"{name} is not an address: {error}") from error
    if address.scheme not in ("http", "https") or not address.host or (address.port or 0) > 65535:
        raise InputError(f"{name} is not an address like http://127.0.0.1:8000.")
    return address


class Connection:
    """A connection calls one service. With no `key` it takes that of VIEWCAST_API_KEY, if that is set."""

    def __init__(
        self, address: httpx.URL, key: str | None = None, retries: int = RETRIES, timeout_s: float = TIMEOUT_S
    ) -> None:
        self.service = str(address.copy_with(userinfo=b""))  # a password must not reach a message
        self._retries, self._key_name = retries, KEY_VARIABLE if key is None else "key"
        headers = {}
        if key := (os.environ.get(KEY_VARIABLE, "") if key is None else key).strip():
            if not (key.isascii() and key.isprintable()):
                raise InputError(f"{self._key_name} holds a character that no key has.")
            headers["Authorization"] = f"Bearer {key}"
        self._no_key = f"Set {self._key_name} to one of its keys."
        if address.userinfo:
            self._no_key = "The user and password in the address are sent in place of a key. Leave one out."
            if headers.pop("Authorization", None):
                warnings.warn(self._no_key, stacklevel=3)
        self.timeout_s = timeout_s
        timeout = httpx.Timeout(timeout_s, connect=min(_CONNECT_S, timeout_s))
        self._open = partial(httpx.Client, base_url=address, headers=headers, timeout=timeout, limits=_LIMITS)
        try:
            self._http, self._pid = self._open(), os.getpid()
        except (ValueError, httpx.InvalidURL):
            names = ", ".join(sorted(name for name in os.environ if name.upper().endswith("_PROXY")))
            detail = f"Check {names}: a proxy's address begins with http://, https:// or socks5://."
            raise InputError(detail) from None  # its message may hold the proxy's password

    def close(self) -> None:
        """Close the open HTTP connections."""
        self._http.close()

    def post(
        self, path: str, field: str, body: bytes, idempotency_key: str | None = None, **options: Any
    ) -> Json:
        """Post JSON and return the answer. `options` are those of `call`."""
        headers = {"Content-Type": "application/json"}
        if idempotency_key is not None:
            headers["Idempotency-Key"] = idempotency_key
        return self.call("POST", path, field, content=body, headers=headers, **options)

    def call(
        self,
        method: str,
        path: str,
        field: str | None,
        *,
        retries: int | None = None,
        patience_s: float = 0,
        **request: Any,
    ) -> Json:
        """Return the answer, which has `field` if it comes from Viewcast. With no `field`, it has no body.

        While the service is busy or unreachable, the call is repeated up to `retries` times, by default the
        connection's, and beyond that until `patience_s` has passed. So it must be safe to repeat, or have
        `retries=0`.

        Input that the service refuses raises `InputError`, and any other failure `ServiceError`.
        """
        try:
            retries = self._retries if retries is None else retries
            response = self._send(method, path, request, retries, time.monotonic() + patience_s)
        except httpx.HTTPError as error:
            raise ServiceError(f"Cannot reach {self.service}: {str(error) or 'no answer in time'}") from error
        status = response.status_code
        if field is None and status == 204:
            return {}
        try:
            answer = response.json()
        except ValueError:
            answer = None
        if not isinstance(answer, dict) or (field if response.is_success else "detail") not in answer:
            raise ServiceError(f"{self.service} answered {status}, and not as Viewcast does.")
        if not response.is_success:
            raise self._error(status, answer)
        return answer

    def _send(self, method: str, path: str, request: Json, retries: int, deadline: float) -> httpx.Response:
        if self._pid != os.getpid():  # on its parent's sockets, a forked child would read others' answers
            self._http, self._pid = self._open(), os.getpid()
        attempt = 0
        while True:
            left_s = math.inf if attempt < retries else deadline - time.monotonic()
            wait_s = min(2 ** min(attempt, 9) / 4, _LONGEST_BACKOFF_S)
            try:
                response = self._http.request(method, path, **request)
            except httpx.TransportError as error:
                # A call that has had all of its time is not given it again.
                if left_s <= 0 or isinstance(error, httpx.ReadTimeout | httpx.WriteTimeout):
                    raise
            else:
                if attempt and method == "DELETE" and response.status_code == 404:
                    return httpx.Response(204)  # an earlier attempt may have worked, and lost its answer
                if left_s <= 0 or response.status_code not in _PASSING_STATUSES:
                    return response
                if (asked := response.headers.get("Retry-After", "")).isdecimal():  # a proxy's may be a date
                    wait_s = min(float(asked), _LONGEST_RETRY_S)
            time.sleep(min(wait_s, left_s))
            attempt += 1

    def _error(self, status: int, problem: Json) -> ViewcastError:
        detail = str(problem["detail"])
        if status in (400, 413, 422):
            kind = TooLargeError if status == 413 else InputError
            listed = problem.get("errors")
            faults: list[InputError] = [
                kind(str(fault.get("detail")), fault.get("pointer") or f"/{fault.get('parameter')}")
                for fault in (listed if isinstance(listed, list) else ())
                if isinstance(fault, dict)
            ]
            return InputErrors(faults) if len(faults) > 1 else faults[0] if faults else kind(detail)
        if status == 401:
            cause = "refused the key" if "Authorization" in self._http.headers else "needs a key"
            detail = f"The service {cause}. {self._no_key}"
        return ServiceError(detail, status, problem.get("request_id"))
