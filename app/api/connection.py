"""This module makes HTTP calls to a service: it sends the key, waits out a 503 and raises the errors."""

import os
import time
from typing import Any

import httpx

from ..errors import InputError, InputErrors, TooLargeError, ViewcastError
from ..schemas.limits import SOLVE_TIME
from .errors import ServiceError

KEY_VARIABLE = "VIEWCAST_API_KEY"
RETRIES = 3
TIMEOUT_S = 2 * SOLVE_TIME.max_s
_CONNECT_S, _LONGEST_RETRY_S = 5, 10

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
        timeout = httpx.Timeout(timeout_s, connect=min(_CONNECT_S, timeout_s))
        self._http = httpx.Client(base_url=address, headers=headers, timeout=timeout)

    def close(self) -> None:
        """Close the open HTTP connections."""
        self._http.close()

    def post(self, path: str, field: str, body: bytes, idempotency_key: str | None = None) -> Json:
        """Post JSON and return the answer."""
        headers = {"Content-Type": "application/json"}
        if idempotency_key is not None:
            headers["Idempotency-Key"] = idempotency_key
        return self.call("POST", path, field, content=body, headers=headers)

    def call(self, method: str, path: str, field: str | None, **request: Any) -> Json:
        """Return the answer, which has `field` if it comes from Viewcast. With no `field`, it has no body.

        Input that the service refuses raises `InputError`, and any other failure `ServiceError`.
        """
        try:
            response = self._send(method, path, request)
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

    def _send(self, method: str, path: str, request: Json) -> httpx.Response:
        for attempt in range(self._retries):
            response = self._http.request(method, path, **request)
            if response.status_code != 503:
                return response
            # A proxy's 503 may name no wait, or a date.
            wait = response.headers.get("Retry-After", "")
            time.sleep(min(float(wait) if wait.isdecimal() else 2**attempt / 4, _LONGEST_RETRY_S))
        return self._http.request(method, path, **request)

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
            detail = f"The service {cause}. Set {self._key_name} to one of its keys."
        return ServiceError(detail, status, problem.get("request_id"))
