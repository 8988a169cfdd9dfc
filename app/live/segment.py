"""The segment that a live cell is sending: its groups, its grants as messages, and its figures."""

import math
from functools import lru_cache

import numpy as np

from ..model.arrays import Ints
from ..model.radio import Radio
from ..model.selection import Selection
from ..scheduling.nr.choice import SLEEP, Window
from ..scheduling.nr.scheduler import NrScheduler
from .roster import Roster
from .settings import CellSettings, Message
from .timeline import Timeline


class Segment:
    """Opens a segment's accounts in the scheduler, for the groups that the roster has now.

    `heard` has each row's views before this segment. `figures` is a `SegmentFigures` of `schemas`.
    """

    def __init__(
        self,
        number: int,
        settings: CellSettings,
        timeline: Timeline,
        roster: Roster,
        scheduler: NrScheduler,
        camera_bits: list[float] | None,
        heard: Ints,
    ) -> None:
        self.number, self.start, self.end = number, timeline.start(number), timeline.start(number + 1)
        self._scheduler, grid = scheduler, settings.grid
        selection, wishes = Selection(*roster.receives.T.copy()), roster.wishes(settings)
        groups, drop_cost_j = selection.groups, np.zeros(len(roster.ids))
        drop_cost_j[wishes.rows], self.views = wishes.drop_cost_j, groups.views
        joined = self.start + math.ceil(settings.signalling.join_delay_s / timeline.slot_s - 1e-6)
        scheduler.begin_segment(
            groups,
            settings.needed_bits(camera_bits)[groups.views],
            roster.acknowledges.copy(),
            drop_cost_j,
            self.end - self.start,
            np.where(groups.new_links(heard), float(joined), -np.inf),
        )
        self.use_radio(settings.radio)
        # The airtime of its plan. It stays 0 if there is none, or if a gap leaves nothing to learn from it.
        self.planned_slots = 0.0
        synthesis_j = settings.server_synthesis_j * grid.is_virtual[groups.views].sum()
        synthesis_j += wishes.synthesis_j[selection.synthesises[wishes.rows]].sum()
        self.figures: Message = {
            "segment": number,
            "users": len(wishes.rows),
            "served": int(selection.served.sum()),
            "views": grid.labels[groups.views].tolist(),
            "regrouped": int((roster.receives != heard).any(1).sum()),
            "late_plan": False,
            "planned_airtime": None,
            "airtime": 0.0,
            "transmission_w": 0.0,
            "synthesis_w": float(synthesis_j) / timeline.slot_s,
            "expected_lost": None,
        }

    def use_radio(self, radio: Radio) -> None:
        """Write the grants for this radio from now on."""
        self._fields = _grant_fields(radio)

    def grants(self, window: Window) -> list[Message]:
        """Return the grants of a window's slots."""
        grants, labels, drawn_w = list[Message](), self.figures["views"], 0.0
        if labels:
            rows = zip(window.kinds.tolist(), self._scheduler.grant(window).tolist(), strict=True)
            for slot, (kind, (view, mode)) in enumerate(rows, window.first):
                if view != SLEEP:
                    fields, draw_w = self._fields[kind][mode]
                    grants.append({"slot": slot, "view": labels[view], **fields})
                    drawn_w += draw_w
        self.figures["airtime"] += len(grants) / window.segment_slots
        self.figures["transmission_w"] += drawn_w / window.segment_slots
        return grants

    def close(self) -> Message:
        """Return the final figures."""
        unserved = self.figures["users"] - self.figures["served"]
        return self.figures | {"expected_lost": unserved + len(self._scheduler.short_users())}


@lru_cache(maxsize=32)
def _grant_fields(radio: Radio) -> list[list[tuple[Message, float]]]:
    """Return a grant's fixed fields, and the power that it draws, by kind of slot and by mode."""
    carrier, modes, table = radio.carrier, radio.modes, []
    for symbols in (carrier.symbols, carrier.special_symbols):
        sizes, size = carrier.block_bits(symbols).tolist(), {"prbs": carrier.prbs, "symbols": symbols}
        fields = [
            {"mcs": mcs, **size, "tbs_bits": sizes[mcs], "power_w": power_w}
            for mcs, power_w in zip(modes.mcs.tolist(), modes.power_w.tolist(), strict=True)
        ]
        table.append(list(zip(fields, (modes.draw_w * symbols / carrier.symbols).tolist(), strict=True)))
    return table
