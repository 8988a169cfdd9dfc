"""The operations behind /v1/cells, which `viewcast.Controller` shares."""

from collections.abc import Callable

import numpy as np

from ..live.controller import Controller
from ..live.settings import CellSettings, Message
from ..scheduling.nr import estimation
from ..schemas.fields import Json
from ..schemas.live.call import SlotsRequest
from ..schemas.live.cell import CellSetup, LiveCellRequest
from ..schemas.parsing import Payload, parse
from .context import Context


def read_setup(context: Context, body: Payload) -> CellSetup:
    """Return the checked body of a live cell."""
    return parse(LiveCellRequest, body).to_setup()


def read_call(context: Context | None, body: Payload, settings: CellSettings) -> Message:
    """Return the checked body of a call to a cell with these settings."""
    return parse(SlotsRequest, body).to_call(settings)


class LiveCell:
    """A controller, with the body that it was last given. It takes one call at a time."""

    def __init__(self, setup: CellSetup) -> None:
        self.controller, self._digest, self._warnings = (
            Controller(setup.settings),
            setup.digest,
            setup.warnings,
        )
        self.controller.update_users(setup.users)

    def configure(self, setup: CellSetup) -> None:
        """Go on under a body. The same again changes nothing, and another keeps what is known of users."""
        if setup.digest != self._digest:
            self.controller.roster.check(setup.users, setup.settings)
            self.controller.configure(setup.settings)
            self.controller.update_users(setup.users, keeps_channels=True)
            self._digest, self._warnings = setup.digest, setup.warnings

    def summary(self, name: str) -> Json:
        """Return a `CellSummary` as JSON data."""
        controller, segment = self.controller, self.controller.segment
        return {
            "id": name,
            "epoch": controller.epoch,
            "user_count": len(controller.roster.rows),
            "next_slot": controller.next_slot,
            "plan": segment and dict(segment.figures),
        }

    def snapshot(self, name: str, max_users: int | None = None) -> Callable[[], Json]:
        """Copy the cell's state, and return a function that renders a `CellAnswer` while calls go on."""
        controller, roster, summary = self.controller, self.controller.roster.copy(), self.summary(name)
        settings, offset_db = controller.settings, controller.scheduler.levels.offset_db
        estimates = controller.scheduler.estimates[:, [estimation.MEAN, estimation.BIAS, estimation.REPORTS]]
        figures = {
            "cameras": settings.grid.cameras,
            "subdivisions": settings.grid.subdivisions,
            "segment_s": settings.segment_s,
            "recent": list(controller.recent),
            "ignored": {kind: controller.ignored[kind] for kind in ("reports", "losses")},
            "warnings": self._warnings,
        }

        def render() -> Json:
            wishes, labels = roster.wishes(settings), settings.grid.labels
            step = max(-(-len(wishes.rows) // max_users), 1) if max_users else 1
            rows, wanted = wishes.rows[::step], wishes.wanted[::step]
            mean, bias, reports = estimates[rows].T
            snr_db, bias_db = np.round(
                np.array([mean + bias, bias]) / estimation.LEVEL_PER_DB - [[offset_db], [0]], 2
            )
            columns = labels[wanted].tolist(), snr_db.tolist(), bias_db.tolist(), reports.tolist()
            users = [
                {
                    "id": user,
                    "view": view,
                    **entry,
                    "snr_db": own_db,
                    "bias_db": own_bias_db,
                    "reports": int(count),
                }
                for (user, entry), view, own_db, own_bias_db, count in zip(
                    roster.entries(rows, labels).items(), *columns, strict=True
                )
            ]
            return summary | {"users": users} | figures

        return render
