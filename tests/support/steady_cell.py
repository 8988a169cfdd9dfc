"""A cell without fading, whose plans can be worked out by hand.

With n views on air, each has 1/n of the slot at n bit/s/Hz, so the power is 10 mW × (2^n − 1) and
transmission takes 1, 3 or 7 mJ. The best plan sends both cameras and lets the middle user synthesise:
3 + 1 = 4 mJ. Sending all three views takes 7 + 1 = 8 mJ.
"""

AWKWARD_ID = "<b>\"x'</b>"


def steady_cell(middle_id="mid", **changes):
    return {
        "video": {"cameras": 2, "subdivisions": 2, "rate_bps": 1e6},
        "radio": {"bandwidth_hz": 1e6, "slot_s": 0.1, "noise_w": 1e-12},
        "server": {"synthesis_energy_j": 1e-3},
        "user_defaults": {"synthesis_energy_j": 1e-3, "channel": {"gains": [1e-10]}},
        "users": [{"id": "left", "view": 1}, {"id": middle_id, "view": 1.5}, {"id": "right", "view": 2}],
    } | changes


def underpowered_cell():
    """Two views need 30 mW."""
    request = steady_cell()
    request["radio"]["max_power_w"] = 0.02
    return request
