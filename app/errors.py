"""The root of every error that Viewcast raises on purpose."""

import re


class ViewcastError(Exception):
    """The message names the cause and, where there is one, the mend."""


class InputError(ViewcastError):
    """The caller's input is at fault. `pointer` is a JSON Pointer to the field, or empty for the whole."""

    def __init__(self, detail: str, pointer: str = "") -> None:
        super().__init__(detail, pointer)
        self.detail = detail
        self.pointer = pointer

    def __str__(self) -> str:
        return self.detail


class InputErrors(InputError):
    """Several fields are at fault. As an `InputError` it reads as the first of them."""

    def __init__(self, faults: list[InputError]) -> None:
        super().__init__(faults[0].detail, faults[0].pointer)
        self.args = (faults,)
        self.faults = faults


class TooLargeError(InputError):
    """The input is larger than a stated limit."""


class Overloaded(ViewcastError):
    """The service cannot run the call now. It has changed nothing, so it is safe to try again."""


class VerificationError(ViewcastError):
    """A plan broke a constraint when it was recomputed, so it must not leave."""


def quoted(text: str) -> str:
    """A caller's text as it appears in a message: short, on one line, and encodable."""
    shown = text if len(text) <= 60 else text[:57] + "..."
    return '"' + re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", shown) + '"'


def at_field(pointer: str, detail: str) -> str:
    return f"{pointer}: {detail}" if pointer else detail
