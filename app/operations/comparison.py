"""The operation behind /v1/compare."""

from collections.abc import Callable
from dataclasses import asdict, replace
from statistics import fmean

from ..errors import InputError, Overloaded
from ..live.controller import Controller
from ..live.settings import Message
from ..live.warmup import warm_up_cell
from ..model.cell import Cell
from ..schemas.fields import Json
from ..schemas.limits import SOLVE_TIME
from ..schemas.parsing import Payload, parse
from ..schemas.simulation.comparison import CompareRequest
from ..schemas.simulation.station import seats_of
from ..simulation import comparison
from ..simulation.comparison import UNSCORED_SEGMENTS, Score, score
from ..simulation.conventional import Conventional
from ..simulation.station import Conditions, Station
from .context import Context

# A seed takes about as long as this many runs of the peer, most of which are for its search.
_RUNS_A_SEED = 80
# A seed's gains are kept for all of its runs, and this many take 240 MB.
_MAX_GAINS = 30_000_000


def compare_request(
    context: Context,
    body: Payload,
    max_s: float = SOLVE_TIME.max_s,
    announce: Callable[[str], None] = lambda activity: None,
) -> Json:
    """Play a cell under Viewcast and under conventional multicast. `announce` hears of each run."""
    request = parse(CompareRequest, body)
    setup, seats, conditions = request.to_setup(), seats_of(request), request.station.to_conditions()
    settings = replace(setup.settings, signalling=replace(setup.settings.signalling, wait_for_plans=True))
    _check_length(request, seats, conditions, max_s)
    context.expect(1.5 * max_s)
    warm_up_cell()

    def play_seed(number: int) -> tuple[list[Score], list[Score]]:
        stations = comparison.same_stations(seats, settings.signalling, conditions, request.seed + number)

        def new_station() -> Station:
            if context.cancelled():
                raise Overloaded("The comparison did not end in time. Give fewer segments or seeds.")
            return stations()

        def scores(step: Callable[[Message], Message]) -> list[Score]:
            station = new_station()
            whole = comparison.play(station, step, request.segments)
            return [whole, *(score(station, [one]) for one in station.segments[UNSCORED_SEGMENTS:])]

        announce(f"Seed {number + 1} of {request.seeds}, playing Viewcast")
        ours = scores(Controller(settings).step)
        announce(f"Seed {number + 1} of {request.seeds}, tuning conventional multicast")
        tuning = comparison.best_conventional(new_station, settings, request.segments)[1]
        return ours, scores(Conventional(settings, tuning).step)

    runs = [play_seed(number) for number in range(request.seeds)]
    ours, theirs = _outcome([run[0] for run in runs]), _outcome([run[1] for run in runs])
    return {
        "saving": _saving(ours["cost_w"], theirs["cost_w"]),
        "savings": [_saving(run[0][0].cost_w, run[1][0].cost_w) for run in runs],
        "viewcast": ours,
        "conventional": theirs,
        "assumed_drop_cost_w": None if seats.may_drop.all() else comparison.assumed_drop_cost_w(seats),
        "warnings": setup.warnings,
    }


def _check_length(request: CompareRequest, seats: Cell, conditions: Conditions, max_s: float) -> None:
    """Raise `InputError`, with what would fit, if the runs are expected to take too long."""
    segment_s = _RUNS_A_SEED * comparison.segment_work_s(seats, conditions)
    most_kept = _MAX_GAINS * seats.radio.slot_s / seats.segment_s / seats.user_count
    extra = UNSCORED_SEGMENTS + conditions.arrival_s / seats.segment_s
    for seeds in range(request.seeds, 0, -1):
        fitting = int(min(max_s / segment_s / seeds, most_kept) - extra)
        if seeds == request.seeds and request.segments <= fitting:
            return
        if fitting >= 1:
            advice = f"With seeds at {seeds}, segments of up to {fitting:,} would fit."
            break
    else:
        advice = "Not one segment would fit. Give fewer users, or a longer station.call_s."
    needed_s = segment_s * request.seeds * (request.segments + extra)
    limit = f"one call has {max_s:g} s" if needed_s > max_s else "its channels would not fit in memory"
    raise InputError(f"This would take about {needed_s:,.0f} s, and {limit}. {advice}", "/segments")


def _outcome(runs: list[list[Score]]) -> Json:
    """Return a controller's figures. Each run is its whole score, and then that of each segment."""
    figures = {name: [getattr(run[0], name) for run in runs] for name in asdict(runs[0][0])}
    return {name: fmean(values) for name, values in figures.items()} | {
        "spread": {name: [min(values), max(values)] for name, values in figures.items()},
        "segments": [asdict(segment) for segment in runs[0][1:]],
    }


def _saving(cost_w: float, peer_cost_w: float) -> float | None:
    return 1 - cost_w / peer_cost_w if peer_cost_w else None
