"""The route that estimates channel distributions from measurement logs."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from ...channel_logs.unpacking import GZIP_MARK, ZIP_MARK
from ...operations.channels import estimate_request
from ...schemas.logs.estimate import EstimateAnswer, EstimateQuery, PreviewAnswer
from .dispatch import RawBody, respond_from_worker

router = APIRouter(tags=["channels"])

# A longer log is queued like a solve, so that it cannot occupy the worker that is kept for brief calls.
BRIEF_LOG_BYTES = 2**18
LOG = {"schema": {"type": "string"}, "example": "Time,SNR\n0,7.0\n1,-\n2,3.5\n3,7.0\n"}
FILE = {"type": "string", "format": "binary"}
FILES = {"type": "object", "properties": {"file": {"type": "array", "items": FILE}}, "required": ["file"]}
CONTENT = {
    "text/csv": LOG,
    "application/octet-stream": {"schema": FILE},
    "multipart/form-data": {"schema": FILES},
}


@router.post(
    "/v1/channels/estimate",
    response_model=EstimateAnswer | PreviewAnswer,
    openapi_extra={"requestBody": {"required": True, "content": CONTENT}},
)
async def estimate(request: Request, query: Annotated[EstimateQuery, Query()], log: RawBody) -> Response:
    """Estimate channels, ready to paste into a request, from a text, JSON or xlsx log or a log per user."""
    # A small archive or workbook may be large once unpacked.
    brief = len(log) <= BRIEF_LOG_BYTES and ZIP_MARK not in log and GZIP_MARK not in log
    content_type = request.headers.get("content-type", "")
    return await respond_from_worker(request, estimate_request, query, log, content_type, brief=brief)
