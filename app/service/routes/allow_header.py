"""Finds the HTTP methods that a path accepts, for the `Allow` header of a 405 response."""

from http import HTTPMethod

from fastapi import Request
from starlette.routing import Match, Mount


def allowed_methods(request: Request) -> list[str]:
    """Return the methods of every route at the request's path. Starlette names only the first route's."""
    routes = [route for route in request.app.routes if not isinstance(route, Mount)]
    scope = {name: request.scope[name] for name in ("type", "path", "headers")}
    methods = [
        method.value
        for method in HTTPMethod
        if any(route.matches(scope | {"method": method.value})[0] is Match.FULL for route in routes)
    ]
    return methods or ["GET", "HEAD"]  # the static files
