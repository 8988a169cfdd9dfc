"""Goes from a base station's logs to a plan, a sweep over the video's rate, and two pictures.

    python examples/logs_to_plan.py ue-*.csv --column dl_cqi --kind cqi

Each log is one user of a 40 MHz NR cell, and the users' views are spread evenly. It needs no service.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import viewcast

CAMERAS, SUBDIVISIONS = 5, 5
CELL = {
    "video": {"cameras": CAMERAS, "subdivisions": SUBDIVISIONS, "rate_bps": 2e6},
    "radio": {
        "max_power_w": 40,
        "nr": {"subcarrier_khz": 30, "prbs": 106, "active_power_w": 55, "amplifier_slope": 4.7},
    },
    "server": {"synthesis_energy_j": 2.5e-3},
    "user_defaults": {"synthesis_energy_j": 7.5e-4, "drop_cost_j": 0.05},
}
SLOT_S = 0.5e-3
RATES_MBPS = [1, 2, 4, 8, 16, 32]


def sweep(request: dict[str, Any]) -> list[viewcast.Plan]:
    """Return a plan for each rate. Each solve starts from the selection of the one before."""
    plans: list[viewcast.Plan] = []
    for rate in RATES_MBPS:
        video = request["video"] | {"rate_bps": rate * 1e6}
        solver = {"warm_start": plans[-1].selection if plans else None}
        plans.append(viewcast.solve_energy(request | {"video": video, "solver": solver}))
    return plans


def draw_sweep(power_w: list[float], served: list[int]) -> Figure:
    """Return a figure of the station's power and the number of users served, against the video's rate."""
    figure = Figure(figsize=(6, 5), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    upper.plot(RATES_MBPS, power_w, "o-")
    upper.set(ylabel="transmission (W above sleep)", ylim=(0, None))
    lower.plot(RATES_MBPS, served, "o-")
    lower.set(xlabel="rate of one view (Mbit/s)", ylabel="users served", ylim=(0, max(served) + 1))
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("logs", nargs="+", help="a log for each user")
    parser.add_argument("--column", default="dl_cqi")
    parser.add_argument("--kind", default="cqi")
    parser.add_argument("--out", type=Path, default=Path(), help="the folder for plan.png and sweep.png")
    args = parser.parse_args()

    log = viewcast.read_log(args.logs, column=args.column, kind=args.kind)
    views = np.round(np.linspace(1.4, 4.6, len(log.user_ids)) * SUBDIVISIONS) / SUBDIVISIONS
    request = log.to_request(CELL, views)
    plan = viewcast.solve_energy(request)
    print(plan)
    args.out.mkdir(parents=True, exist_ok=True)
    plan.plot(args.out / "plan.png")

    plans = sweep(request)
    power_w = [plan.energy_j.transmission / SLOT_S for plan in plans]
    served = [len(plan.users) - len(plan.unserved) for plan in plans]
    print("\nMbit/s  watts  served")
    for rate, watts, count in zip(RATES_MBPS, power_w, served, strict=True):
        print(f"{rate:6}  {watts:5.1f}  {count:6}")
    draw_sweep(power_w, served).savefig(args.out / "sweep.png")


if __name__ == "__main__":
    try:
        main()
    except (viewcast.ViewcastError, OSError) as error:
        sys.exit(str(error))
