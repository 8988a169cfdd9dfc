"""Plays a cell one segment at a time, under Viewcast and under conventional multicast."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..live.controller import Controller
from ..live.settings import CellSettings, Message
from ..model.cell import Cell
from .comparison import UNSCORED_SEGMENTS, Score, score, seeded_station
from .conventional import Conventional, PeerTuning
from .station import Conditions, PlayedSegment, Station


@dataclass(frozen=True, eq=False)
class SegmentRecord:
    """One segment under one controller."""

    slots: range
    viewers: list[tuple[str, float]]  # each seat's viewer at the segment's start, and the view that it wants
    grants: list[Message]
    played: PlayedSegment
    score: Score


class _SteppedStation:
    """A station under a controller, which rests at the first call of each segment."""

    def __init__(self, station: Station, step: Callable[[Message], Message], segments: int) -> None:
        # One more, so that the last segment too is followed by a call.
        self._station, self._step, self._calls = station, step, station.calls(segments + 1)
        self._call, self._views = next(self._calls), dict[str, float]()

    def play(self, moves: Mapping[int, int]) -> SegmentRecord:
        station, first, viewers = self._station, self._call["slot"], list[tuple[str, float]]()
        for seat, view in moves.items():
            change = self._call["users"].setdefault(station.viewers.ids[seat], {})
            change |= station.viewers.move(seat, view)
        grants = []
        while not station.segments:
            for name, change in self._call["users"].items():
                if change is None:
                    del self._views[name]
                else:
                    self._views[name] = change["view"]
            viewers = viewers or [(name, self._views[name]) for name in station.viewers.ids]
            station.transmit(answer := self._step(self._call))
            grants += answer["grants"]
            self._call = next(self._calls)
        played = station.segments.pop()
        return SegmentRecord(
            range(first, self._call["slot"]), viewers, grants, played, score(station, [played])
        )


class SideBySide:
    """Two stations with the same channels and viewers, which can play up to `segments` scored segments."""

    def __init__(
        self,
        seats: Cell,
        settings: CellSettings,
        conditions: Conditions,
        seed: int,
        tuning: PeerTuning,
        segments: int,
    ) -> None:
        self.seats, self.segments_left = seats, UNSCORED_SEGMENTS + segments
        self._stations = [
            _SteppedStation(
                seeded_station(seats, settings.signalling, conditions, seed), step, self.segments_left
            )
            for step in (Controller(settings).step, Conventional(settings, tuning).step)
        ]
        for _ in range(UNSCORED_SEGMENTS):
            self.play({})

    def play(self, moves: Mapping[int, int]) -> tuple[SegmentRecord, SegmentRecord]:
        """Turn these seats to these views of the grid, and return Viewcast's next segment and the peer's."""
        self.segments_left -= 1
        ours, theirs = (station.play(moves) for station in self._stations)
        return ours, theirs
