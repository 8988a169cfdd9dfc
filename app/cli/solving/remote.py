"""Solves on a service: in one call, or as a job if the time limit is too long for a call."""

import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...library.connection import Connection, Json, read_address
from ...library.display.formatting import escape_controls
from ...library.errors import ServiceError
from ...schemas.decoding import decode
from ...schemas.limits import SOLVE_TIME
from ..exits import CommandError, ExitCode
from .interrupt import interrupt_as_cancel
from .progress import ProgressLine, show_progress

_POLL_S = 0.25  # the progress line looks live, and the service gets few calls


def solve_on_service(problem: str, body: bytes, url: str) -> Json:
    """Return the plan that the service at `url` makes, showing its progress meanwhile."""
    line = ProgressLine(problem == "utility")
    with connect(url) as connection, show_progress(line):
        if not _needs_job(body):
            return connection.post(f"v1/solve/{problem}", "stopped_by", body)
        # The idempotency key keeps a retry from starting a second job.
        job = connection.post(f"v1/jobs/{problem}", "state", body, secrets.token_hex(16))
        return _follow_job(connection, job, line)


@contextmanager
def connect(url: str) -> Iterator[Connection]:
    """Open a connection to a service, and turn its faults into the command's exit codes."""
    try:
        with closing(Connection(read_address(url, "--url"))) as connection:
            yield connection
    except ServiceError as error:
        raise CommandError(
            ExitCode.FAULT if error.status == 500 else ExitCode.NO_SERVICE, error.detail
        ) from error


def _needs_job(body: bytes) -> bool:
    """Return whether the request's time limit is longer than a single call allows."""
    try:
        return float(decode(body)["solver"]["time_limit_s"]) > SOLVE_TIME.max_s
    except (LookupError, TypeError, ValueError, OverflowError):
        return False  # there is no limit, or a bad one that the service will report


def _follow_job(connection: Connection, job: Json, line: ProgressLine) -> Json:
    """Poll a job until it ends, and return its plan. Ctrl-C cancels it."""
    path = f"v1/jobs/{job['id']}"
    print(escape_controls(f"This search runs as a job, at /{path}"), file=sys.stderr)
    with interrupt_as_cancel() as cancelled:
        while job["state"] in ("queued", "running"):
            best = job["best"] or {}
            line.activity = "Queued" if job["state"] == "queued" else "Solving"
            line.fraction = job["progress"]["fraction"]
            line.objective, line.bound, line.gap = map(best.get, ("objective", "bound", "gap"))
            time.sleep(_POLL_S)
            method, route = ("POST", f"{path}/cancel") if cancelled() else ("GET", path)
            job = connection.call(method, route, "state", patience_s=connection.timeout_s)
    if job["state"] == "failed":
        raise CommandError(ExitCode.FAULT, f"The job failed: {job['error']}")
    if job["state"] == "cancelled" and job["best"] is None:
        raise CommandError(ExitCode.NO_PLAN, "The job was cancelled before it had a plan.")
    return connection.call("GET", f"{path}/result", "stopped_by", patience_s=connection.timeout_s)
