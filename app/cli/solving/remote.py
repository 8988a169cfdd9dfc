"""Solving on a service: in one call, or as a job where the time limit is too long for one."""

import os
import sys
import time
from typing import Any

import httpx

from app.cli.display.wording import inert
from app.cli.exits import ExitCode, Refusal, problem_lines
from app.cli.solving.interrupt import interrupt_as_cancel
from app.cli.solving.meter import Meter, showing
from app.errors import InputError
from app.schemas.decoding import decode
from app.schemas.limits import SOLVE_TIME

KEY_VARIABLE = "VIEWCAST_API_KEY"
_TIMEOUT = httpx.Timeout(2 * SOLVE_TIME.max_s, connect=5)
_POLL_S = 0.25
_BUSY_RETRIES, _LONGEST_RETRY_S = 3, 10
_EXIT_CODES = {400: ExitCode.BAD_INPUT, 413: ExitCode.BAD_INPUT, 422: ExitCode.BAD_INPUT, 500: ExitCode.FAULT}

Json = dict[str, Any]


def solve_on_service(problem: str, body: bytes, url: str) -> Json:
    meter = Meter(problem == "utility")
    with _client(url) as client, showing(meter):
        if _is_long(body):
            return _run_job(client, _call(client, "POST", f"v1/jobs/{problem}", "state", body), meter)
        return _call(client, "POST", f"v1/solve/{problem}", "stopped_by", body)


def _client(url: str) -> httpx.Client:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL as error:
        raise InputError(f"--url is not an address: {error}") from error
    if address.scheme not in ("http", "https") or not address.host or (address.port or 0) > 65535:
        raise InputError("--url is not an address like http://127.0.0.1:8000.")
    headers = {"Content-Type": "application/json"}
    if key := os.environ.get(KEY_VARIABLE, "").strip():
        if not (key.isascii() and key.isprintable()):
            raise InputError(f"{KEY_VARIABLE} holds a character that no key has.")
        headers["Authorization"] = f"Bearer {key}"
    return httpx.Client(base_url=address, headers=headers, timeout=_TIMEOUT)


def _is_long(body: bytes) -> bool:
    try:
        return float(decode(body)["solver"]["time_limit_s"]) > SOLVE_TIME.max_s
    except (LookupError, TypeError, ValueError, OverflowError):
        return False  # there is no limit, or one that the service will explain the fault of


def _run_job(client: httpx.Client, job: Json, meter: Meter) -> Json:
    path = f"v1/jobs/{job['id']}"
    print(inert(f"This search runs as a job, at /{path}"), file=sys.stderr)
    with interrupt_as_cancel() as cancelled:
        while job["state"] in ("queued", "running"):
            best = job["best"] or {}
            meter.activity = "Queued" if job["state"] == "queued" else "Solving"
            meter.fraction = job["progress"]["fraction"]
            meter.objective, meter.bound, meter.gap = map(best.get, ("objective", "bound", "gap"))
            time.sleep(_POLL_S)
            method, route = ("POST", f"{path}/cancel") if cancelled() else ("GET", path)
            job = _call(client, method, route, "state")
    if job["state"] == "failed":
        raise Refusal(ExitCode.FAULT, f"The job failed: {job['error']}")
    if job["state"] == "cancelled" and job["best"] is None:
        raise Refusal(ExitCode.NO_PLAN, "The job was cancelled before it had a plan.")
    return _call(client, "GET", f"{path}/result", "stopped_by")


def _call(client: httpx.Client, method: str, path: str, field: str, body: bytes | None = None) -> Json:
    """The answer, which has `field` if it comes from Viewcast."""
    service = client.base_url.copy_with(userinfo=b"")
    try:
        response = _send(client, method, path, body)
    except httpx.HTTPError as error:
        raise Refusal(
            ExitCode.NO_SERVICE, f"Cannot reach {service}: {error or 'no answer in time'}"
        ) from error
    try:
        answer = response.json()
    except ValueError:
        answer = None
    if not isinstance(answer, dict) or (field if response.is_success else "detail") not in answer:
        raise Refusal(
            ExitCode.NO_SERVICE, f"{service} answered {response.status_code}, and not as Viewcast does."
        )
    if response.status_code == 401:
        cause = "refused the key" if "Authorization" in client.headers else "needs a key"
        raise Refusal(ExitCode.NO_SERVICE, f"The service {cause}. Set {KEY_VARIABLE} to one of its keys.")
    if not response.is_success:
        raise Refusal(_EXIT_CODES.get(response.status_code, ExitCode.NO_SERVICE), *problem_lines(answer))
    return answer


def _send(client: httpx.Client, method: str, path: str, body: bytes | None) -> httpx.Response:
    """Waits a few times for a service that is busy."""
    for _ in range(_BUSY_RETRIES):
        response = client.request(method, path, content=body)
        wait = response.headers.get("Retry-After", "")
        if response.status_code != 503 or not wait.isdecimal():
            return response
        time.sleep(min(int(wait), _LONGEST_RETRY_S))
    return client.request(method, path, content=body)
