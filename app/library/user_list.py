"""A spreadsheet's viewers as the users of a request, with the fading that their means stand for."""

import re
import warnings
from typing import Literal

import numpy as np

from ..channel_logs.user_list import ListedUsers, read_user_list
from ..errors import InputError, quoted
from ..schemas.fields import Json
from ..schemas.logs.estimate import EstimateQuery
from ..schemas.parsing import parse
from ..schemas.request.cell import CellRequest
from .bodies import RequestLike, as_data
from .errors import LogWarning
from .log import FilePath, load_files

# The mean of a law, by the form of a channel's one value.
_MEANS = {"snr_db": "mean_snr_db", "gains_db": "mean_gain_db", "gains": "mean_gain"}
_RICIAN = re.compile(r"rici?(?:an|e)\s*[:=]\s*(-?\d{1,6}(?:[.,]\d+)?)\s*(db)?")


class _AnyCellRequest(CellRequest, extra="ignore"):
    """The cell in a request of any route, whose further fields that route checks."""


class UserList:
    """The viewers of a spreadsheet. `warnings` says what was not read, and what was assumed."""

    def __init__(self, listed: ListedUsers, fading: str | None) -> None:
        self._listed, self._k_factor = listed, _k_factor_of("rayleigh" if fading is None else fading)
        self.warnings = list(listed.warnings)
        pairs = zip(listed.users, listed.k_factors, strict=True)
        if fading is None and any("channel" in user and own is None for user, own in pairs):
            self.warnings.append(
                f"Each viewer's {quoted(listed.columns['channel'])} was taken as the mean of Rayleigh "
                "fading. Give fading=rician:K for a line of sight, or fading=none for steady channels."
            )

    def __len__(self) -> int:
        return len(self._listed.users)

    def __repr__(self) -> str:
        law = "no" if self._k_factor is None else "Rician" if self._k_factor else "Rayleigh"
        return f"<UserList of {len(self):,} viewer{'s' * (len(self) != 1)}, with {law} fading>"

    def to_request(self, cell: RequestLike) -> Json:
        """Return a copy of `cell` with these users in place of any that it had.

        Raises `InputError` with the row and the column of a viewer that does not fit the cell.
        """
        request = as_data(as_data(cell) | {"users": self._listed.users})
        if "channel" in self._listed.users[0]:
            request.pop("joint_channel", None)
        try:
            model = parse(_AnyCellRequest, request).to_cell()
        except InputError as error:
            raise self._listed.located(error) from None
        marginals = model.channels.marginals
        for place, (user, own) in enumerate(zip(request["users"], self._listed.k_factors, strict=True)):
            k_factor = self._k_factor if own is None else own
            if "channel" in user and k_factor is not None:
                user["channel"] = _faded(user["channel"], float(marginals.of(place)[0][0]), k_factor)
        return request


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


def _k_factor_of(fading: str) -> float | None:
    """Return the linear Rician factor that `fading` names, which is 0 for Rayleigh, or None for no fading."""
    name = str(fading).strip().lower()
    if name in ("none", "rayleigh"):
        return None if name == "none" else 0.0
    if match := _RICIAN.fullmatch(name):
        given = float(match[1].replace(",", "."))
        if abs(given) <= 60 if match[2] else given >= 0:
            return 10 ** (given / 10) if match[2] else given
    raise InputError(f"Give fading= as rayleigh, rician:4, rician:6dB or none, not {quoted(str(fading))}.")


def _faded(steady: Json, gain: float, k_factor: float) -> Json:
    """Return the law whose mean is a steady channel's. A CQI stands for a gain only on a given radio."""
    ((form, (value,)),) = steady.items()
    if not gain:
        return steady
    mean = {_MEANS[form]: value} if form in _MEANS else {"mean_gain_db": float(10 * np.log10(gain))}
    return {"rician": mean | {"k_factor": k_factor}} if k_factor else {"rayleigh": mean}
