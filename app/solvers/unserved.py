"""Says why a plan leaves users unserved."""

from collections.abc import Sequence

import numpy as np

from ..errors import quoted
from ..model.cell import Cell
from ..model.plan import Solution, UnservedReason
from .link_model import LinkModel

_NAMED_USERS = 5
_PHRASES: dict[UnservedReason, str] = {
    "out_of_coverage": "out of coverage",
    "no_capacity": "no room on the air",
    "over_budget": "no room in the server's budget",
    "too_costly": "dearer to serve than to drop",
    "not_selected": "left out by the selection",
}


def unserved_reasons(link: LinkModel, solution: Solution, was_given: bool) -> dict[int, UnservedReason]:
    """Return a reason for each unserved user, by its position. `was_given` means that no search chose."""
    cell, users = solution.cell, np.flatnonzero(~solution.selection.served)
    reasons: dict[int, UnservedReason] = {
        user: "not_selected" if link.in_coverage[user] else "out_of_coverage" for user in users.tolist()
    }
    users = users[link.in_coverage[users]]
    if was_given or not users.size:
        return reasons
    # The ways to add a user to the plan as it stands: its own view, or the best view on air on each side.
    on_air, wanted = solution.selection.groups.views, cell.wanted[users]
    airtime, energy_j, spare_airtime = link.cost_to_join(solution, users)
    offsets = on_air - wanted[:, None]
    airtime, energy_j = (np.column_stack((part, np.full(len(users), np.inf))) for part in (airtime, energy_j))
    fresh, nowhere, rows = len(on_air), len(on_air) + 1, np.arange(len(users))

    def cheapest(allowed: np.typing.NDArray[np.bool_], otherwise: int) -> np.typing.NDArray[np.int64]:
        costs_j = np.column_stack((np.where(allowed, energy_j[:, :fresh], np.inf), energy_j[:, nowhere]))
        return np.where(allowed.any(1), costs_j.argmin(1), otherwise)

    in_reach = np.abs(offsets) <= cell.reach[users, None]
    own = cheapest(offsets == 0, fresh)
    left, right = (cheapest(in_reach & side, nowhere) for side in (offsets < 0, offsets > 0))
    opening_j = cell.server_synthesis_j * (cell.grid.is_virtual[wanted] & (own == fresh))
    server_j = np.array([energy_j[rows, own] + opening_j, energy_j[rows, left] + energy_j[rows, right]])
    fits = np.array([airtime[rows, own], airtime[rows, left] + airtime[rows, right]]) <= spare_airtime
    if cell.budget is None:
        server_j[1] += cell.user_energy_weight * cell.user_synthesis_j[users]
        pays = fits & (server_j < cell.drop_j[users])
    else:
        pays = fits & (server_j <= cell.budget.server_j - solution.server_j)
    too_dear: UnservedReason = "too_costly" if cell.budget is None else "over_budget"
    for user, has_room, is_worth in zip(users.tolist(), fits[0] | fits[1], pays[0] | pays[1], strict=True):
        if not is_worth:
            reasons[user] = too_dear if has_room else "no_capacity"
    return reasons


def unserved_warning(cell: Cell, reasons: dict[int, UnservedReason]) -> str:
    by_reason = (
        (phrase, [user for user in reasons if reasons[user] == code]) for code, phrase in _PHRASES.items()
    )
    parts = "; ".join(f"{named(cell, users)} ({phrase})" for phrase, users in by_reason if users)
    return f"The plan leaves {len(reasons):,} of {cell.user_count:,} users unserved: {parts}."


def named(cell: Cell, users: Sequence[int]) -> str:
    """Return the first few of these users' ids as a phrase, with a count of the rest."""
    names = [quoted(cell.user_ids[user]) for user in users[:_NAMED_USERS]]
    if len(users) > len(names):
        names.append(f"{len(users) - len(names):,} more")
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
