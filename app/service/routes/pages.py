"""Serves the web page and the OpenAPI viewer from installed packages, so that both work offline."""

import mimetypes
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Response
from fastapi.staticfiles import StaticFiles

WEB = Path(__file__).parent.parent / "web"

_CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# Trusted Types make the browser refuse any string as markup. Swagger UI needs that, and has inline icons.
_PAGES = {
    "/": ("index.html", f"{_CONTENT_SECURITY_POLICY}; img-src 'self'; require-trusted-types-for 'script'"),
    "/docs": ("docs.html", f"{_CONTENT_SECURITY_POLICY}; img-src 'self' data:"),
}
# After an upgrade, a browser must not mix old modules with new ones.
_REVALIDATE = {"Cache-Control": "no-cache"}


class _Assets(StaticFiles):
    """Static files, served with the content security policy and revalidated on every use."""

    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update(_REVALIDATE | {"Content-Security-Policy": _CONTENT_SECURITY_POLICY})
        return response


def add_pages(app: FastAPI) -> None:
    """Add the web page at /, the OpenAPI viewer at /docs, and their static files."""
    # Some Windows registries call .js plain text, which browsers refuse to run as a module.
    mimetypes.add_type("text/javascript", ".js")
    for path, (name, policy) in _PAGES.items():
        _add_page(app, path, (WEB / name).read_bytes(), policy)
    app.mount("/web", _Assets(directory=WEB))
    app.mount("/swagger-ui", _Assets(packages=[("fastapi_swagger", "resources")]))


def _add_page(app: FastAPI, path: str, content: bytes, policy: str) -> None:
    @app.api_route(path, methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> Response:
        return Response(
            content, headers=_REVALIDATE | {"Content-Security-Policy": policy}, media_type="text/html"
        )
