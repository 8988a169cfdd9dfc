"""The route that reads a spreadsheet of viewers."""

from fastapi import APIRouter, Request, Response

from ...operations.examples import examples
from ...operations.user_lists import import_request
from ...schemas.logs.user_list import UserListAnswer, UserListRequest
from .channels import BRIEF_LOG_BYTES
from .dispatch import RawBody, respond_from_worker
from .openapi import json_body

router = APIRouter(tags=["channels"])

# How a zip and a gzip file begin in Base64. A small one may be large once unpacked.
PACKED_MARKS = (b"UEsD", b"H4sI")
SEATS = {
    "cell": examples()["nr-walk"].request | {"users": []},
    "text": "id,view,snr_db\nann,2.4,15\nbo,3,9\n",
}


@router.post(
    "/v1/users/import",
    response_model=UserListAnswer,
    openapi_extra=json_body(UserListRequest, {"two seats": SEATS}),
)
async def import_users(request: Request, body: RawBody) -> Response:
    """Turn a spreadsheet with each viewer's id, view and mean SNR or CQI into the users of a cell.

    An error names the row and the column of its cause.
    """
    brief = len(body) <= BRIEF_LOG_BYTES and not any(mark in body for mark in PACKED_MARKS)
    return await respond_from_worker(request, import_request, body, brief=brief)
