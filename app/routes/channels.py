"""The route that turns a log into a channel."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.operations.channels import estimate_channel
from app.routes.running import RawBody, answer
from app.schemas.estimate import EstimateAnswer, EstimateQuery

router = APIRouter(tags=["channels"])

BRIEF_LOG_BYTES = 2**18  # a longer log must not hold up live slots
LOG = {"schema": {"type": "string"}, "example": "Time,SNR\n0,7.0\n1,-\n2,3.5\n3,7.0\n"}


@router.post(
    "/v1/channels/estimate",
    response_model=EstimateAnswer,
    openapi_extra={"requestBody": {"required": True, "content": {"text/csv": LOG}}},
)
async def estimate(request: Request, query: Annotated[EstimateQuery, Query()], log: RawBody) -> Response:
    """A CSV log's column as a `channel`, or several as a `joint_channel`, ready to paste into a request."""
    return await answer(request, estimate_channel, query, log, brief=len(log) <= BRIEF_LOG_BYTES)
