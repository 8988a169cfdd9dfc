"""Measures how the rate margin and feedback affect stalls, on the planned channel and on a weaker one."""

import copy
from collections import defaultdict

import numpy as np

from viewcast.operations.context import Context
from viewcast.operations.plans import evaluate_request, solve_request
from viewcast.operations.scenarios import Family, scenario
from viewcast.operations.slots import simulate_request
from viewcast.schemas.fields import Json
from viewcast.solvers.warmup import warm_up

USERS = 30
PLAY = {"slots": 6000, "startup_s": 2}
SHORT_SLOTS_PLAY = {"slots": 30_000, "startup_s": 0.3}
MARGINS = (0, 0.02, 0.05)
LOSSES_DB = (0, 1)
REPEATABLE = {"gap": 1, "time_limit_s": 60}  # any gap will do, so no solve meets its limit
NO_FEEDBACK = {"level_step": 0, "share_step": 0}


def run(seeds: int) -> None:
    warm_up()
    _table("mixed", seeds, PLAY)
    print()
    _table("macro", seeds, SHORT_SLOTS_PLAY)


def _table(family: Family, seeds: int, play: Json) -> None:
    results = defaultdict(dict)
    for seed in range(seeds):
        request = scenario(family, USERS, seed)
        plan = solve_request(Context(), "energy", request | {"solver": REPEATABLE})
        selection = {user["id"]: user["receives"] for user in plan["users"]}
        for margin in MARGINS:
            request["video"]["rate_margin_bps"] = margin * request["video"]["rate_bps"]
            for name, policy in _policies(request | {"selection": selection}).items():
                for loss_db in LOSSES_DB:
                    body = _weakened(request, loss_db) | play | {"policy": policy, "seed": seed}
                    results[loss_db, name, margin][seed] = _figures(
                        request, simulate_request(Context(), body)
                    )
    usual_j = {seed: figures[0] for seed, figures in results[0, "tracking", 0].items()}
    print(f"{USERS} `{family}` users, {play['slots']:,} slots, {play['startup_s']} s of start-up buffer.")
    print(f"Medians over {seeds} seeds; all but the energy are those of a cell's worst user.\n")
    print("| channel | policy | margin | transmit energy | rate | time stalled | start-up needed | plans |")
    print("| --- " * 8 + "|")
    for (loss_db, name, margin), rows in sorted(results.items()):
        energy, rate, stalled, needed_s = np.median(
            [(own[0] / usual_j[seed], *own[1:]) for seed, own in rows.items() if seed in usual_j], 0
        )
        channel = f"{loss_db} dB weaker" if loss_db else "as planned"
        figures = f"{energy:.2f} | {rate:.1%} | {stalled:.2%} | {needed_s:.1f} s"
        print(f"| {channel} | {name} | {margin:.0%} | {figures} | {len(rows)} |")


def _policies(request: Json) -> dict[str, Json]:
    tracking, fixed = (
        evaluate_request(Context(), request | {"solver": REPEATABLE | {"policy": kind}})["policy"]
        for kind in ("tracking", "fixed")
    )
    # Under a power limit, a kind of policy may not manage this selection at this margin.
    found = {
        "tracking": tracking,
        "tracking, no feedback": tracking and tracking | NO_FEEDBACK,
        "fixed": fixed,
    }
    return {name: policy for name, policy in found.items() if policy}


def _weakened(request: Json, loss_db: float) -> Json:
    weaker = copy.deepcopy(request)
    for user in weaker["users"]:
        channel = user["channel"]
        if "gains" in channel:
            channel["gains"] = [gain * 10 ** (-loss_db / 10) for gain in channel["gains"]]
        else:
            channel["snr_db"] = [snr_db - loss_db for snr_db in channel["snr_db"]]
    return weaker


def _figures(request: Json, played: Json) -> tuple[float, float, float, float]:
    users = played["users"]
    return (
        played["energy_j"]["transmission"],
        min(user["rate_bps"] for user in users) / request["video"]["rate_bps"],
        max(user["stalled_share"] for user in users),
        max(user["startup_needed_s"] for user in users),
    )
