"""Plays a cell on the simulated station under Viewcast and under conventional multicast."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ..live.settings import CellSettings, Message, Signalling
from ..model.arrays import Floats
from ..model.cell import Cell
from ..model.fading import GainSource, gain_source
from ..model.radio import WALKING_DOPPLER_HZ
from .conventional import CHOICES, Conventional, PeerTuning
from .station import Conditions, PlayedSegment, Station

# The first segments are not scored, since both controllers are still learning the channels.
UNSCORED_SEGMENTS = 2
# A run of the peer takes about this long for each call, each slot, and each user in each slot.
_CALL_S, _SLOT_S, _USER_SLOT_S = 2.5e-4, 3e-6, 2e-7
_CROWDED_START = PeerTuning(back_off_db=0, least_cqi=3)


@dataclass(frozen=True)
class Score:
    """The means of a run over its scored segments."""

    lost_share: float  # of the users' segments
    power_w: float  # for transmission, synthesis and regrouping
    cost_w: float  # the same, plus the drop cost of each lost segment


def seeded_station(
    seats: Cell,
    signalling: Signalling,
    conditions: Conditions,
    seed: int,
    through: Callable[[GainSource], GainSource] = lambda source: source,
) -> Station:
    """Return the station of a seed. Channels with no Doppler frequency fade as for walking."""
    timing = replace(seats.timing, doppler_hz=seats.timing.doppler_hz or WALKING_DOPPLER_HZ)
    seats, (channels, rng) = replace(seats, timing=timing), np.random.default_rng(seed).spawn(2)
    return Station(seats, signalling, conditions, through(gain_source(seats, channels)), rng)


def same_stations(
    seats: Cell, signalling: Signalling, conditions: Conditions, seed: int
) -> Callable[[], Station]:
    """Return a maker of a seed's station. The first run draws the channels, and later ones replay them."""
    chunks: list[Floats] = []

    def replayed(source: GainSource) -> GainSource:
        places = count()

        def draw(slots: int) -> Floats:
            if (place := next(places)) == len(chunks):
                chunks.append(source(slots))
            return chunks[place]

        return draw

    return lambda: seeded_station(seats, signalling, conditions, seed, replayed)


def segment_work_s(seats: Cell, conditions: Conditions) -> float:
    """Return roughly how long it takes to play one segment under conventional multicast."""
    slot_s = seats.radio.slot_s
    calls_s = _CALL_S * max(seats.segment_s / max(conditions.call_s, slot_s), 1)
    return calls_s + seats.segment_s / slot_s * (_SLOT_S + _USER_SLOT_S * seats.user_count)


def assumed_drop_cost_w(cell: Cell) -> float:
    """Return what a lost user with no drop cost is scored at, which is the station's draw at full power."""
    return float(cell.radio.modes.draw_w.max())


def score(station: Station, segments: list[PlayedSegment]) -> Score:
    """Return the score of these segments of a station."""
    cell = station.cell
    drop_w = np.where(cell.may_drop, cell.drop_j / cell.radio.slot_s, assumed_drop_cost_w(cell))
    lost = np.mean([segment.watched & ~segment.played for segment in segments], 0)
    power_w = float(np.mean([segment.transmission_w + segment.other_w for segment in segments]))
    return Score(float(lost.mean()), power_w, power_w + float(lost @ drop_w))


def play(station: Station, step: Callable[[Message], Message], segments: int) -> Score:
    """Run a new station under a controller, and score that many segments."""
    return score(station, station.run(step, UNSCORED_SEGMENTS + segments)[UNSCORED_SEGMENTS:])


def best_conventional(
    new_station: Callable[[], Station], settings: CellSettings, segments: int
) -> tuple[Score, PeerTuning]:
    """Return conventional multicast's score in the best tuning found for this very run, and that tuning.

    `new_station` must give the same run each time. A search moves one setting at a time, in the direction in
    which the cost falls, until no step helps. That is a local minimum, so a better tuning may exist.
    """
    scores: dict[PeerTuning, Score] = {}

    def cost_w(tuning: PeerTuning) -> float:
        if tuning not in scores:
            scores[tuning] = play(new_station(), Conventional(settings, tuning).step, segments)
        return scores[tuning].cost_w

    choices = CHOICES | {"power": CHOICES["power"][: len(set(settings.radio.carrier.power_offsets_db))]}
    # In a crowded cell, cameras pay only once the weakest users are left out, which no single step shows.
    crowded = _descend(cost_w, _CROWDED_START, choices | {"cameras_only": (True,)})
    best = min(_descend(cost_w, PeerTuning(), choices), crowded, key=cost_w)
    return scores[best], best


def _descend(
    cost_w: Callable[[PeerTuning], float], best: PeerTuning, choices: dict[str, tuple[float, ...]]
) -> PeerTuning:
    before = None
    while best != before:
        before = best
        for name, values in choices.items():
            for direction in (1, -1):
                place = values.index(getattr(best, name)) + direction
                # A step that changes nothing may lead to one that does.
                while 0 <= place < len(values):
                    trial = PeerTuning._make((best._asdict() | {name: values[place]}).values())
                    if cost_w(trial) > cost_w(best):
                        break
                    best, place = trial if cost_w(trial) < cost_w(best) else best, place + direction
    return best
