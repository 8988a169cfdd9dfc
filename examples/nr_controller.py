"""This controller runs a 5G NR cell with Viewcast, wholly over HTTP.

    viewcast serve &
    python examples/nr_controller.py http://127.0.0.1:8000

For each segment it asks for a plan from the last second's CQI reports. Every 20 ms it sends the new reports
and the acknowledged bits to /v1/grants, and transmits the grants. `SimulatedCell` makes up the fading and
the phones, and is the part to replace with a real station. The script needs only httpx and NumPy.
"""

import argparse
import os
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import httpx
import numpy as np
from numpy.typing import NDArray

Json = dict[str, Any]
Array = NDArray[np.float64]

CAMERAS, SUBDIVISIONS = 5, 5
RATE_BPS, MARGIN_BPS, SEGMENT_S = 2e6, 4e4, 0.5
POWER_W, ACTIVE_POWER_W, AMPLIFIER_SLOPE = 40, 55, 4.7
SLOT_S, SEGMENT_SLOTS, REPORT_SLOTS, DELAY_SLOTS = 0.5e-3, 1000, 40, 8
REPORTS_KEPT = 50  # one second
DOPPLER_HZ, PATHS, BRANCHES = 9.7, 16, 2  # walking at 3.5 GHz, with two antennas

# These are the bits a symbol of 3GPP TS 38.214: Table 5.2.2.1-3 for CQI 1 to 15, and 5.1.3.1-2 for MCS.
CQI_EFFICIENCY = np.array([
    0.1523, 0.3770, 0.8770, 1.4766, 1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547, 6.2266,
    6.9141, 7.4063,
])  # fmt: skip
MCS_EFFICIENCY = np.array([
    0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766, 1.6953, 1.9141, 2.1602, 2.4062, 2.5703, 2.7305, 3.0293,
    3.3223, 3.6094, 3.9023, 4.2129, 4.5234, 4.8164, 5.1152, 5.3320, 5.5547, 5.8906, 6.2266, 6.5703, 6.9141,
    7.1602, 7.4062,
])  # fmt: skip


def threshold_db(efficiency: Array) -> Array:
    """Return the SNR at which one block in ten is lost."""
    return 10 * np.log10(2**efficiency - 1) + 1.15 + 0.26 * efficiency


class SimulatedCell:
    """This stands in for the air and the phones. Users fade, report late with a bias, and change views."""

    def __init__(self, users: int, seed: int) -> None:
        self.rng, self.slot = np.random.default_rng(seed), 0
        self.ids = [f"ue{number}" for number in range(1, users + 1)]
        self.mean_snr_db = np.clip(self.rng.normal(13, 6, users), -3, 30)
        self.bias_db = self.rng.normal(0, 1, users)
        self.steps = self.rng.integers(0, (CAMERAS - 1) * SUBDIVISIONS + 1, users)
        angles, self.phases = self.rng.uniform(0, 2 * np.pi, (2, users, BRANCHES, PATHS))
        self.radians_a_slot = 2 * np.pi * DOPPLER_HZ * SLOT_S * np.cos(angles)

    @property
    def views(self) -> list[float]:
        return (1 + self.steps / SUBDIVISIONS).tolist()

    def turn(self) -> None:
        """Move one user in five to the next view on either side."""
        moves = self.rng.choice([-1, 0, 1], len(self.ids), p=[0.1, 0.8, 0.1])
        self.steps = np.clip(self.steps + moves, 0, (CAMERAS - 1) * SUBDIVISIONS)

    def snr_db(self, slot: int) -> Array:
        """Return each user's SNR at full power. Each antenna's Rayleigh fading is a sum of sinusoids."""
        fields = np.exp(1j * (self.radians_a_slot * slot + self.phases)).sum(2)
        return self.mean_snr_db + 10 * np.log10((abs(fields) ** 2).mean(1) / PATHS)

    def report(self) -> list[int]:
        """Return the CQI that arrives now from each user."""
        measured_db = self.snr_db(self.slot - DELAY_SLOTS) + self.bias_db
        return np.searchsorted(threshold_db(CQI_EFFICIENCY), measured_db, "right").tolist()

    def transmit(self, grant: Json | None) -> Array:
        """Spend one slot on a grant, or asleep, and return the bits that each user could decode."""
        self.slot += 1
        if grant is None:
            return np.zeros(len(self.ids))
        snr_db = self.snr_db(self.slot - 1) + 10 * np.log10(grant["power_w"] / POWER_W)
        margin_db = np.clip(snr_db - threshold_db(MCS_EFFICIENCY[grant["mcs"]]), -20, 20)
        is_decoded = self.rng.random(len(self.ids)) > 1 / (1 + 9 * np.exp(margin_db / 0.2))
        return is_decoded * float(grant["tbs_bits"])


@dataclass
class Segment:
    """This holds a segment's plan, which users played the segment, and what the station drew."""

    plan: Json
    is_new_plan: bool
    played: list[bool]  # for each user, whether it had all its views by the deadline
    awake_share: float
    power_w: float  # the mean that the station drew above sleep


