"""Turns errors into HTTP responses, with RFC 9457 problem details as the body.

This is the only place that maps an error class to a status.
"""

import json
import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from ...channel_logs.columns import MissingColumnError
from ...errors import (
    Conflict,
    InputError,
    InputErrors,
    Overloaded,
    TooLargeError,
    ViewcastError,
    quoted,
    with_pointer,
)
from ...schemas.fields import Json
from ..cells import NoSuchCell
from ..jobs.errors import JobConflict, NoSuchJob, QueueFull, StoreUnavailable, StoreUnsupported
from ..logging_setup import request_id
from ..workers.pool import CallOverran
from .allow_header import allowed_methods

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
CLIENT_CLOSED_REQUEST = 499  # nginx's convention; it appears only in the log and the metrics
_INPUT_STATUSES: dict[type, int] = {TooLargeError: 413, Conflict: 409}
RETRY_AFTER = {"Retry-After": "1"}


class HttpError(ViewcastError):
    """An error that a route or middleware raises to respond with a given status and headers."""

    def __init__(self, status: int, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.headers = headers


def documented_errors(*statuses: int) -> dict[int | str, Json]:
    """Return a route's `responses` argument, which lists these error statuses in the OpenAPI document."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


def add_error_handlers(app: FastAPI) -> None:
    """Have the app answer Viewcast's and FastAPI's errors with problem details."""
    for kind in (ViewcastError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        route = f"{request.method} {quoted(request.scope['path'])}"
        hint, headers = "/docs lists the routes.", error.headers
        if error.status_code == 405:
            headers = {"Allow": ", ".join(allowed_methods(request))}
            hint = f"This path takes {headers['Allow']}, and {hint}"
        no_route = f"There is no route {route}. {hint}"
        is_bare = error.status_code in (404, 405) and error.detail == HTTPStatus(error.status_code).phrase
        return _problem_response(error.status_code, no_route if is_bare else error.detail, headers=headers)
    return error_response(error)


def error_response(error: Exception) -> Response:
    """Return the response for an error. An unexpected error is logged with its traceback, and gets 500."""
    match error:
        case HttpError() if error.status == CLIENT_CLOSED_REQUEST:
            return Response(status_code=CLIENT_CLOSED_REQUEST)
        case HttpError():
            return _problem_response(error.status, str(error), headers=error.headers)
        case MissingColumnError():
            return _problem_response(422, error.detail, columns=error.columns)
        case InputError():
            faults = error.faults if isinstance(error, InputErrors) else [error]
            errors = [{"pointer": fault.pointer, "detail": fault.detail} for fault in faults if fault.pointer]
            detail = with_pointer(error.pointer, error.detail)
            return _problem_response(_INPUT_STATUSES.get(type(error), 422), detail, errors)
        case RequestValidationError():
            errors = [_parameter_error(fault) for fault in error.errors()]
            return _problem_response(422, f"{errors[0]['parameter']}: {errors[0]['detail']}", errors)
        case NoSuchJob() | NoSuchCell() | JobConflict():
            return _problem_response(409 if isinstance(error, JobConflict) else 404, str(error))
        case Overloaded() | QueueFull() | StoreUnavailable():
            return _problem_response(503, str(error), headers=RETRY_AFTER)
        case StoreUnsupported():
            return _problem_response(503, str(error))
        case CallOverran():
            logger.error("%s", error)
            return _problem_response(504, str(error))
    worker_trace = getattr(error, "trace", None)
    logger.error("A request failed.", exc_info=error, extra={"worker_trace": worker_trace})
    cause = str(error).rstrip(".") if isinstance(error, ViewcastError) else type(error).__name__
    return _problem_response(
        500, f"The service failed on this request: {cause}. Its log has more, under the request id."
    )


def _parameter_error(fault: Mapping[str, Any]) -> dict[str, str]:
    return {"pointer": "", "parameter": str(fault["loc"][:2][-1]), "detail": f"{fault['msg']}."}


def _problem_response(
    status: int,
    detail: str,
    errors: Sequence[Json] = (),
    headers: Mapping[str, str] | None = None,
    **extensions: Any,
) -> Response:
    body: Json = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
        **extensions,
    }
    if errors:
        body["errors"] = errors
    body["request_id"] = request_id.get()
    text = json.dumps(body, ensure_ascii=False).encode(errors="replace")
    return Response(text, status, headers, MEDIA_TYPE)
