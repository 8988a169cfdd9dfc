"""The routes for liveness probes, readiness probes and Prometheus."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from ...schemas.fields import Body
from .errors import documented_errors

router = APIRouter(tags=["operation"])


class Health(Body):
    status: Literal["alive", "ready"]


@router.get("/healthz")
async def healthz() -> Health:
    """Report that the process is alive. This never waits for a solver."""
    return Health(status="alive")


@router.get("/readyz", responses=documented_errors(503))
async def readyz(request: Request) -> Health:
    """Report whether a solver has warmed up, so that requests will not wait for compilation."""
    if not request.app.state.pool.is_ready:
        raise request.app.state.pool.overload_error()
    return Health(status="ready")


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Return the service's metrics in Prometheus's text format."""
    # Not async, so it runs in a thread: a collector may ask the database.
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
