"""Solving on a service: in one call, or as a job where the time limit is too long for one."""

import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...api.connection import Connection, Json, read_address
from ...api.errors import ServiceError
from ...display.wording import inert
from ...schemas.decoding import decode
from ...schemas.limits import SOLVE_TIME
from ..exits import ExitCode, Refusal
from .interrupt import interrupt_as_cancel
from .meter import Meter, showing

_POLL_S = 0.25


def solve_on_service(problem: str, body: bytes, url: str) -> Json:
    """Return the plan that the service at `url` makes, showing its progress meanwhile."""
    meter = Meter(problem == "utility")
    with connected(url) as connection, showing(meter):
        if not _is_long(body):
            return connection.post(f"v1/solve/{problem}", "stopped_by", body)
        # The idempotency key keeps a retry from starting a second job.
        job = connection.post(f"v1/jobs/{problem}", "state", body, secrets.token_hex(16))
        return _run_job(connection, job, meter)


@contextmanager
def connected(url: str) -> Iterator[Connection]:
    """Open a connection to a service, and turn its faults into the command's exit codes."""
    try:
        with closing(Connection(read_address(url, "--url"))) as connection:
            yield connection
    except ServiceError as error:
        raise Refusal(ExitCode.FAULT if error.status == 500 else ExitCode.NO_SERVICE, error.detail) from error


def _is_long(body: bytes) -> bool:
    try:
        return float(decode(body)["solver"]["time_limit_s"]) > SOLVE_TIME.max_s
    except (LookupError, TypeError, ValueError, OverflowError):
        return False  # there is no limit, or one that the service will explain the fault of


def _run_job(connection: Connection, job: Json, meter: Meter) -> Json:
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
            job = connection.call(method, route, "state")
    if job["state"] == "failed":
        raise Refusal(ExitCode.FAULT, f"The job failed: {job['error']}")
    if job["state"] == "cancelled" and job["best"] is None:
        raise Refusal(ExitCode.NO_PLAN, "The job was cancelled before it had a plan.")
    return connection.call("GET", f"{path}/result", "stopped_by")
