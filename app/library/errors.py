"""The errors and the warning that only the Python interface raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputErrors, ViewcastError, with_pointer


class NoPlanError(ViewcastError):
    """A part of a plan was asked for, but the solve or the job ended without one."""


class ServiceError(ViewcastError):
    """A call to a service failed, for the reason in `detail`.

    It has the `request_id` and the HTTP `status`, which is None if Viewcast did not answer or a job failed.
    """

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
def passing_interrupts() -> Iterator[None]:
    """Raise Ctrl-C as itself. Numba turns one that comes during a kernel into a chain of `SystemError`s."""
    try:
        yield
    except SystemError as error:
        cause = error.__cause__
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt | SystemExit):
            raise cause from None
        raise


@contextmanager
def noting_error_fields() -> Iterator[None]:
    """Add the further faults to the traceback of an `InputError`, whose message has only the first."""
    try:
        with passing_interrupts():
            yield
    except InputErrors as error:
        for fault in error.faults[1:]:
            error.add_note(with_pointer(fault.pointer, fault.detail))
        raise