def plan_request(cell: SimulatedCell, reports: deque[list[int]], last: Json | None) -> Json:
    """Return the request for the next segment. Each user's channel is the histogram of its reports."""
    users = []
    for name, view, own in zip(cell.ids, cell.views, np.transpose(reports), strict=True):
        cqi, counts = np.unique(own, return_counts=True)
        users.append({"id": name, "view": view, "channel": {"cqi": cqi.tolist(), "counts": counts.tolist()}})
    carrier = {"subcarrier_khz": 30, "prbs": 106}
    draw = {"active_power_w": ACTIVE_POWER_W, "amplifier_slope": AMPLIFIER_SLOPE}
    timing = {"report_period_s": REPORT_SLOTS * SLOT_S, "report_delay_s": DELAY_SLOTS * SLOT_S}
    stream = {"rate_bps": RATE_BPS, "rate_margin_bps": MARGIN_BPS, "segment_s": SEGMENT_S}
    selection = {user["id"]: user["receives"] for user in last["users"]} if last else None
    return {
        "video": {"cameras": CAMERAS, "subdivisions": SUBDIVISIONS} | stream,
        "radio": {"max_power_w": POWER_W, "nr": carrier | draw} | timing,
        "server": {"synthesis_energy_j": 5 * SLOT_S},
        "user_energy_weight": 2,
        "user_defaults": {"synthesis_energy_j": 1.5 * SLOT_S, "drop_cost_j": 100 * SLOT_S},
        "users": users,
        "solver": {"warm_start": selection, "gap": 0.01, "time_limit_s": SEGMENT_S},
    }


def post(client: httpx.Client, path: str, body: Json) -> Json | None:
    """Return the service's answer, or None if it is busy."""
    answer = client.post(path, json=body)
    if answer.status_code == 503:
        return None
    if not answer.is_success:
        is_problem = answer.headers.get("Content-Type") == "application/problem+json"
        cause = answer.json()["detail"] if is_problem else answer.reason_phrase
        raise RuntimeError(f"{path} answered {answer.status_code}: {cause}")
    return answer.json()


def control(client: httpx.Client, cell: SimulatedCell, segments: int) -> Iterator[Segment]:
    """Run the cell for this many segments, and yield each as it ends."""
    reports: deque[list[int]] = deque(maxlen=REPORTS_KEPT)
    for _ in range(REPORTS_KEPT):  # the first plan needs a second of reports
        reports.append(cell.report())
        cell.slot += REPORT_SLOTS
    plan, state = None, None
    for _ in range(segments):
        answer = post(client, "/v1/solve/energy", plan_request(cell, reports, plan))
        # If the service is busy or finds no plan in time, the last one stays on air.
        if is_new_plan := bool(answer and answer["policy"]):
            plan = answer
        if plan is None:
            raise RuntimeError(f"There is no plan: {answer['reason'] if answer else 'the service is busy.'}")
        held = [dict.fromkeys(user["receives"], 0.0) for user in plan["users"]]
        sent_w = []
        for slots_left in range(SEGMENT_SLOTS, 0, -REPORT_SLOTS):
            reports.append(cell.report())
            news = {"cqi": reports[-1], "received_bits": [list(own.values()) for own in held]}
            slots = {"slots": REPORT_SLOTS, "slots_left": slots_left}
            answer = post(client, "/v1/grants", {"policy": plan["policy"], "state": state} | news | slots)
            # With no grants the station sleeps, and the next call makes up for it if it can.
            grants, state = (answer["grants"], answer["state"]) if answer else ([None] * REPORT_SLOTS, state)
            for grant in grants:
                bits = cell.transmit(grant)
                if grant is not None:
                    sent_w.append(grant["power_w"])
                    for own, decoded in zip(held, bits.tolist(), strict=True):
                        if grant["view"] in own:
                            own[grant["view"]] += decoded
        needed = (RATE_BPS + MARGIN_BPS) * SEGMENT_S
        played = [min(own.values(), default=0) >= needed for own in held]
        drawn_w = (ACTIVE_POWER_W * len(sent_w) + AMPLIFIER_SLOPE * sum(sent_w)) / SEGMENT_SLOTS
        yield Segment(plan, is_new_plan, played, len(sent_w) / SEGMENT_SLOTS, drawn_w)
        cell.turn()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000")
    parser.add_argument("--users", type=int, default=12)
    parser.add_argument("--segments", type=int, default=20, help="half a second each, with a plan each")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if min(args.users, args.segments) < 1 or args.seed < 0:
        parser.error("users and segments must be at least 1, and the seed at least 0")
    key = os.environ.get("VIEWCAST_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    print("segment  plan      views  served  played   awake  watts above sleep")
    try:
        with httpx.Client(base_url=args.url, headers=headers, timeout=30, trust_env=False) as client:
            for number, segment in enumerate(
                control(client, SimulatedCell(args.users, args.seed), args.segments), 1
            ):
                plan = segment.plan
                status = plan["status"] if segment.is_new_plan else "(kept)"
                views, served = len(plan["transmissions"]), sum(map(any, plan["y"]))
                print(
                    f"{number:7}  {status:8}  {views:5}  {served:6}  {sum(segment.played):6}  "
                    f"{segment.awake_share:6.1%}  {segment.power_w:17.1f}",
                    flush=True,
                )
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError) as error:
        sys.exit(f"{args.url}: {error}")


if __name__ == "__main__":
    main()
