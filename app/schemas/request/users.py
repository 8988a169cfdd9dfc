"""The users of a request, and the reading of each of their fields into an array."""

from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Annotated, Any

import numpy as np

from ...errors import InputError, quoted
from ...model.arrays import Floats, Ints
from ...model.cell import default_utility
from ...model.channels import IndependentChannels
from ...model.grid import ViewGrid
from ...model.radio import Radio
from ..fields import NON_EMPTY, Body, Joules, Number, UserId, Within
from .channels import Channel, check_value_count, independent_channels
from .views import distance_steps, view_indices


class UserDefaults(Body):
    """Values for users that leave a field out."""

    max_distance: Number | None = None
    """The quality level Δ_k is how far away a reference view may lie: one of 1, 1 + 1/Q, ..., V - 1. For
    energy the default is 1. For utility it is the worst level that the user accepts, by default V - 1."""
    synthesis_energy_j: Joules | None = None
    """E_u,k is the energy for the user to synthesise its view, in joules per slot. It is required, here or
    in `user_defaults`."""
    energy_budget_j: Joules | None = None
    """Ē_u,k is the user's budget, in joules per slot. If it is below `synthesis_energy_j`, the user cannot
    synthesise."""
    drop_cost_j: Joules | None = None
    """A plan may leave the user unserved at this cost, in joules per slot. By default it must be served."""
    utility: Annotated[list[Annotated[float, Within(1e-30, 1e15, or_zero=True)]], NON_EMPTY] | None = None
    """U_k has a value for each Δ = 1, 1 + 1/Q, ..., V - 1, and must never rise. The default is V - Δ. Only
    a utility problem takes it."""
    channel: Channel | None = None
    """H_k is the user's channel, which fades independently of the others. Without a `joint_channel` it is
    required, here or in `user_defaults`."""


class User(UserDefaults):
    """One viewer."""

    id: UserId | None = None
    """The id must be unique. By default it is the user's position, from "1"."""
    view: Number
    """r_k is the view that the user wants: one of 1, 1 + 1/Q, ..., V."""


@dataclass(frozen=True)
class UserTable:
    """A request's users, read one field at a time with `user_defaults` filled in.

    An error points at the place where the value was written, in the user or in the defaults.
    """

    users: list[User]
    defaults: UserDefaults

    def ids(self) -> tuple[str, ...]:
        """Return the users' ids. Raises `InputError` if one is repeated."""
        positions: dict[str, int] = {}
        for position, user in enumerate(self.users):
            name = user.id or str(position + 1)
            if positions.setdefault(name, position) != position:
                detail = f"The id {quoted(name)} is also that of /users/{positions[name]}. Give each its own."
                raise InputError(detail, f"/users/{position}/id")
        return tuple(positions)

    def wanted(self, grid: ViewGrid) -> Ints:
        """Return the grid index of each user's requested view."""
        return view_indices(grid, [user.view for user in self.users], "/users/{}/view".format)

    def max_distance(self, grid: ViewGrid, default: float) -> Ints:
        """Return each user's Δ_k in grid steps."""
        return distance_steps(
            grid, self._column("max_distance", default), partial(self._locate, "max_distance")
        )

    def synthesis_j(self) -> Floats:
        return np.array(self._column("synthesis_energy_j"), np.float64)

    def budgets_j(self) -> Floats:
        return np.array(self._column("energy_budget_j", np.inf), np.float64)

    def drop_costs_j(self) -> Floats | None:
        """Return each user's drop cost, infinite if it must be served, or None if all must be."""
        costs_j = np.array(self._column("drop_cost_j", np.inf), np.float64)
        return costs_j if np.isfinite(costs_j).any() else None

    def utilities(self, grid: ViewGrid) -> Floats:
        """Return U_k with a row for each user and a column for each quality level."""
        levels = grid.quality_levels
        tables = np.tile(default_utility(grid), (len(self.users), 1))
        shared = self.defaults.utility and np.array(self.defaults.utility)
        for position, user in enumerate(self.users):
            table = user.utility or shared
            if table is None:
                continue
            if len(table) != levels:
                detail = (
                    f"Give {levels} values, one for each Δ from 1 to {grid.cameras - 1}, not {len(table)}."
                )
                raise InputError(detail, self._locate("utility", position))
            tables[position] = table
        for position, level in np.argwhere(np.diff(tables) > 0)[:1].tolist():
            detail = "Utility must not rise with Δ, but this value is above the one before it."
            raise InputError(detail, f"{self._locate('utility', position)}/{level + 1}")
        return tables

    def channels(self, radio: Radio) -> IndependentChannels:
        """Return the users' channels. The default channel is read once, however many users share it."""
        given = self._column("channel")
        inherits = np.array([channel is self.defaults.channel for channel in given])
        distinct = [(given[user], f"/users/{user}/channel") for user in np.flatnonzero(~inherits).tolist()]
        if not inherits.any():
            return independent_channels(radio, distinct)
        channels = independent_channels(
            radio, [*distinct, (given[inherits.argmax()], "/user_defaults/channel")]
        )
        owners = np.where(inherits, len(distinct), np.cumsum(~inherits) - 1)
        check_value_count(int(channels.marginals.sizes[owners].sum()), "/user_defaults/channel")
        return channels.take(owners)

    def refuse(self, field: str, detail: str) -> None:
        """Raise `InputError` with `detail` if the defaults or any user give `field`."""
        if getattr(self.defaults, field) is not None:
            raise InputError(detail, f"/user_defaults/{field}")
        for position, value in enumerate(map(attrgetter(field), self.users)):
            if value is not None:
                raise InputError(detail, f"/users/{position}/{field}")

    def _column(self, field: str, fallback: Any = None) -> list[Any]:
        """Return each user's value of `field`. With no fallback, the field is required."""
        default = getattr(self.defaults, field)
        default = fallback if default is None else default
        values = [default if value is None else value for value in map(attrgetter(field), self.users)]
        if default is None:
            for position, value in enumerate(values):
                if value is None:
                    detail = f"The field {field} is required, here or in user_defaults."
                    raise InputError(detail, f"/users/{position}/{field}")
        return values

    def _locate(self, field: str, position: int) -> str:
        """Return the pointer to where this user's value of `field` was written."""
        inherited = getattr(self.users[position], field) is None
        return f"/user_defaults/{field}" if inherited else f"/users/{position}/{field}"
