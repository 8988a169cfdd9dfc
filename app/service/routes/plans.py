"""The routes that solve or evaluate a request and return its plan in the same call."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Request, Response

from ...operations.examples import ENERGY, EVALUATE, UTILITY, small_requests
from ...operations.plans import evaluate_request, solve_request
from ...schemas.decoding import guess_time_limit_s
from ...schemas.fields import Json
from ...schemas.plan.answer import Plan
from ...schemas.request.cell import EnergyRequest, EvaluateRequest, UtilityRequest
from .dispatch import RawBody, respond_from_worker
from .openapi import json_body

router = APIRouter(tags=["plans"])


@router.post(ENERGY, response_model=Plan, openapi_extra=json_body(EnergyRequest, small_requests(ENERGY)))
async def solve_energy(request: Request, body: RawBody) -> Response:
    """Find the views, airtime and power of least weighted energy, at each user's quality level.

    This is the paper's Problem 1.
    """
    return await _plan(request, "energy", body, solve_request, "energy")


@router.post(UTILITY, response_model=Plan, openapi_extra=json_body(UtilityRequest, small_requests(UTILITY)))
async def solve_utility(request: Request, body: RawBody) -> Response:
    """Find the quality levels, views, airtime and power of most utility, within the energy budgets.

    This is the problem of the paper's Section IV.
    """
    return await _plan(request, "utility", body, solve_request, "utility")


@router.post(
    EVALUATE, response_model=Plan, openapi_extra=json_body(EvaluateRequest, small_requests(EVALUATE))
)
async def evaluate(request: Request, body: RawBody) -> Response:
    """Find the best airtime and power for a given selection of views (the paper's Problem 3).

    The plan's status and bound refer to that selection only.
    """
    return await _plan(request, "evaluate", body, evaluate_request)


async def _plan(
    request: Request, problem: str, body: bytes, operation: Callable[..., Json], *arguments: Any
) -> Response:
    """Run a planning operation in a worker, and record the plan in the metrics and the request's log."""
    max_wait_s = guess_time_limit_s(body)
    response = await respond_from_worker(
        request, operation, *arguments, body, brief=False, max_wait_s=max_wait_s
    )
    plan = request.state.summary
    request.app.state.metrics.count_plan(problem, plan)
    request.state.logged = {
        "plan": {name: plan.get(name) for name in ("method", "status", "stopped_by", "gap")}
    }
    return response
