"""This module defines the errors and the warning that only the Python interface raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError, InputErrors, ViewcastError, with_pointer


class NoPlanError(ViewcastError):
    """A part of a plan was asked for, but the solve or the job ended without one."""


class ServiceError(ViewcastError):
    """A call to a service failed. `status` is its HTTP status, or None if Viewcast did not answer."""

    def __init__(self, detail: str, status: int | None = None, request_id: str | None = None) -> None:
        super().__init__(detail, status, request_id)
        self.detail = detail
        self.status = status
        self.request_id = request_id

    def __str__(self) -> str:
        return self.detail


class LogWarning(UserWarning):
    """A log was read, but perhaps not as its owner meant."""


@contextmanager
def noting_error_fields() -> Iterator[None]:
    """Add the fields at fault to the traceback of an `InputError`, whose message leaves them out."""
    try:
        yield
    except InputError as error:
        if error.pointer:
            error.add_note(f"The field at fault is {error.pointer}.")
        for fault in error.faults[1:] if isinstance(error, InputErrors) else ():
            error.add_note(with_pointer(fault.pointer, fault.detail))
        raise
