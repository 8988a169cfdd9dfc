"""Reads a request's body, and dispatches an operation on it to a worker process.

Nothing here parses JSON, because parsing a large body would block the event loop.
"""

import asyncio
from collections.abc import AsyncIterator, Callable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request, Response
from starlette.requests import ClientDisconnect

from ...errors import Overloaded, TooLargeError
from ...operations.encoding import encode_answer
from ...schemas.fields import Json
from ...schemas.limits import BODY_TOO_LARGE, MAX_BODY_BYTES
from ..workers.pool import CallKind, PoolCall
from .connections import is_live_call
from .errors import CLIENT_CLOSED_REQUEST, HttpError

Value = TypeVar("Value")

# The first limit caps the memory that bodies together may hold. Live
# calls have as much again for themselves, so that other uploads cannot keep them out.
MAX_HELD_BYTES = 3 * MAX_BODY_BYTES
SMALL_BODY_BYTES = 2**16  # a body up to this size is accepted even when that cap is reached
THREADED_JOIN_BYTES = 2**20  # from this size on, `bytes.join` lets other threads run
DEFAULT_MAX_WAIT_S = 10.0  # how long a call with no time limit of its own waits for a worker


async def _read_body(request: Request) -> AsyncIterator[bytes]:
    """Yield the request's body, within the limits on its size, its time and the total memory held.

    The content type is ignored, because `curl -d` labels JSON as a form.
    """
    state, chunks, size = request.app.state, [], 0
    held, is_live = state.held_bytes, is_live_call(request.scope)
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise TooLargeError(BODY_TOO_LARGE)
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HttpError(415, "The service does not unpack bodies. Send it with no Content-Encoding.")
    try:
        async for chunk in _body_chunks(request, state.settings.body_timeout_s):
            chunks.append(chunk)
            size += len(chunk)
            held[is_live] += len(chunk)
            if size > MAX_BODY_BYTES:
                raise TooLargeError(BODY_TOO_LARGE)
            if size > SMALL_BODY_BYTES and held[is_live] > MAX_HELD_BYTES:
                raise Overloaded("Too many large bodies are arriving at once. Try again shortly.")
        is_large = size >= THREADED_JOIN_BYTES
        chunks = [await asyncio.to_thread(b"".join, chunks) if is_large else b"".join(chunks)]
        yield chunks[0]
    finally:
        held[is_live] -= size
        chunks.clear()  # an error's traceback keeps this frame alive


async def _body_chunks(request: Request, timeout_s: float) -> AsyncIterator[bytes]:
    """Yield the body's chunks as they arrive. Raises a 408 error if they take over `timeout_s` in all."""
    deadline, stream = asyncio.get_running_loop().time() + timeout_s, request.stream()
    while True:
        try:
            async with asyncio.timeout_at(deadline):
                chunk = await anext(stream, None)
        except TimeoutError:
            detail = f"The body did not arrive within {timeout_s:g} s. Check Content-Length, or send less."
            raise HttpError(408, detail, {"Connection": "close"}) from None
        except ClientDisconnect:
            raise _disconnect_error() from None
        if chunk is None:
            return
        yield chunk


RawBody = Annotated[bytes, Depends(_read_body)]


async def run_in_worker(
    request: Request,
    operation: Callable[..., Value],
    *arguments: Any,
    brief: bool = True,
    max_wait_s: float = DEFAULT_MAX_WAIT_S,
) -> Value:
    """Run `operation(context, *arguments)` in a worker process, and return its result.

    Pass `brief=False` if it may take seconds. The call is cancelled if the client disconnects.
    """
    kind: CallKind = "live" if is_live_call(request.scope) else "brief" if brief else "long"
    call = PoolCall(operation, arguments, request.state.arrived, max_wait_s, kind)
    work = asyncio.ensure_future(request.app.state.pool.run(call))
    watch = asyncio.ensure_future(_wait_for_disconnect(request))
    try:
        await asyncio.wait((work, watch), return_when=asyncio.FIRST_COMPLETED)
        if not work.done():
            raise _disconnect_error()
        value: Value = work.result()
        return value
    finally:
        work.cancel()
        watch.cancel()


async def respond_from_worker(
    request: Request,
    operation: Callable[..., Json],
    *arguments: Any,
    brief: bool = True,
    max_wait_s: float = DEFAULT_MAX_WAIT_S,
) -> Response:
    """Run an operation as `run_in_worker` does, and return its result as a JSON response.

    The worker encodes the JSON. A summary of the result is left in `request.state.summary`.
    """
    encoded = await run_in_worker(
        request, encode_answer, operation, *arguments, brief=brief, max_wait_s=max_wait_s
    )
    request.state.summary = encoded.summary
    return Response(encoded.body, media_type="application/json")


async def _wait_for_disconnect(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


def _disconnect_error() -> HttpError:
    return HttpError(CLIENT_CLOSED_REQUEST, "The client hung up.")
