"""A spreadsheet's viewers as the users of a request, with the fading that their means stand for."""

import re
from copy import deepcopy

import numpy as np

from ..channel_logs.user_list import ListedUsers, read_user_list
from ..errors import InputError, quoted
from ..schemas.fields import Json
from ..schemas.logs.estimate import EstimateQuery
from ..schemas.logs.user_list import UserListRequest
from ..schemas.parsing import Payload, parse
from ..schemas.request.cell import CellRequest
from .context import Context

# The mean of a law, by the form of a channel's one value.
_MEANS = {"snr_db": "mean_snr_db", "gains_db": "mean_gain_db", "gains": "mean_gain"}
_RICIAN = re.compile(r"rici?(?:an|e)\s*[:=]\s*(-?\d{1,6}(?:[.,]\d+)?)\s*(db)?")


class _AnyCellRequest(CellRequest, extra="ignore"):
    """The cell in a request of any route, whose further fields that route checks."""


class ListedViewers:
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

    def to_request(self, cell: Json) -> Json:
        """Return a request that is `cell` with these users in place of any that it had.

        Raises `InputError` with the row and the column of a viewer that does not fit the cell.
        """
        request = cell | {"users": deepcopy(self._listed.users)}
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


def import_request(context: Context, body: Payload) -> Json:
    """Return the answer of /v1/users/import."""
    request = parse(UserListRequest, body)
    dialect = parse(EstimateQuery, {"sheet": request.sheet, "decimal": request.decimal}).to_dialect()
    viewers = ListedViewers(read_user_list(request.to_bytes(), dialect), request.fading)
    try:
        return {"users": viewers.to_request(request.cell)["users"], "warnings": viewers.warnings}
    except InputError as error:
        raise InputError(error.detail, error.pointer and f"/cell{error.pointer}") from None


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
