"""Requests and cells on an NR link."""

from dataclasses import replace

import numpy as np

from tests.support.bodies import cell_of, changed
from viewcast.operations.scenarios import cell_request

# The fields that make a policy of version 2 and a job of format 3, for a cell of five cameras.
SLOTTED = {
    "/radio/nr/tdd": {"pattern": "DDDSU", "special_symbols": 8},
    "/video/camera_rates_bps": [1e6, 3e6, 2e6, 2e6, 4e6],
    "/video/packet_bytes": 1400,
}


def nr_request(users, changes=None):
    """The `nr` family's cell for (view, SNRs in dB) pairs. `changes` maps JSON Pointers to new values."""
    request = cell_request("nr", [view for view, _ in users], 5)
    for user, (_, snr_db) in zip(request["users"], users, strict=True):
        user["channel"] = {"snr_db": list(snr_db)}
    return changed(request, changes or {})


def random_nr_cell(seed, users=5, utility=False, uneven=False):
    """Unlike users, several powers at times, and drops, airtime and the budget all near to mattering.

    With `uneven`, the cameras' rates differ by up to 100 times, and the carrier may be TDD.
    """
    rng = np.random.default_rng([seed, 9])
    cameras, subdivisions = int(rng.integers(2, 5) + 2 * uneven), int(rng.integers(1, 4))
    carrier = {
        "subcarrier_khz": 30,
        "prbs": 106,
        "mcs_table": int(rng.integers(1, 3)),
        "airtime_limit": rng.choice([0.1, 0.2, 0.4, 0.8]),
        "active_power_w": rng.choice([0, 10, 55]),
        "amplifier_slope": 4.7,
        "power_offsets_db": [[0], [0], [0, -3], [0, -4, -10]][rng.integers(4)],
    }
    share_droppable = rng.choice([0.0, 0.5, 1.0, 1.0])

    def user():
        spread_db = rng.normal(0, rng.choice([0.5, 4, 9]), rng.integers(1, 5))
        fields = {
            "view": 1 + rng.integers((cameras - 1) * subdivisions + 1) / subdivisions,
            "max_distance": 1 + rng.integers((cameras - 2) * subdivisions + 1) / subdivisions,
            "synthesis_energy_j": rng.choice([0, 2e-4, 1e-3, 5e-3]),
            "energy_budget_j": rng.choice([0, 1, 1, 1, 1]),
            "drop_cost_j": rng.choice([0, 1e-3, 8e-3, 0.03, 1]) if rng.random() < share_droppable else None,
            "channel": {"snr_db": (rng.normal(12, 7) + spread_db).tolist()},
        }
        return {
            name: value.item() if isinstance(value, np.generic) else value for name, value in fields.items()
        }

    carrier = {
        name: value.item() if isinstance(value, np.generic) else value for name, value in carrier.items()
    }
    request = {
        "video": {"cameras": cameras, "subdivisions": subdivisions, "rate_bps": 2e6},
        "radio": {"max_power_w": 40, "nr": carrier},
        "server": {"synthesis_energy_j": float(rng.choice([0, 1e-3, 5e-3]))},
        "users": [user() for _ in range(users)],
    }
    if rng.random() < 0.2:
        request["users"][-1] = request["users"][0]
    if uneven:
        request["video"]["camera_rates_bps"] = (2e6 * 10 ** rng.uniform(-1.2, 0.8, cameras)).tolist()
        carrier["tdd"] = [None, {"pattern": "DDDSU", "special_symbols": 8}, {"pattern": "DSUU"}][
            rng.integers(3)
        ]
    if not utility:
        return cell_of(request)
    request["server"]["energy_budget_j"] = 0.004 * 10 ** rng.uniform(0, 1)
    cell = cell_of(request, "utility")
    steps = rng.choice([0.0, 1.0, 2.5], (users, cell.grid.quality_levels))
    return replace(cell, budget=replace(cell.budget, utility=np.cumsum(steps, axis=1)[:, ::-1].copy()))
