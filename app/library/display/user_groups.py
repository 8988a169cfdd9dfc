"""Groups the users that want and receive the same views."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from .formatting import JsonObject

Source = Literal["camera", "server synthesis", "user synthesis", "unserved"]


@dataclass(frozen=True)
class UserGroup:
    """Users that want the same view and receive the same views."""

    users: list[JsonObject]

    @property
    def first(self) -> JsonObject:
        """One member, whose wanted and received views are those of the whole group."""
        return self.users[0]

    @property
    def ids(self) -> list[str]:
        return [user["id"] for user in self.users]


def source_on_air(view: float) -> Source:
    """Return where a view that is on air comes from."""
    return "camera" if float(view).is_integer() else "server synthesis"


def source_of_user(user: JsonObject) -> Source:
    """Return where the view that this user watches comes from."""
    if not user["receives"]:
        return "unserved"
    return "user synthesis" if len(user["receives"]) > 1 else source_on_air(user["view"])


def user_groups(users: list[JsonObject]) -> list[UserGroup]:
    """Return the groups in the order of the views that they want."""
    members: dict[tuple[float, tuple[float, ...]], list[JsonObject]] = defaultdict(list)
    for user in users:
        members[user["view"], tuple(user["receives"])].append(user)
    return [UserGroup(members[key]) for key in sorted(members)]
