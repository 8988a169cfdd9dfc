"""Completes the OpenAPI document with what FastAPI cannot infer.

Bodies are parsed in worker processes and not by FastAPI, so each route declares its body with `json_body`.
"""

from collections.abc import Mapping
from functools import cache

from fastapi import FastAPI
from pydantic import BaseModel

from ...schemas.errors import ProblemDetails
from ...schemas.fields import Json
from .access import PROTECTED_PATHS
from .errors import documented_errors

SCHEMA_PREFIX = "#/components/schemas/"
ACCESS_ERRORS = (401, 403)
BODY_ERRORS = (408, 413, 415, 422, 500, 503, 504)
# uvicorn answers this itself, so it is the only error whose body is not RFC 9457 problem details.
HEAD_TOO_LONG = {"description": "The URL and headers are over 64 kB.", "content": {"text/plain": {}}}


def json_body(model: type[BaseModel], examples: Mapping[str, Json] | None = None) -> Json:
    """Return a route's `openapi_extra` for a JSON body of `model`. `examples` maps names to bodies."""
    content: Json = {"schema": {"$ref": SCHEMA_PREFIX + model.__name__}, "x-schemas": _schemas(model)}
    if examples:
        content["examples"] = {name: {"value": body} for name, body in examples.items()}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def complete_openapi(app: FastAPI) -> None:
    """Have the app's document include the bodies' schemas, the API key and the errors that routes share."""
    generate = app.openapi

    @cache
    def document() -> Json:
        whole = generate()
        components = whole.setdefault("components", {})
        components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        schemas = components.setdefault("schemas", {})
        for unused in ("HTTPValidationError", "ValidationError"):
            schemas.pop(unused, None)
        schemas |= _schemas(ProblemDetails)
        for path, operations in whole["paths"].items():
            for operation in operations.values():
                _complete_operation(operation, path.startswith(PROTECTED_PATHS))
                for content in operation.get("requestBody", {}).get("content", {}).values():
                    schemas |= content.pop("x-schemas", {})
        return whole

    app.openapi = document  # type: ignore[method-assign]


def _complete_operation(operation: Json, is_protected: bool) -> None:
    """Add the security scheme and the shared error responses to one operation."""
    statuses = [422] if "422" in operation["responses"] else []
    if is_protected:
        operation["security"] = [{"key": []}, {}]  # a key is needed only where the service has any
        statuses += ACCESS_ERRORS
    if "requestBody" in operation:
        statuses += BODY_ERRORS
    added = {str(status): response for status, response in documented_errors(*statuses).items()}
    if "parameters" in operation:
        added["400"] = HEAD_TOO_LONG
    operation["responses"] = dict(sorted((operation["responses"] | added).items()))


@cache
def _schemas(model: type[BaseModel]) -> Json:
    """Return the JSON schemas of `model` and of the models in it, by name."""
    schema = model.model_json_schema(ref_template=SCHEMA_PREFIX + "{model}")
    nested: Json = schema.pop("$defs", {})
    return nested | {model.__name__: schema}
