"""Reading a spreadsheet of viewers."""

import warnings
from typing import Literal

from ..channel_logs.user_list import read_user_list
from ..operations.user_lists import ListedViewers
from ..schemas.fields import Json
from ..schemas.logs.estimate import EstimateQuery
from ..schemas.parsing import parse
from .bodies import RequestLike, as_data
from .errors import LogWarning
from .log import FilePath, load_files


class UserList(ListedViewers):
    """The viewers of a spreadsheet. `warnings` says what was not read, and what was assumed."""

    def __len__(self) -> int:
        return len(self._listed.users)

    def __repr__(self) -> str:
        law = "no" if self._k_factor is None else "Rician" if self._k_factor else "Rayleigh"
        return f"<UserList of {len(self):,} viewer{'s' * (len(self) != 1)}, with {law} fading>"

    def to_request(self, cell: RequestLike) -> Json:
        """Return a copy of `cell` with these users in place of any that it had.

        Raises `InputError` with the row and the column of a viewer that does not fit the cell.
        """
        return super().to_request(as_data(cell))


def read_users(
    file: FilePath | bytes,
    fading: str | None = None,
    *,
    sheet: str | None = None,
    header_line: int | None = None,
    separator: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
) -> UserList:
    """Return the viewers in a CSV or xlsx file with a row for each: an id, a view, and a mean SNR or a CQI.

    A column or a row that was not read issues a `LogWarning`.

    Args:
        file: A path, or the file's bytes.
        fading: What a mean stands for: "rayleigh" (the default), "rician:K", "rician:KdB" or "none".
        sheet, header_line, separator, decimal, encoding: As in `read_log`.

    Example:
        >>> viewers = viewcast.read_users(b"id,view,snr_db\\nann,2.4,15\\nbo,3,9\\n", fading="rayleigh")
        >>> viewcast.solve_energy(viewers.to_request(viewcast.scenario("nr", 1))).unserved
        {}
    """
    options = {"sheet": sheet, "header_line": header_line, "separator": separator}
    dialect = parse(EstimateQuery, options | {"decimal": decimal, "encoding": encoding}).to_dialect()
    loaded = load_files(file if isinstance(file, bytes) else [file])
    listed = read_user_list(loaded if isinstance(loaded, bytes) else loaded[0][1], dialect)
    for warning in listed.warnings:
        warnings.warn(warning, LogWarning, stacklevel=2)
    return UserList(listed, fading)
