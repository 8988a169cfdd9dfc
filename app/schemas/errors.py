"""The body of every error response."""

from .fields import Body


class Fault(Body):
    """An error in one field or parameter."""

    pointer: str
    """This JSON Pointer leads to the field in the request's body. It is empty if a parameter is at fault."""
    parameter: str | None = None
    """This names the query, path or header parameter that is at fault, if one is."""
    detail: str
    """This says what is wrong and how to fix it."""


class ProblemDetails(Body):
    """An error, in the format of RFC 9457."""

    type: str = "about:blank"
    title: str
    """The name of the HTTP status."""
    status: int
    detail: str
    """This says what is wrong and how to fix it."""
    errors: list[Fault] | None = None
    """This lists the fields that are at fault, if any are."""
    columns: list[str] | None = None
    """This lists a log's columns, if the one asked for is not among them."""
    request_id: str | None = None
    """The same id is in the X-Request-ID header and in the service's log."""
