"""The routes that list and return example requests."""

import difflib
from functools import cache
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response

from ...errors import quoted
from ...operations.examples import examples
from ...operations.scenarios import format_request
from ...schemas.fields import Body
from .errors import HttpError, documented_errors

router = APIRouter(tags=["examples"])


class ExampleEntry(Body):
    name: str
    summary: str
    route: str
    """Where to post it."""
    url: str
    """Where to get it."""


@router.get("/v1/examples")
async def list_examples(request: Request) -> list[ExampleEntry]:
    """List the example requests, each with the route that takes it."""
    root = request.app.state.settings.root_path
    return [
        ExampleEntry(
            name=name, summary=example.summary, route=root + example.route, url=f"{root}/v1/examples/{name}"
        )
        for name, example in examples().items()
    ]


@router.get("/v1/examples/{name}", response_model=dict[str, Any], responses=documented_errors(404))
async def get_example(name: Annotated[str, Path(examples=["example-1-edge"])]) -> Response:
    """Return one example request, ready to post to its route."""
    if name not in examples():
        nearest = difflib.get_close_matches(name[:60], examples(), 1)
        hint = f"Did you mean {nearest[0]}?" if nearest else "/v1/examples lists them."
        raise HttpError(404, f"There is no example {quoted(name)}. {hint}")
    return Response(_printed(name), media_type="application/json")


@cache
def _printed(name: str) -> str:
    return format_request(examples()[name].request)
