"""Small policies in their JSON form, written by hand."""

import copy

RADIO = {
    "bandwidth_hz": 1e6,
    "slot_s": 0.1,
    "noise_w": 1e-12,
    "snr_gap": 1.0,
    "max_power_w": 50.0,
    "reference_power_w": 2.0,
    "cqi_table": 2,
}
_PRICED = [
    {"view": 1.0, "users": [0, 1], "prices_w": [0.7, 2.1]},
    {"view": 2.0, "users": [1, 2], "prices_w": [1 / 3, 2.5]},
]
_RULES = {
    "fixed": {
        "views": [
            {"view": 1.0, "users": [0, 1], "time_s": 0.05, "power_w": 3.0},
            {"view": 2.0, "users": [1, 2], "time_s": 0.05, "power_w": 7.0},
        ]
    },
    "exact": {
        "views": _PRICED,
        "smoothing_w": 0.05,
        "table": {"gains": [[1e-12] * 3], "probabilities": [1.0], "t": [[0.04, 0.06]], "p": [[1.0, 2.0]]},
    },
    "tracking": {
        "views": _PRICED,
        "level_step": 0.01,
        "share_step": 0.03,
        "max_backlog_slots": 100.0,
        "max_credit_slots": 50.0,
        "patience_slots": 5,
        "silent_gains": [1e-14] * 3,
        "stand_in_gains": [1e-12] * 3,
    },
}
KINDS = tuple(_RULES)


def policy_of(kind):
    """Users a and c watch views 1 and 2, from which b synthesises view 1.5."""
    common = {"kind": kind, "version": 1, "radio": RADIO, "rate_bps": 1e6, "user_ids": ["a", "b", "c"]}
    return copy.deepcopy(common | _RULES[kind])


def request_with(gains):
    """The cell of those policies, where every user has these equally likely gains."""
    return {
        "video": {"cameras": 2, "subdivisions": 2, "rate_bps": 1e6},
        "radio": {name: RADIO[name] for name in ("bandwidth_hz", "slot_s", "noise_w", "max_power_w")},
        "server": {"synthesis_energy_j": 0.5},
        "user_energy_weight": 2,
        "user_defaults": {"synthesis_energy_j": 0.25, "channel": {"gains": gains}},
        "users": [{"id": "a", "view": 1}, {"id": "b", "view": 1.5}, {"id": "c", "view": 2}],
    }
