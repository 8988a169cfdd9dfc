"""The routes that size a cell."""

from fastapi import APIRouter, Request, Response

from ...operations.capacity import capacity_request
from ...operations.comparison import compare_request
from ...operations.examples import examples
from ...schemas.capacity import CapacityAnswer, CapacityRequest
from ...schemas.decoding import guess_time_limit_s
from ...schemas.simulation.comparison import CompareAnswer, CompareRequest
from .dispatch import RawBody, respond_from_worker
from .openapi import json_body

router = APIRouter(tags=["plans"])


@router.post(
    "/v1/capacity",
    response_model=CapacityAnswer,
    openapi_extra=json_body(CapacityRequest, {"nr-walk": examples()["nr-walk"].request}),
)
async def capacity(request: Request, body: RawBody) -> Response:
    """Find the most viewers at the request's rate, and the highest rate for all or a share of them.

    Each has a proven bound, and the same figures for plain multicast, cameras only and unicast beside it.
    `solver.time_limit_s` is 7 by default.
    """
    return await respond_from_worker(
        request, capacity_request, body, brief=False, max_wait_s=guess_time_limit_s(body)
    )


@router.post(
    "/v1/compare",
    response_model=CompareAnswer,
    openapi_extra=json_body(
        CompareRequest, {"nr-walk": examples()["nr-walk"].request | {"seeds": 1, "segments": 1}}
    ),
)
async def compare(request: Request, body: RawBody) -> Response:
    """Play an NR cell on a simulated station, under Viewcast and under well-tuned conventional multicast.

    A run that would take over a minute is refused, with the `segments` and `seeds` that would fit.
    """
    return await respond_from_worker(request, compare_request, body, brief=False)
