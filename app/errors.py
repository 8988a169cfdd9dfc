"""The error classes that all layers share, and helpers for writing their messages."""

import re


class ViewcastError(Exception):
    """The base class of every error that Viewcast raises on purpose.

    The message names the cause and, where possible, how to fix it.
    """


class InputError(ViewcastError):
    """The caller's input is invalid, as `detail` says. `pointer` is the field's JSON Pointer, or empty."""

    def __init__(self, detail: str, pointer: str = "") -> None:
        super().__init__(detail, pointer)
        self.detail = detail
        self.pointer = pointer

    def __str__(self) -> str:
        return with_pointer(self.pointer, self.detail)


class InputErrors(InputError):
    """Several fields are invalid. `faults` has an error for each; `detail` and `pointer` are the first's."""

    def __init__(self, faults: list[InputError]) -> None:
        super().__init__(faults[0].detail, faults[0].pointer)
        self.args = (faults,)
        self.faults = faults


class TooLargeError(InputError):
    """The input is larger than a stated limit."""


class Conflict(InputError):
    """A live cell's call is for slots that have been filled, or for another epoch."""


class Overloaded(ViewcastError):
    """The service cannot run the call now. It has changed nothing, so it is safe to try again."""


class NotCompiled(ViewcastError):
    """Work that was begun as plain Python needs the compiled solvers, and can be begun again with them."""


class VerificationError(ViewcastError):
    """A plan broke a constraint when it was checked independently, so it must not be returned."""


def quoted(text: str) -> str:
    """Return a caller's text in quotes, safe to put in a message.

    It is cut to 60 characters, and control characters and lone surrogates are replaced.
    """
    shown = text if len(text) <= 60 else text[:57] + "..."
    return '"' + re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", shown) + '"'


def pointer(*steps: str | int) -> str:
    """Return the JSON Pointer (RFC 6901) for these keys and positions. A very long key is shortened."""
    return "".join("/" + str(step)[:256].replace("~", "~0").replace("/", "~1") for step in steps)


def with_pointer(pointer: str, detail: str) -> str:
    """Return an error's detail, preceded by the JSON Pointer to its field if there is one."""
    return f"{pointer}: {detail}" if pointer else detail
