"""Whatever valid calls come, the answers keep the contract and the estimates stay finite."""

import numpy as np
import pytest

import viewcast
from tests.support.live import live_request, without_users


def random_call(rng, slot, until, present):
    names = [f"u{user}" for user in rng.integers(12, size=3)]
    users = {
        name: None if rng.random() < 0.3 else {"view": 1 + rng.integers(21) / 5}
        for name in names[: rng.integers(3)]
    }
    for change in filter(None, users.values()):
        change |= [{}, {"drop_cost_j": 0}, {"drop_cost_j": None}, {"channel": {"snr_db": [-200, 90]}}][
            rng.integers(4)
        ]
    values = [{"cqi": 0}, {"cqi": 15}, {"cqi": 7.5}, {"snr_db": -1000}, {"snr_db": 1000}, {"snr_db": 9}]
    slots, recent = (
        int(rng.choice([1, 10, 60, 200])),
        np.maximum(slot - rng.integers(1, 90, 40), 0)[: 40 * (slot > 0)],
    )
    return {
        "slot": slot,
        "slots": slots,
        "busy": slot + rng.integers(slots, size=2),
        "users": users,
        "reports": [
            {"user": name, "slot": rng.integers(slot + 1) if rng.random() < 0.1 else slot}
            | rng.choice(values)
            for name in names
        ],
        "feedback": {"until": until, "lost": dict.fromkeys(present[:2], recent), "unsent": recent[:2]},
        "segment": {
            "number": slot // 200 + rng.integers(2),
            "camera_bits": rng.choice([1, 1e5, 1e5, 1e5, 1e15], 5),
        },
        "missed_from": None,
    }


@pytest.mark.parametrize("seed", range(6))
def test_answers_keep_the_contract(seed):
    rng, changes = (
        np.random.default_rng(seed),
        {"/video/segment_s": 0.1, "/radio/nr/power_offsets_db": [0, -10]},
    )
    cell = viewcast.Controller(
        without_users(live_request([(1, 9)], changes, acknowledging_users=3, join_delay_s=0.002))
    )
    slot, until, wanted, groups, granted = 0, 0, {}, {}, 0
    for _ in range(150):
        until = int(rng.integers(max(until, slot - 50), slot + 1))
        call = random_call(rng, slot, until, list(wanted))
        step = cell.step(**call)
        for name, change in call["users"].items():
            wanted[name] = change and change["view"]
        wanted = {name: view for name, view in wanted.items() if view}
        groups = {name: entry for name, entry in groups.items() if name in wanted}
        on_air = {view for entry in groups.values() for view in entry.receives}
        start = -(-slot // 200) * 200
        assert (step.groups and step.groups.segment) == (
            start // 200 if start < slot + call["slots"] else None
        )
        if step.groups:
            groups |= step.groups.users
            assert groups.keys() == wanted.keys()
            assert sum(entry.acknowledges for entry in groups.values()) <= 3
            for name, entry in groups.items():
                offsets = np.round(np.array(entry.receives) - wanted[name], 6).tolist()
                assert offsets in ([], [0]) or -1 <= offsets[0] < 0 < offsets[1] <= 1
        for grant in step.grants:
            is_later = grant.slot >= start
            assert grant.view in (
                {view for entry in groups.values() for view in entry.receives} if is_later else on_air
            )
            assert slot <= grant.slot < slot + call["slots"] and grant.slot not in call["busy"]
        granted += len(step.grants)
        slot += call["slots"] + int(rng.choice([0, 0, 0, 0, 7, 10**7]))
    assert granted
    assert all(np.isfinite(user["snr_db"]) for user in cell.status()["users"])
