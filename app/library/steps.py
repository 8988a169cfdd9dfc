"""What a live cell in this process and one on a service share: the call `step`, and its answer."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..schemas.fields import Json
from .bodies import given


class _Fields(dict[str, Any]):
    """A JSON object whose fields are also its attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


class SlotGrant(_Fields):
    """One slot's transmission: a block of `tbs_bits` bits of `view`, on `prbs` and `symbols`, at an MCS."""

    slot: int
    view: float
    mcs: int
    prbs: int
    symbols: int
    tbs_bits: int
    power_w: float


class GroupEntry(_Fields):
    """The views that a user `receives` throughout a segment, and whether it `acknowledges` their blocks."""

    receives: list[float]
    acknowledges: bool


class Groups(_Fields):
    """The start of a `segment`, with the entry of each of the `users` for whom it changes."""

    segment: int
    users: dict[str, GroupEntry]


@dataclass(frozen=True)
class Step:
    """The answer to a live cell's call. `data` is its JSON."""

    data: Json

    @property
    def grants(self) -> list[SlotGrant]:
        """The grants, in the order of their slots. A slot that has none sleeps.

        Grants and groups are dicts whose fields are also attributes.
        """
        return [SlotGrant(grant) for grant in self.data["grants"]]

    @property
    def groups(self) -> Groups | None:
        """The changes to the groups, if the call holds a segment's first slot."""
        if (groups := self.data["groups"]) is None:
            return None
        return Groups(groups, users={name: GroupEntry(entry) for name, entry in groups["users"].items()})

    @property
    def epoch(self) -> str:
        """A text that is new whenever the cell is made."""
        return str(self.data["epoch"])


class Stepping(ABC):
    """A live cell, which takes one call at a time."""

    def step(
        self,
        *,
        slot: int,
        slots: int,
        busy: Iterable[int] | None = None,
        users: Mapping[str, Mapping[str, Any] | None] | None = None,
        reports: Sequence[Mapping[str, Any]] | None = None,
        feedback: Mapping[str, Any] | None = None,
        segment: Mapping[str, Any] | None = None,
        segments: Sequence[Mapping[str, Any]] | None = None,
        epoch: str | None = None,
        missed_from: int | None = None,
    ) -> Step:
        """Say what has happened, and return the grants of the next slots and any new groups.

        A call that raises `InputError` changes nothing. The latest call, repeated, gets the same answer.

        Args:
            slot: The first slot to fill, in the station's own numbers.
            slots: How many slots to fill, up to a segment's length.
            busy: Those of the slots that the station needs for something else.
            users: The changes by id, such as `{"ue1": {"view": 2.4}}`, with None for a user who has left.
            reports: Measurements, such as `{"user": "ue1", "slot": 975, "cqi": 9}`, or with `snr_db`.
            feedback: `until`, the slot before which all blocks are accounted for; `lost`, the slots of each
                acknowledging user's new failures; and `unsent`, the granted slots that were not sent.
            segment: The `number` and the `camera_bits` of a coming segment.
            segments: Several of those.
            epoch: The call is refused unless this is the cell's.
            missed_from: The answers for the slots from this one on never reached the station.

        Example:
            >>> cell = viewcast.Controller(viewcast.scenario("nr", users=1))
            >>> report = {"user": "new", "slot": 975, "cqi": 9}
            >>> step = cell.step(slot=990, slots=20, users={"new": {"view": 5}}, reports=[report])
            >>> step.groups.segment, step.groups.users["new"]
            (1, {'receives': [5.0], 'acknowledges': True})
        """
        news = given(users=users, reports=reports, feedback=feedback, segment=segment, segments=segments)
        call = given(slot=slot, slots=slots, busy=busy, epoch=epoch, missed_from=missed_from)
        return Step(self._send(call | news))

    @abstractmethod
    def _send(self, call: Json) -> Json:
        """Return the answer to a call."""
