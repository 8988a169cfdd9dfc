"""Explains why a plan leaves users unserved, with a reason for each and one warning for all."""

from collections.abc import Sequence

import numpy as np

from ..errors import quoted
from ..model.cell import Cell
from ..model.plan import Solution, UnservedReason
from .link_model import LinkModel

_NAMED_USERS = 5  # a message names at most this many
_PHRASES: dict[UnservedReason, str] = {
    "out_of_coverage": "out of coverage",
    "no_capacity": "no room on the air",
    "over_budget": "no room in the server's budget",
    "too_costly": "dearer to serve than to drop",
    "not_selected": "left out by the selection",
}


def unserved_reasons(link: LinkModel, solution: Solution, was_given: bool) -> dict[int, UnservedReason]:
    """Return a reason for each unserved user, keyed by its position.

    A reason rests on an estimate of what it would take to add that user to the plan as it stands. `was_given`
    means that the caller chose the selection, so no such estimate is made.
    """
    cell, users = solution.cell, np.flatnonzero(~solution.selection.served)
    reasons: dict[int, UnservedReason] = {
        user: "not_selected" if link.in_coverage[user] else "out_of_coverage" for user in users.tolist()
    }
    # A user whom the whole downlink would serve is kept out by the airtime limit, and not by its channel.
    crowded_out = ~link.in_coverage[users] & (link.airtime_alone[users] <= _downlink_share(cell))
    reasons |= dict.fromkeys(users[crowded_out].tolist(), "no_capacity")
    users = users[link.in_coverage[users]]
    if was_given or not users.size:
        return reasons
    # A user can be added in two ways: on its own view, or on the cheapest view on air on each side.
    on_air, wanted = solution.selection.groups.views, cell.wanted[users]
    airtime, energy_j, spare_airtime = link.cost_to_join(solution, users)
    offsets = on_air - wanted[:, None]
    airtime, energy_j = (np.column_stack((part, np.full(len(users), np.inf))) for part in (airtime, energy_j))
    # After the views on air, the tables have a column for a new view and one, all infinite, for no view.
    new_view, no_view, rows = len(on_air), len(on_air) + 1, np.arange(len(users))

    def cheapest(allowed: np.typing.NDArray[np.bool_], otherwise: int) -> np.typing.NDArray[np.int64]:
        """Return the column of each user's cheapest allowed view on air, or `otherwise` if it has none."""
        costs_j = np.column_stack((np.where(allowed, energy_j[:, :new_view], np.inf), energy_j[:, no_view]))
        return np.where(allowed.any(1), costs_j.argmin(1), otherwise)

    in_reach = np.abs(offsets) <= cell.reach[users, None]
    own = cheapest(offsets == 0, new_view)
    left, right = (cheapest(in_reach & side, no_view) for side in (offsets < 0, offsets > 0))
    synthesis_j = cell.server_synthesis_j * (cell.grid.is_virtual[wanted] & (own == new_view))
    # Row 0 is for the own view, and row 1 for the pair.
    server_j = np.array([energy_j[rows, own] + synthesis_j, energy_j[rows, left] + energy_j[rows, right]])
    fits = np.array([airtime[rows, own], airtime[rows, left] + airtime[rows, right]]) <= spare_airtime
    if cell.budget is None:
        server_j[1] += cell.user_energy_weight * cell.user_synthesis_j[users]
        is_affordable = server_j < cell.drop_j[users]
    else:
        is_affordable = server_j <= cell.budget.server_j - solution.server_j
    cost_reason: UnservedReason = "too_costly" if cell.budget is None else "over_budget"
    # Capacity is the reason only where more of it would get the user served.
    reasons |= dict.fromkeys(users[~(fits & is_affordable).any(0)].tolist(), "no_capacity")
    reasons |= dict.fromkeys(users[~is_affordable.any(0)].tolist(), cost_reason)
    return reasons


def unserved_warning(cell: Cell, reasons: dict[int, UnservedReason]) -> str:
    """Return a warning that counts the unserved users, and names some for each reason."""
    by_reason = (
        (phrase, [user for user in reasons if reasons[user] == code]) for code, phrase in _PHRASES.items()
    )
    parts = "; ".join(f"{quoted_users(cell, users)} ({phrase})" for phrase, users in by_reason if users)
    return f"The plan leaves {len(reasons):,} of {cell.user_count:,} users unserved: {parts}."


def nobody_served_warning(link: LinkModel, reasons: dict[int, UnservedReason]) -> str:
    """Return a warning that names the field to change, going by the user who is nearest to being served."""
    cell, easiest = link.cell, int(link.airtime_alone.argmin())
    share, found = link.airtime_alone[easiest] / _downlink_share(cell), set(reasons.values())
    if "over_budget" in found:
        cause = "server.energy_budget_j pays for no view. Raise it"
    elif "too_costly" in found:
        cause = "a view would cost more than the drop_cost_j that it saves. Raise that, in joules a slot"
    elif link.in_coverage.any():
        cause = "the selection, the method or the time limit left everybody out. Try auto, with more time"
    elif share <= 1:
        cause = f"even the easiest user needs a radio.nr.airtime_limit of {min(1.006 * share, 1):.3g}"
    else:
        need = f"needs {share:.3g} times the whole downlink" if share < 1e6 else "hears nothing"
        cause = f"even the easiest user {need}. Check the channels, radio.max_power_w and video.rate_bps"
    return f"Nobody is served, because {cause}."


def _downlink_share(cell: Cell) -> float:
    return 1.0 if cell.radio.nr is None else cell.radio.nr.downlink_share


def quoted_users(cell: Cell, users: Sequence[int]) -> str:
    """Return the first few of these users' ids as a phrase, with a count of the rest."""
    names = [quoted(cell.user_ids[user]) for user in users[:_NAMED_USERS]]
    if len(users) > len(names):
        names.append(f"{len(users) - len(names):,} more")
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
