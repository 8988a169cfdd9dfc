"""A live cell on a service, which outlasts lost calls and the service's restarts."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Self

from ..errors import InputError, pointer
from ..schemas.fields import Json
from .bodies import RequestLike, as_data, encode
from .connection import Connection
from .errors import ServiceError, noting_error_fields
from .steps import Stepping

# Of the news that waits for the service, this many of the latest reports and slots are kept.
_KEPT = 10_000
# Sizes are kept for this many segments, which is as far ahead as the service takes them.
_KEPT_SIZES = 64
_DEFAULTS = dict.fromkeys(("max_distance", "synthesis_energy_j", "energy_budget_j", "drop_cost_j"))


@dataclass(frozen=True)
class _News:
    """What one or more calls have said, as a single call would say it."""

    users: dict[str, Json | None] = field(default_factory=dict)
    reports: list[Json] = field(default_factory=list)
    feedback: Json | None = None
    sizes: dict[int, Json] = field(default_factory=dict)
    missed_from: int | None = None

    def then(self, call: Json) -> "_News":
        """Return this news followed by a call's."""
        users, feedback = dict(self.users), call.get("feedback") or self.feedback
        for name, change in call.get("users", {}).items():
            # A user who left and came back has the defaults again.
            earlier = users.get(name, {})
            users[name] = None if change is None else (_DEFAULTS if earlier is None else earlier) | change
        if feedback and self.feedback and feedback is not self.feedback:
            earlier, later = self.feedback.get("lost") or {}, feedback.get("lost") or {}
            lost = {
                name: [*earlier.get(name, ()), *later.get(name, ())][-_KEPT // 100 :]
                for name in earlier | later
            }
            unsent = [*(self.feedback.get("unsent") or ()), *(feedback.get("unsent") or ())][-_KEPT:]
            feedback = feedback | {"lost": lost, "unsent": unsent}
        announced = [*call.get("segments", ()), *filter(None, [call.get("segment")])]
        sizes = self.sizes | {sizes["number"]: sizes for sizes in announced}
        reports = [*self.reports[-_KEPT:], *call.get("reports", ())]
        missed_from = call.get("missed_from") if self.missed_from is None else self.missed_from
        return _News(users, reports, feedback, dict(list(sizes.items())[-_KEPT_SIZES:]), missed_from)

    def fields(self) -> Json:
        return {
            "users": self.users,
            "reports": self.reports,
            "feedback": self.feedback,
            "segment": None,
            "segments": list(self.sizes.values()),
            "missed_from": self.missed_from,
        }

    def without(self, place: str) -> "_News | None":
        """Return this news without the part that a JSON Pointer points into, or None if it has none."""
        users = {
            name: user
            for name, user in self.users.items()
            if not f"{place}/".startswith(pointer("users", name, ""))
        }
        parts = {
            "users": replace(self, users=users),
            "reports": replace(self, reports=[]),
            "feedback": replace(self, feedback=None),
            "segments": replace(self, sizes={}),
        }
        rest = parts.get(f"{place}/".split("/")[1], self)
        return None if rest == self else rest


class RemoteCell(Stepping):
    """A live cell on a service, which `Client.cell` makes. One serves one thread at a time.

    While the service is unreachable, `step` raises `ServiceError` at once, and that call's news goes with the
    next one. If the service has lost the cell, `step` makes it again with its users and its announced sizes.
    Leaving a `with` block ends the cell. It has its `id`, and the `epoch` of the latest answer.
    """

    def __init__(self, connection: Connection, name: str, cell: RequestLike) -> None:
        self.id, self._connection, self._path = name, connection, f"v1/cells/{name}"
        self.epoch: str | None = None
        self._told, self._waiting = _News(), _News()  # the users and sizes so far, and what has not arrived
        self._last: tuple[Json, Json] | None = None  # the latest call, and what was sent for it
        self._body, self._listed = Json(), dict[str, Json]()
        self.configure(cell)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def configure(self, cell: RequestLike) -> None:
        """Go on under the request `cell`, keeping what is known of the users."""
        with noting_error_fields():
            body = as_data(cell)
            answer = self._connection.call("PUT", self._path, "epoch", content=encode(body))
        if body != self._body:
            # The users of the earlier body stay, so a rebuilt cell must be told of them.
            users = _News(dict(self._listed)).then({"users": self._told.users}).users
            self._body, self._listed = body, _listed(body)
            kept = {name: user for name, user in users.items() if name not in self._listed}
            self._told = replace(self._told, users=kept)
        if self.epoch not in (None, answer["epoch"]):
            self._tell_all()
        self.epoch = answer["epoch"]

    def status(self) -> Json:
        """Return the cell's users, its present plan and its recent figures."""
        return self._connection.call("GET", self._path, "epoch")

    def close(self) -> None:
        """End the cell on the service, unless it has ended already."""
        try:
            self._connection.call("DELETE", self._path, None)
        except ServiceError as error:
            if error.status != 404:
                raise

    def _send(self, call: Json) -> Json:
        with noting_error_fields():
            call = as_data(call)
            is_repeat = self._last is not None and self._last[0] == call
            try:
                try:
                    answer = self._post(self._last[1]) if is_repeat and self._last else self._deliver(call)
                except ServiceError as error:
                    if error.status != 404:
                        raise
                    # The answer to this PUT may be lost too, so no epoch is known until a call has one.
                    self.epoch = None
                    self._tell_all()
                    self._connection.call("PUT", self._path, "epoch", content=encode(self._body), retries=0)
                    answer = self._deliver(call)
            except ServiceError as error:
                if error.status != 409 and not is_repeat:
                    self._keep(call)
                raise
        if self._waiting != _News() or call.keys() & {"users", "segment", "segments"}:
            news = self._waiting.then(call)
            told = self._told.then({"users": news.users, "segments": news.sizes.values()})
            users = {
                name: user for name, user in told.users.items() if user is not None or name in self._listed
            }
            self._told, self._waiting = replace(told, users=users), _News()
        self.epoch = answer["epoch"]
        return answer

    def _deliver(self, call: Json) -> Json:
        """Post a call with the waiting news. What is refused of that news is dropped, with a warning."""
        waiting, refusals = self._waiting, list[InputError]()
        while True:
            self._last = call, call if waiting == _News() else call | _merged(waiting, call).fields()
            try:
                answer = self._post(self._last[1])
            except InputError as error:
                self._last = None
                if (rest := waiting.without(error.pointer)) is None:
                    raise
                waiting, refusals = rest, [*refusals, error]
                continue
            self._waiting = waiting
            for refusal in refusals:
                warnings.warn(f"The news of an earlier call was refused. {refusal}", stacklevel=4)
            return answer

    def _post(self, body: Json) -> Json:
        return self._connection.post(
            f"{self._path}/slots", "grants", encode({"epoch": self.epoch} | body), retries=0
        )

    def _keep(self, call: Json) -> None:
        """Keep a failed call's news for the next. It may have been applied, and only its answer lost."""
        self._waiting = _merged(self._waiting, {"missed_from": call.get("slot")} | call)

    def _tell_all(self) -> None:
        """Have the next call tell a new cell of all users and sizes."""
        known = self._told.then({"users": self._waiting.users, "segments": self._waiting.sizes.values()})
        self._waiting, self._last = replace(self._waiting, users=known.users, sizes=known.sizes), None


def _merged(news: _News, call: Json) -> _News:
    try:
        return news.then(call)
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            "The call's users, reports, feedback or segment are not in the form that step takes."
        ) from None


def _listed(body: Json) -> dict[str, Json]:
    """Return the users of a body that the service has accepted, by id."""
    users = enumerate(body.get("users") or (), 1)
    return {
        str(user.get("id") or place): {name: value for name, value in user.items() if name != "id"}
        for place, user in users
    }
