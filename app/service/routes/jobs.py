"""The routes under /v1/jobs, which submit, list, follow, cancel and delete background solves."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Annotated, TypeVar

from fastapi import APIRouter, FastAPI, Header, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import AfterValidator, BaseModel

from ...operations.examples import ENERGY, UTILITY, small_requests
from ...operations.searches import check_job
from ...operations.tasks import ProblemKind
from ...schemas.jobs import Job, JobPage, JobPlan, JobState
from ...schemas.request.cell import EnergyRequest, UtilityRequest
from ..jobs.database import STORE_TIMEOUT_S, STORE_UNAVAILABLE
from ..jobs.errors import StoreUnavailable
from ..jobs.idempotency import unquoted
from ..jobs.system import JobSystem
from .access import Caller
from .dispatch import RawBody, run_in_worker
from .errors import documented_errors
from .job_events import EventStreams
from .job_metrics import JobCollector
from .openapi import json_body

if TYPE_CHECKING:
    from ..jobs.store import JobStore

Value = TypeVar("Value")

MAX_PAGE = 200
MAX_KEY_LENGTH = 255
STORE_THREADS = 4  # more would answer sooner, and load the database more
EVENT_STREAM = "text/event-stream"

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=documented_errors(503))


def _check_key_length(header: str | None) -> str | None:
    if header is not None and len(unquoted(header)) > MAX_KEY_LENGTH:
        raise ValueError(f"give at most {MAX_KEY_LENGTH} characters")
    return header


JobId = Annotated[str, Path(alias="id")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        description=f"Up to {MAX_KEY_LENGTH} characters, bare or in double quotes. "
        "A repeat with the same key and request gets the first job again.",
    ),
    AfterValidator(_check_key_length),
]


@asynccontextmanager
async def jobs_lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Start the app's `JobSystem` and its metrics, and stop it when the block ends."""
    state = app.state
    state.jobs = JobSystem(state.settings, runs_jobs=state.runs_jobs)
    # The store has its own threads, so that a database that hangs delays no other route.
    state.store_threads = ThreadPoolExecutor(STORE_THREADS, "store")
    state.event_streams = EventStreams(
        lambda seen: _call_store(app, lambda store: store.events_of(seen)), state.stopping
    )
    state.metrics.registry.register(JobCollector(state.jobs))
    state.jobs.start()
    try:
        yield
    finally:
        state.store_threads.shutdown(wait=False, cancel_futures=True)
        await asyncio.to_thread(state.jobs.stop)


def _add_submit_route(problem: ProblemKind, model: type[BaseModel], solve_path: str) -> None:
    """Add `POST /v1/jobs/{problem}`, which takes the same body as the route at `solve_path`."""

    @router.post(
        f"/{problem}",
        name=f"submit_{problem}_job",
        description=f"{solve_path} as a job. Its time limit is 600 s by default, and at most a day.",
        status_code=202,
        responses=documented_errors(409),
        openapi_extra=json_body(model, small_requests(solve_path)),
    )
    async def submit_job(
        request: Request,
        response: Response,
        caller: Caller,
        body: RawBody,
        idempotency_key: IdempotencyKey = None,
    ) -> Job:
        spec = await run_in_worker(request, check_job, problem, body)
        job = await _call_store(request.app, lambda store: store.submit(caller, spec, body, idempotency_key))
        request.app.state.jobs.wake()
        request.state.logged = {"job": job.id}
        response.headers["Location"] = f"{router.prefix}/{job.id}"
        return job


_add_submit_route("energy", EnergyRequest, ENERGY)
_add_submit_route("utility", UtilityRequest, UTILITY)


@router.get("")
async def list_jobs(
    request: Request,
    caller: Caller,
    state: JobState | None = None,
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = 50,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{1,18}$", description="The `next_cursor` of the page before.")
    ] = None,
) -> JobPage:
    """List the caller's jobs, newest first."""
    return await _call_store(
        request.app, lambda store: store.list_jobs(caller, state, int(cursor) if cursor else None, limit)
    )


@router.get("/{id}", responses=documented_errors(404))
async def get_job(request: Request, caller: Caller, job: JobId) -> Job:
    """Return the job's state, its progress, and the objective, bound and gap of its best plan."""
    return await _call_store(request.app, lambda store: store.get_record(job, caller).to_job())


@router.get("/{id}/result", response_model=JobPlan, responses=documented_errors(404, 409))
async def get_job_result(request: Request, caller: Caller, job: JobId) -> Response:
    """Return the job's plan, or its best so far if it did not finish. The status is 409 if it has none."""
    plan = await _call_store(request.app, lambda store: store.result(caller, job))
    return Response(plan, media_type="application/json")


@router.get(
    "/{id}/events",
    response_class=StreamingResponse,
    responses={
        200: {"content": {EVENT_STREAM: {}}},
        204: {"description": "The caller has had `end`."},
        **documented_errors(404),
    },
)
async def follow_job(
    request: Request,
    caller: Caller,
    job: JobId,
    last_event_id: Annotated[int, Header(ge=0, description="Skips the `best` events up to this one.")] = 0,
) -> Response:
    """Stream the job's server-sent events: `best`, `progress` and, last, `end`.

    `best` is sent for each better plan or bound since the job began, and holds `elapsed_s`, `objective`,
    `bound` and `gap`. The other two hold the job. A call with the id of `end` gets 204, which tells a
    browser's EventSource to stop reconnecting.
    """
    events = await _call_store(request.app, lambda store: store.events_after(caller, job, last_event_id))
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    if last_event_id == events.end_id:
        return Response(status_code=204, headers=headers)
    stream = request.app.state.event_streams.follow(events, last_event_id)
    return StreamingResponse(stream, 200, headers, EVENT_STREAM)


@router.post("/{id}/cancel", responses=documented_errors(404))
async def cancel_job(request: Request, caller: Caller, job: JobId) -> Job:
    """Stop the job and keep its best plan. A job that has already ended does not change."""
    return await _call_store(request.app, lambda store: store.cancel(caller, job))


@router.delete("/{id}", status_code=204, responses=documented_errors(404))
async def delete_job(request: Request, caller: Caller, job: JobId) -> None:
    """Stop the job, and remove it with its request and its plan."""
    await _call_store(request.app, lambda store: store.delete(caller, job))


async def _call_store(app: FastAPI, call: Callable[["JobStore"], Value]) -> Value:
    """Return `call(store)`, run in a thread. Raises `StoreUnavailable` after `STORE_TIMEOUT_S`."""
    state = app.state
    future = state.store_threads.submit(lambda: call(state.jobs.store()))
    try:
        value: Value = await asyncio.wait_for(asyncio.wrap_future(future), STORE_TIMEOUT_S)
    except TimeoutError:
        raise StoreUnavailable(STORE_UNAVAILABLE) from None
    return value
