"""Users that want and receive the same views, taken together."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from app.cli.display.wording import PlanData

Source = Literal["camera", "server synthesis", "user synthesis"]


@dataclass(frozen=True)
class Audience:
    view: float
    receives: tuple[float, ...]
    users: list[PlanData]

    @property
    def ids(self) -> list[str]:
        return [user["id"] for user in self.users]

    @property
    def source(self) -> Source:
        """Where the view that these users watch comes from."""
        return "user synthesis" if len(self.receives) > 1 else source_on_air(self.view)


def source_on_air(view: float) -> Source:
    return "camera" if float(view).is_integer() else "server synthesis"


def audiences(plan: PlanData) -> list[Audience]:
    """In order along the view line."""
    members: dict[tuple[float, tuple[float, ...]], list[PlanData]] = defaultdict(list)
    for user in plan["users"]:
        members[user["view"], tuple(user["receives"])].append(user)
    return [Audience(view, receives, members[view, receives]) for view, receives in sorted(members)]
