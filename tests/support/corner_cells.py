"""Seeded cells at the corners of what a request may ask: wide, narrow, crowded and starved."""

import numpy as np

from tests.support.bodies import cell_of, changed
from viewcast.operations.scenarios import cell_request

# Cameras, subdivisions, users, and the factor on the family's rate.
SHAPES = {
    "wide": (41, 10, 1000, 1 / 8),
    "narrow": (2, 12, 60, 2),
    "crowded": (9, 3, 600, 1),
    "starved": (7, 4, 150, 8),
}


def corner_cell(shape, family, seed, utility=False, size=1.0, must_serve=0):
    """A cell of the `nr` or `macro` family. `size` scales its users, of whom the first few must be served."""
    cameras, subdivisions, users, rate_factor = SHAPES[shape]
    rng = np.random.default_rng([seed, 5])
    views = 1 + rng.integers((cameras - 1) * subdivisions + 1, size=round(size * users)) / subdivisions
    request = cell_request(family, views.tolist(), subdivisions, seed)
    changes = {
        "/video/cameras": cameras,
        "/video/rate_bps": request["video"]["rate_bps"] * rate_factor,
        "/video/rate_margin_bps": 0,
        "/user_defaults/drop_cost_j": None,
    }
    changes |= {f"/users/{user}/drop_cost_j": 0.025 for user in range(must_serve, len(views))}
    if utility:
        changes["/server/energy_budget_j"] = float(rng.choice([0.005, 0.02, 0.06]))
    return cell_of(changed(request, changes), "utility" if utility else "energy")


def fine_request(family, users, seed, cameras=65, subdivisions=16):
    """A request of this family on a fine grid, whose users want views drawn evenly."""
    steps = np.random.default_rng([seed, 6]).integers((cameras - 1) * subdivisions + 1, size=users)
    request = cell_request(family, (1 + steps / subdivisions).tolist(), subdivisions, seed)
    return changed(
        request, {"/video/cameras": cameras, "/video/rate_bps": 4 * request["video"]["rate_bps"] / cameras}
    )
