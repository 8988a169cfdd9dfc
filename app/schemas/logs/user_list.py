"""The request and the answer of /v1/users/import."""

import base64
from typing import Annotated, Literal

from pydantic import Field

from ...errors import InputError
from ..fields import Body, Json
from ..request.users import User


class UserListRequest(Body):
    """A spreadsheet with a row for each viewer, and the cell that they are for."""

    cell: Json
    """This is any request that describes a cell. Its own users are ignored."""
    text: str | None = None
    """This is the spreadsheet as CSV. Give either this or `base64`."""
    base64: str | None = None
    """These are the bytes of a CSV or xlsx file, in Base64."""
    fading: Annotated[str, Field(max_length=64)] | None = None
    """A viewer's mean SNR or CQI stands for this law: rayleigh, which is the default, rician:K, rician:KdB or
    none."""
    sheet: Annotated[str, Field(max_length=256)] | None = None
    """This is the name or the number of a workbook's sheet."""
    decimal: Literal["point", "comma"] | None = None
    """This is the decimal mark, for a file whose numbers do not show it."""

    def to_bytes(self) -> bytes:
        """Return the file. Raises `InputError`."""
        if self.text is not None and self.base64 is None:
            return self.text.encode(errors="replace")
        if self.base64 is None or self.text is not None:
            raise InputError("Give the spreadsheet either as text or as base64.", "/text")
        try:
            return base64.b64decode("".join(self.base64.split()), validate=True)
        except ValueError:
            raise InputError("This is not Base64.", "/base64") from None


class UserListAnswer(Body):
    """The viewers of a spreadsheet."""

    users: list[User]
    """Put these in place of the cell's users. If they have channels, remove its `joint_channel`."""
    warnings: list[str]
    """These say what was not read, and what was assumed."""
