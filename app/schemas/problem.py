"""The body of every error."""

from .fields import Body


class Fault(Body):
    pointer: str
    """A JSON Pointer into the request's body; empty where a parameter is at fault."""
    parameter: str | None = None
    """The query, path or header parameter at fault, if it is one."""
    detail: str
    """The cause and the mend."""


class ProblemDetails(Body):
    """An error, after RFC 9457."""

    type: str = "about:blank"
    title: str
    """The name of the HTTP status."""
    status: int
    detail: str
    """The cause and the mend."""
    errors: list[Fault] | None = None
    """The fields at fault, where there are any."""
    columns: list[str] | None = None
    """A log's columns, where the one asked for is not among them."""
    request_id: str | None = None
    """As in the X-Request-ID header and the service's log."""
