"""Converts the paper's fractional view numbers to grid indices, and reads selections."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...errors import InputError, quoted
from ...model.arrays import Flags, Ints
from ...model.cell import Cell
from ...model.grid import ViewGrid
from ...model.selection import Selection, repair_selection
from ..fields import pointer

ViewsById = Mapping[str, Sequence[float]]


def view_indices(grid: ViewGrid, views: Sequence[float], locate: Callable[[int], str]) -> Ints:
    """Return the grid index of each view. Raises `InputError` for a view that is off the grid.

    `locate` turns a position in `views` into the pointer for that error.
    """
    return _snap_or_refuse(grid, views, grid.size, "view", locate)


def distance_steps(grid: ViewGrid, distances: Sequence[float], locate: Callable[[int], str]) -> Ints:
    """Return each quality level Δ in grid steps. Raises `InputError` for one that constraint (1) excludes."""
    return _snap_or_refuse(grid, distances, grid.quality_levels, "quality level", locate) + grid.subdivisions


def read_selection(cell: Cell, views_by_id: ViewsById) -> Selection:
    """Return the selection exactly as it is given. Raises `InputError` if it is not valid for the cell."""
    known = set(cell.user_ids)
    for name in views_by_id:
        if name not in known:
            raise InputError(f"No user has the id {quoted(name)}.", pointer("selection", name))
    for name in cell.user_ids:
        if name not in views_by_id:
            raise InputError(f"User {quoted(name)} receives nothing. List every user's views.", "/selection")
    dropped = np.array([not views_by_id[name] for name in cell.user_ids])
    for user in np.flatnonzero(dropped & ~cell.may_drop)[:1].tolist():
        detail = f"User {quoted(cell.user_ids[user])} must be served. Give it a view, or a drop_cost_j."
        raise InputError(detail, pointer("selection", cell.user_ids[user]))

    def locate(place: int) -> str:
        name = cell.user_ids[place // 2]
        return pointer("selection", name, min(place % 2, len(views_by_id[name]) - 1))

    ends = [(views_by_id[name] or (1,))[end] for name in cell.user_ids for end in (0, -1)]
    pairs = view_indices(cell.grid, ends, locate).reshape(-1, 2)
    selection = Selection(pairs.min(1), pairs.max(1)).without(dropped)
    for user in np.flatnonzero(~selection.fits(cell))[:1].tolist():
        raise InputError(_why_unfit(cell, user), pointer("selection", cell.user_ids[user]))
    return selection


def read_warm_start(cell: Cell, views_by_id: ViewsById) -> Selection:
    """Return a valid selection from one that may be out of date.

    Users that have left are ignored, and entries that are off the grid or no longer fit are replaced.
    """
    listed = {user: views_by_id[name] for user, name in enumerate(cell.user_ids) if name in views_by_id}
    given = {user: views for user, views in listed.items() if 1 <= len(views) <= 2}
    ends = [views[end] for views in given.values() for end in (0, -1)]
    indices, on_grid = _snap(cell.grid, ends, cell.grid.size)
    pairs = np.where(on_grid, indices, cell.grid.size).reshape(-1, 2).tolist()
    unserved = {user: views for user, views in listed.items() if not views}
    return repair_selection(cell, dict(zip(given, pairs, strict=True)) | dict.fromkeys(unserved, ()))


def _snap(grid: ViewGrid, values: Sequence[float], count: int) -> tuple[Ints, Flags]:
    """Return the nearest of the first `count` grid points to each value, and whether it is near enough.

    The tolerance accepts a grid point that was rounded or cut to two decimals.
    """
    steps = (np.array(values, np.float64) - 1) * grid.subdivisions
    nearest = np.clip(np.rint(steps), 0, count - 1)
    # On a fine grid, two decimals no longer tell neighbours apart.
    tolerance = min(0.007 * grid.subdivisions, 0.25)
    return nearest.astype(np.int64), np.abs(steps - nearest) <= tolerance


def _snap_or_refuse(
    grid: ViewGrid, values: Sequence[float], count: int, noun: str, locate: Callable[[int], str]
) -> Ints:
    indices, on_grid = _snap(grid, values, count)
    if on_grid.all():
        return indices
    place = int(on_grid.argmin())
    value, labels = values[place], grid.labels[:count]
    if labels[0] < value < labels[-1]:
        above = int(np.searchsorted(labels, value))
        nearest = f"{labels[above - 1]:g} and {labels[above]:g}"
        hint = f"With {grid.subdivisions} subdivisions the nearest are {nearest}."
    else:
        hint = f"With {grid.cameras} cameras they run from 1 to {labels[-1]:g}."
    raise InputError(f"There is no {noun} {value:g}. {hint}", locate(place))


def _why_unfit(cell: Cell, user: int) -> str:
    """Return the message that says which views this user may receive."""
    who, view = f"User {quoted(cell.user_ids[user])}", f"view {cell.grid.labels[cell.wanted[user]]:g}"
    if not cell.can_synthesise[user]:
        return f"{who} cannot afford to synthesise, so it must receive {view} alone."
    if not cell.reach[user]:
        return f"{who} wants an outermost view, so it must receive {view} alone."
    distance = cell.reach[user] / cell.grid.subdivisions
    return f"{who} must receive {view} alone, or one view on each side of it, at most {distance:g} away."
