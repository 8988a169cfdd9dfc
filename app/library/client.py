"""The client of a running service. It loads no solver and no Numba."""

import math
import re
import secrets
import time
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, Self, Unpack

from numpy.typing import ArrayLike

from ..errors import InputError, quoted
from ..schemas.fields import Json
from ..schemas.jobs import Job, JobState
from ..schemas.limits import CELL_ID
from .baselines import with_baselines
from .bodies import RequestLike, as_data, encode, given
from .cell_capacity import Capacity
from .comparison import Comparison, StationOptions
from .connection import RETRIES, TIMEOUT_S, Connection, read_address
from .errors import NoPlanError, ServiceError, noting_error_fields
from .log import Log, LogFiles, LogOptions, issue_warnings, load_files, query_of
from .plan import Plan, selection_field, simulation_fields
from .remote_cell import RemoteCell
from .simulation import Simulation

_POLL_S = 0.25


class Client:
    """Makes the package's calls on a running service, and runs jobs and live cells there.

    Bad input raises `InputError`, and any other failure `ServiceError`. `ALL_PROXY` and its like may name an
    HTTP or SOCKS5 proxy. A solve that searches for over a minute must be a job.

    Args:
        url: The service's address. `user:password@` in it is sent in place of the key, with a warning.
        key: The API key, by default that in `VIEWCAST_API_KEY`.
        retries: How many more times to try while the service is busy or unreachable. Each try follows the
            wait that `Retry-After` asks for, up to 10 s.
        timeout_s: How long to wait for an answer. A call that runs out of it is not repeated.

    Example:
        >>> with viewcast.Client("http://127.0.0.1:8000") as client:
        ...     plan = client.solve_energy(viewcast.scenario("nr", 3))
        ...     job = client.submit_energy(viewcast.scenario("nr", 3))
        ...     client.wait(job, timeout_s=600).selection == plan.selection
        True
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        key: str | None = None,
        retries: int = RETRIES,
        timeout_s: float = TIMEOUT_S,
    ) -> None:
        if not isinstance(retries, int) or retries < 0:
            raise InputError("Give retries as a whole number, 0 or more.")
        if not isinstance(timeout_s, int | float) or not 0 < timeout_s <= 1e6:
            raise InputError("Give timeout_s as a number of seconds above 0 and up to a million.")
        self._connection = Connection(read_address(url), key, retries, timeout_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Client of {self._connection.service}>"

    def close(self) -> None:
        """Close the connections to the service."""
        self._connection.close()

    def solve_energy(self, request: RequestLike, *, baselines: bool = False) -> Plan:
        """Return the plan of least weighted energy.

        Args:
            request: The cell, as a dict or an `EnergyRequest`, with a `solver.time_limit_s` of up to 60.
            baselines: Whether also to solve plain multicast and cameras only, each with that time limit.
        """
        solve = partial(self._post, "v1/solve/energy", "stopped_by")
        plan = solve(request)
        return Plan(with_baselines(plan, as_data(request), solve) if baselines else plan)

    def solve_utility(self, request: RequestLike) -> Plan:
        """Return the plan of most total utility.

        Args:
            request: The cell with its `server.energy_budget_j`, as a dict or a `UtilityRequest`.
        """
        return Plan(self._post("v1/solve/utility", "stopped_by", request))

    def evaluate(self, request: RequestLike, selection: Plan | Mapping[str, Any] | None = None) -> Plan:
        """Return the plan with the best airtime and power for a selection.

        Args:
            request: The cell, as a dict or an `EvaluateRequest`.
            selection: A plan, or a dict from each user's id to its views. By default it is the request's.
        """
        return Plan(self._post("v1/evaluate", "stopped_by", request, selection_field(selection)))

    def capacity(self, request: RequestLike, share: float | None = None) -> Capacity:
        """Return the most viewers at the request's rate, and the highest rate.

        Args:
            request: The cell as for `solve_energy`.
            share: The share of the users that the highest rate must reach, by default all.
        """
        return Capacity(self._post("v1/capacity", "viewers", request, given(share=share)))

    def compare(
        self,
        request: RequestLike,
        *,
        segments: int | None = None,
        seeds: int | None = None,
        seed: int | None = None,
        station: StationOptions | None = None,
        **fields: Any,
    ) -> Comparison:
        """Play an NR cell under Viewcast and under conventional multicast, for up to about a minute.

        Args:
            request: The cell as for `solve_energy`, which may have `live`.
            segments: How many segments each run scores, 3 by default.
            seeds, seed: The number of runs, 2 by default, and the first one's seed, 0 by default.
            station: The conditions, as `Station` takes them.
            fields: Other fields of the request to replace.
        """
        fields |= given(segments=segments, seeds=seeds, seed=seed, station=station)
        return Comparison(self._post("v1/compare", "conventional", request, fields))

    def simulate(
        self,
        request: RequestLike,
        plan: Plan | RequestLike | None = None,
        *,
        slots: int | None = None,
        seed: int | None = None,
        sequence: Mapping[str, ArrayLike] | None = None,
        sequence_step_s: float | None = None,
        startup_s: float | None = None,
        sample_slots: int | None = None,
        cqi_bias_db: float | None = None,
        grant_slots: int | None = None,
        **fields: Any,
    ) -> Simulation:
        """Play a plan on the request's channels, with the defaults of `viewcast.simulate`.

        Args:
            request: The cell, with the plan's users.
            plan: A `Plan`, its `data` or its `policy`.
            slots, seed: How many slots to play, and the seed from which their channels are drawn.
            sequence, sequence_step_s: A recorded channel to replay instead, and how long each row lasts.
            startup_s: On the paper's link, the seconds of video in each buffer at the start.
            cqi_bias_db: On NR, the standard deviation of each user's constant error in its reports.
            sample_slots, grant_slots: How many slots to list in `data`, on the paper's link and on NR.
            fields: Other fields of the request to replace.
        """
        fields |= given(slots=slots, seed=seed, sequence=sequence, sequence_step_s=sequence_step_s)
        fields |= given(
            startup_s=startup_s, sample_slots=sample_slots, cqi_bias_db=cqi_bias_db, grant_slots=grant_slots
        )
        return Simulation(self._post("v1/simulate", "duration_s", request, simulation_fields(plan, fields)))

    def read_log(self, files: LogFiles, **options: Unpack[LogOptions]) -> Log:
        """Upload a log, or a log for each user, and return the channels that the service reads there.

        Args:
            files: A path, several paths, one log's bytes, or a dict from file names to bytes.
            column, kind: The column to read, and what it holds, such as "cqi" or "snr_db".
            by, time: The columns of the users' ids and of the time stamps on which they are joined.
            where, missing: The rows to keep, as "COLUMN:VALUE", and values that stand for no measurement.
            levels: The most states that a channel may have.
            decimal, separator, header_line, encoding, sheet: The file's form, as in `viewcast.read_log`.
        """
        with noting_error_fields():
            query, logs = query_of(options), load_files(files)
            body = (
                {"content": logs} if isinstance(logs, bytes) else {"files": [("file", log) for log in logs]}
            )
            answer = self._connection.call("POST", "v1/channels/estimate", "samples", params=query, **body)
        return issue_warnings(Log(answer))

    def cell(self, id: str, cell: RequestLike) -> RemoteCell:
        """Make a live cell on the service, or go on with the one of that id, and return it.

        Args:
            id: Up to 64 letters, digits, _ and -.
            cell: An NR energy request, whose `users` may be left out, with the station's limits under `live`.
        """
        if not (isinstance(id, str) and re.fullmatch(CELL_ID, id)):
            raise InputError(
                f"{quoted(str(id))} is not the id of a cell. Give up to 64 letters, digits, _ and -."
            )
        return RemoteCell(self._connection, id, cell)

    def submit_energy(self, request: RequestLike, *, idempotency_key: str | None = None) -> Job:
        """Start an energy solve as a job, and return the job.

        Args:
            request: The cell as for `solve_energy`, with a `solver.time_limit_s` of up to a day.
            idempotency_key: The same key and request give the same job. By default it is random.
        """
        return self._submit("energy", request, idempotency_key)

    def submit_utility(self, request: RequestLike, *, idempotency_key: str | None = None) -> Job:
        """Start a utility solve as a job, and return the job.

        Args:
            request: The cell as for `solve_utility`, with a `solver.time_limit_s` of up to a day.
            idempotency_key: The same key and request give the same job. By default it is random.
        """
        return self._submit("utility", request, idempotency_key)

    def job(self, job: Job | str) -> Job:
        """Return `job`, a `Job` or its id, as it stands now."""
        return _as_job(self._connection.call("GET", _path(job), "state"))

    def jobs(self, state: JobState | None = None) -> Iterator[Job]:
        """Yield this key's jobs, the newest first, or only those in one `state`, such as "running"."""
        query: Json = {} if state is None else {"state": state}
        while True:
            page = self._connection.call("GET", "v1/jobs", "jobs", params=query)
            yield from map(_as_job, page["jobs"])
            if page["next_cursor"] is None:
                return
            query["cursor"] = page["next_cursor"]

    def result(self, job: Job | str) -> Plan:
        """Return the best plan so far of `job`, a `Job` or its id. Raises `NoPlanError` if it has none."""
        return self._result(job, 0)

    def wait(self, job: Job | str, timeout_s: float = math.inf) -> Plan:
        """Wait until a job has ended, and return its plan. A job that failed raises `ServiceError`.

        It waits through a restart or an outage that is no longer than the client's own `timeout_s`. After the
        `timeout_s` given here, it raises `TimeoutError` and the job goes on.

        Args:
            job: A `Job` or its id.
            timeout_s: The most seconds to wait.
        """
        if not timeout_s >= 0:
            raise InputError("Give timeout_s as a number of seconds, 0 or more.")
        deadline = time.monotonic() + timeout_s

        def poll(path: str) -> Job:
            patience_s = min(self._connection.timeout_s, deadline - time.monotonic())
            try:
                return _as_job(self._connection.call("GET", path, "state", patience_s=patience_s))
            except ServiceError as error:
                if error.status in (None, 503) and time.monotonic() >= deadline:
                    raise TimeoutError(
                        f"The job's state is unknown after {timeout_s:g} s. {error}"
                    ) from error
                raise

        while (job := poll(_path(job))).state in ("queued", "running"):
            if (left_s := deadline - time.monotonic()) <= 0:
                raise TimeoutError(f"The job {job.id} is still {job.state} after {timeout_s:g} s.")
            time.sleep(min(_POLL_S, left_s))
        if job.state == "failed":
            raise ServiceError(f"The job failed: {job.error}")
        return self._result(job, self._connection.timeout_s)

    def cancel(self, job: Job | str) -> Job:
        """Stop `job`, a `Job` or its id, which keeps its best plan, and return it."""
        return _as_job(self._connection.call("POST", f"{_path(job)}/cancel", "state"))

    def delete(self, job: Job | str) -> None:
        """Stop `job`, a `Job` or its id, and remove it with its request and its plan."""
        self._connection.call("DELETE", _path(job), None)

    def _result(self, job: Job | str, patience_s: float) -> Plan:
        path = f"{_path(job)}/result"
        try:
            return Plan(self._connection.call("GET", path, "stopped_by", patience_s=patience_s))
        except ServiceError as error:
            if error.status == 409:
                raise NoPlanError(error.detail) from None
            raise

    def _post(self, path: str, field: str, request: RequestLike, fields: Json | None = None) -> Json:
        with noting_error_fields():
            return self._connection.post(path, field, encode(request, **fields or {}))

    def _submit(self, problem: str, request: RequestLike, key: str | None) -> Job:
        # A job may have been stored despite a 503, so without a key a retry could start it twice.
        key = secrets.token_hex(16) if key is None else key
        if not (isinstance(key, str) and key and key == key.strip() and key.isascii() and key.isprintable()):
            raise InputError("Give idempotency_key as printable ASCII text, with no space at either end.")
        with noting_error_fields():
            return _as_job(self._connection.post(f"v1/jobs/{problem}", "state", encode(request), key))


def _as_job(data: Json) -> Job:
    return Job.model_validate(data, extra="ignore")  # a later service may add fields


def _path(job: Job | str) -> str:
    name = job.id if isinstance(job, Job) else str(job)
    if not (name.isascii() and name.replace("-", "").replace("_", "").isalnum()):
        raise InputError(f"{quoted(name)} is not the id of a job.")
    return f"v1/jobs/{name}"
