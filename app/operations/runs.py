"""The operations behind /v1/runs. A run has a process to itself, which keeps it between calls."""

from dataclasses import asdict, replace

from ..errors import Conflict, InputError, Overloaded, pointer, quoted
from ..live.settings import CellSettings
from ..model.cell import Cell
from ..schemas.fields import Json
from ..schemas.parsing import Payload, parse
from ..schemas.request.views import view_indices
from ..schemas.simulation.run import MAX_RUN_GRANTS, MAX_RUN_SEGMENTS, RunRequest, RunSegmentRequest
from ..schemas.simulation.station import seats_of
from ..simulation import comparison
from ..simulation.conventional import PeerTuning
from ..simulation.side_by_side import SideBySide
from ..simulation.station import Conditions, Station
from .context import Context

# With 5 ms calls and segments of 1,000 slots, this is the work of about 1,000 viewers.
_MAX_SEGMENT_WORK_S = 0.25
# The peer is tuned on this many segments. Fewer would say less of a long run. The search plays
# them about 70 times, so it is left out where one is more work than this.
_TUNING_SEGMENTS, _MAX_TUNED_WORK_S = 7, 0.06

_run: SideBySide | None = None


def check_run(context: Context, body: Payload) -> None:
    """Raise `InputError` if a body cannot be run."""
    _read(body)


def tune_peer(context: Context, body: Payload) -> tuple[PeerTuning, int]:
    """Return conventional multicast's tuning for a run, and the number of segments that it was found on."""
    request, seats, settings, conditions, _ = _read(body)
    if not request.tune or _work_s(seats, conditions) > _MAX_TUNED_WORK_S:
        return PeerTuning(), 0
    stations = comparison.same_stations(seats, settings.signalling, conditions, request.seed)

    def new_station() -> Station:
        if context.cancelled():
            raise Overloaded(
                "Conventional multicast was not tuned in time. Try again, or give tune as false."
            )
        return stations()

    return comparison.best_conventional(new_station, settings, _TUNING_SEGMENTS)[1], _TUNING_SEGMENTS


def start_run(context: Context, body: Payload, tuning: PeerTuning, tuned_on_segments: int) -> Json:
    """Make this process's run, and return a `RunAnswer`."""
    global _run
    request, seats, settings, conditions, warnings = _read(body)
    _run = SideBySide(seats, settings, conditions, request.seed, tuning, MAX_RUN_SEGMENTS)
    return {
        "segment_s": seats.segment_s,
        "segments_left": _run.segments_left,
        "tuned_on_segments": tuned_on_segments,
        "warnings": warnings,
    }


def play_segment(context: Context, body: Payload) -> Json:
    """Play the next segment of this process's run, and return a `RunSegment`."""
    if _run is None or not _run.segments_left:
        raise Conflict("This run has not begun, or has played all its segments. PUT it to start one.")
    moves, cell = parse(RunSegmentRequest, body or {}).moves, _run.seats
    names, seats = list(moves), {name: seat for seat, name in enumerate(cell.user_ids)}
    for name in names:
        if name not in seats:
            raise InputError(f"The run's request has no user {quoted(name)}.", pointer("moves", name))
    views = view_indices(cell.grid, list(moves.values()), lambda place: pointer("moves", names[place]))
    ours, theirs = _run.play(dict(zip(map(seats.__getitem__, names), views.tolist(), strict=True)))
    played = ours.played
    return {
        "segments_left": _run.segments_left,
        "slot": ours.slots.start,
        "slots": len(ours.slots),
        "users": [
            {
                "seat": cell.user_ids[seat],
                "id": name,
                "view": view,
                "receives": cell.grid.labels[played.selection.receives(seat)].tolist(),
                "lost": bool(played.watched[seat] and not played.played[seat]),
            }
            for seat, (name, view) in enumerate(ours.viewers)
        ],
        "grants": ours.grants[:MAX_RUN_GRANTS],
        "viewcast": asdict(ours.score),
        "conventional": asdict(theirs.score),
    }


def _work_s(seats: Cell, conditions: Conditions) -> float:
    """Return the work of a segment, or that of the calls before the first one if they take longer."""
    longer = replace(seats, segment_s=max(seats.segment_s, conditions.arrival_s))
    return comparison.segment_work_s(longer, conditions)


def _read(body: Payload) -> tuple[RunRequest, Cell, CellSettings, Conditions, list[str]]:
    request = parse(RunRequest, body)
    setup, seats, conditions = request.to_setup(), seats_of(request), request.station.to_conditions()
    if _work_s(seats, conditions) > _MAX_SEGMENT_WORK_S:
        raise InputError(
            "This cell is too large to play live. Give fewer users, or shorter segments.", "/users"
        )
    settings = replace(setup.settings, signalling=replace(setup.settings.signalling, wait_for_plans=True))
    return request, seats, settings, conditions, setup.warnings
