"""A controller that plans with a Viewcast service and schedules every slot itself, on the paper's link.

    viewcast serve &
    python examples/controller.py http://127.0.0.1:8000

It asks for a new plan for each group of pictures, as its users turn their heads, and needs only httpx and
NumPy. `Scheduler` follows docs/reference/policy.md, and is the part to port to another language.
"""

import argparse
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import httpx
import numpy as np
from numpy.typing import NDArray

Json = dict[str, Any]
Array = NDArray[np.float64]

NEW_USER_STATE = {"backlog_slots": [0.0, 0.0], "silent_slots": 0}
CAMERAS, SUBDIVISIONS = 5, 5


class Scheduler:
    """A scheduler turns each slot's channel gains into each view's airtime t and power p, by a policy.

    A link is one user receiving one view. `link_user`, `link_view`, the prices and the backlog have an entry
    for each link, ordered by view.
    """

    def __init__(self, policy: Json, state: Json | None = None) -> None:
        if policy["version"] != 1:
            raise ValueError(f"This controller knows policies of version 1, not {policy['version']}.")
        self.policy, self.radio, views = policy, policy["radio"], policy["views"]
        sizes = [len(view["users"]) for view in views]
        self.link_user = np.concatenate([view["users"] for view in views])
        self.link_view = np.repeat(np.arange(len(views)), sizes)
        self.first_links = np.cumsum([0, *sizes[:-1]])
        links_of = [[] for _ in policy["user_ids"]]
        for link, user in enumerate(self.link_user):
            links_of[user].append(link)
        self.user_links = np.array([(links[0], links[-1]) for links in links_of])  # left and right
        self.planned_prices = np.concatenate([view.get("prices_w", []) for view in views])
        self.required_nats = policy["rate_bps"] * np.log(2) / self.radio["bandwidth_hz"]
        self.user_states = {user: (state or {}).get(user, NEW_USER_STATE) for user in policy["user_ids"]}
        if policy["kind"] == "tracking":
            self._load_tracking_state()

    def schedule(self, gains: Array) -> tuple[Array, Array]:
        """Return each view's airtime in seconds and power in watts. `gains` follows `user_ids`."""
        rule = {"fixed": self._fixed, "exact": self._exact, "tracking": self._tracking}[self.policy["kind"]]
        time_s, power_w = rule(gains)
        is_sent = (time_s > 0) & (power_w > 0)
        return time_s * is_sent, power_w * is_sent

    def delivered(self, gains: Array, time_s: Array, power_w: Array) -> Array:
        """Return for each link the video that this slot delivers, as a multiple of one slot's video."""
        nats = np.log1p(power_w[self.link_view] * self._snr_per_watt(gains))
        return time_s[self.link_view] / self.radio["slot_s"] * nats / self.required_nats

    @property
    def state(self) -> Json:
        """The state to pass to the next policy's scheduler, or to /v1/allocate."""
        if self.policy["kind"] != "tracking":
            return self.user_states
        rows = zip(
            self.user_states, self.backlog[self.user_links].tolist(), self.silent.tolist(), strict=True
        )
        return {user: {"backlog_slots": behind, "silent_slots": silent} for user, behind, silent in rows}

    def _load_tracking_state(self) -> None:
        """Set each link's backlog and each user's count of silent slots from the state that was passed in."""
        self.silent = np.array([user_state["silent_slots"] for user_state in self.user_states.values()])
        sides = np.array([user_state["backlog_slots"] for user_state in self.user_states.values()], float)
        self.backlog = np.full(len(self.link_user), -np.inf)
        np.maximum.at(self.backlog, self.user_links, self._clipped(sides))  # one view takes the larger

    def _fixed(self, gains: Array) -> tuple[Array, Array]:
        views = self.policy["views"]
        return np.array([view["time_s"] for view in views]), np.array([view["power_w"] for view in views])

    def _exact(self, gains: Array) -> tuple[Array, Array]:
        table, smoothing_w = self.policy["table"], self.policy["smoothing_w"]
        if table and gains.tolist() in table["gains"]:
            row = table["gains"].index(gains.tolist())
            return np.array(table["t"][row]), np.array(table["p"][row])
        values, power_w = self._values(self.planned_prices, gains)
        behind = values.max() - values
        weights, near = np.zeros(len(values)), behind < 28 * smoothing_w
        weights[near] = np.exp(-behind[near] / smoothing_w)
        weights[values.argmax()] = 1
        return self.radio["slot_s"] * weights / weights.sum(), power_w

    def _tracking(self, gains: Array) -> tuple[Array, Array]:
        policy = self.policy
        counted = np.minimum(self.silent + 1, policy["patience_slots"] + 1)
        self.silent = np.where(gains < policy["silent_gains"], counted, 0)
        in_outage = self.silent > policy["patience_slots"]
        gains = np.where(in_outage, policy["stand_in_gains"], gains)

        worst = np.maximum.reduceat(self.backlog, self.first_links)[self.link_view]
        shares = self.planned_prices * np.exp(policy["share_step"] * (self.backlog - worst))
        shares /= np.maximum(self._sum_by_view(shares), np.finfo(float).tiny)[self.link_view]
        rise = np.clip(policy["level_step"] * worst * (1 + abs(worst) / 20), -10, 10)
        level = self._sum_by_view(self.planned_prices)[self.link_view] * np.exp(rise)
        values, power_w = self._values(np.where(shares > 1e-4, level * shares, 0), gains)

        time_s = np.zeros(len(values))
        time_s[values.argmax()] = self.radio["slot_s"] if values.max() > 0 else 0
        self.backlog = self._clipped(self.backlog + 1 - self.delivered(gains, time_s, power_w))
        self.backlog[in_outage[self.link_user]] = 0
        return time_s, power_w

    def _values(self, prices: Array, gains: Array) -> tuple[Array, Array]:
        """Return each view's value φ = max over p of Σ λ ln(1 + p g) − p, and the power p that attains it.

        The sum is over the view's links, λ is a link's price and g its SNR per watt. Newton's method finds p.
        """
        snr, limit = self._snr_per_watt(gains), self.radio["max_power_w"] or 1e100
        is_worthwhile = self._sum_by_view(prices * snr) > 1
        power_w = np.where(is_worthwhile, np.minimum(self._sum_by_view(prices), limit), 0)
        for _ in range(100):
            slope = snr / (1 + power_w[self.link_view] * snr)
            total, curvature = self._sum_by_view(prices * slope), self._sum_by_view(prices * slope**2)
            step = np.divide(
                total * (total - 1), curvature, out=np.zeros_like(curvature), where=is_worthwhile
            )
            before, power_w = power_w, np.clip(power_w + step, 0, limit)
            if (abs(power_w - before) <= 1e-10 * power_w).all():
                break
        return self._sum_by_view(prices * np.log1p(power_w[self.link_view] * snr)) - power_w, power_w

    def _snr_per_watt(self, gains: Array) -> Array:
        return gains[self.link_user] / (self.radio["noise_w"] * self.radio["snr_gap"])

    def _sum_by_view(self, values: Array) -> Array:
        """Return for each view the sum of `values` over its links."""
        return np.add.reduceat(values, self.first_links)

    def _clipped(self, backlog: Array) -> Array:
        return np.clip(backlog, -self.policy["max_credit_slots"], self.policy["max_backlog_slots"])


class SimulatedUsers:
    """Users that stand in for a real cell. They are near or far, fade, and change their views."""

    def __init__(self, users: int, seed: int, turning: float = 0.1) -> None:
        self.rng, self.turning = np.random.default_rng(seed), turning
        self.gains = 10 ** self.rng.uniform(-11, -9, (users, 1)) * [0.2, 0.8, 2.0]
        self.steps = self.rng.integers(0, (CAMERAS - 1) * SUBDIVISIONS + 1, users)

    def turn(self) -> None:
        """Move some users to the next view on either side."""
        moves = self.rng.choice([-1, 1], len(self.steps)) * (self.rng.random(len(self.steps)) < self.turning)
        self.steps = np.clip(self.steps + moves, 0, (CAMERAS - 1) * SUBDIVISIONS)

    def report(self) -> Array:
        """Return each user's gain in a new slot."""
        users, states = self.gains.shape
        return self.gains[np.arange(users), self.rng.integers(0, states, users)]

    def request(self) -> Json:
        """Return the energy request for the views that the users want now."""
        rows = enumerate(zip(self.steps.tolist(), self.gains.tolist(), strict=True), 1)
        return {
            "video": {"cameras": CAMERAS, "subdivisions": SUBDIVISIONS, "rate_bps": 8e6},
            "radio": {"bandwidth_hz": 20e6, "slot_s": 0.01},
            "server": {"synthesis_energy_j": 1e-4},
            "user_defaults": {"synthesis_energy_j": 5e-5},
            "users": [
                {"id": f"ue{number}", "view": 1 + step / SUBDIVISIONS, "channel": {"gains": gains}}
                for number, (step, gains) in rows
            ],
        }


@dataclass
class GroupOfPictures:
    """The plan of one group of pictures, and the means over its slots."""

    plan: Json
    is_new: bool
    delivered: Array  # each user's share of its rate, from its left and its right view
    transmission_j: float


def control(
    client: httpx.Client, audience: SimulatedUsers, groups: int, slots: int, **solver: Any
) -> Iterator[GroupOfPictures]:
    """Plan and schedule this many groups of pictures, of `slots` slots each, and yield each as it ends."""
    plan, state, selection = None, None, None
    for number in range(groups):
        # A new seed for each plan keeps the errors of one sample of states from being repeated.
        options = solver | {"warm_start": selection, "seed": number}
        answer = client.post("/v1/solve/energy", json=audience.request() | {"solver": options})
        reply = answer.json()
        # If the service is busy or finds no plan in time, the last one stays on air.
        if is_new := bool(reply.get("policy")):
            plan = reply
        elif plan is None or answer.is_client_error:
            raise RuntimeError(f"There is no plan: {reply.get('detail') or reply['reason']}")
        scheduler = Scheduler(plan["policy"], state)
        delivered, energy_j = np.zeros(len(scheduler.link_user)), 0.0
        for _ in range(slots):
            gains = audience.report()
            time_s, power_w = scheduler.schedule(gains)
            delivered += scheduler.delivered(gains, time_s, power_w)
            energy_j += time_s @ power_w
        yield GroupOfPictures(plan, is_new, delivered[scheduler.user_links] / slots, energy_j / slots)
        state, selection = scheduler.state, {user["id"]: user["receives"] for user in plan["users"]}
        audience.turn()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000")
    parser.add_argument("--users", type=int, default=20)
    parser.add_argument("--groups", type=int, default=50, help="groups of pictures, with a plan each")
    parser.add_argument("--slots", type=int, default=100, help="slots in a group")
    parser.add_argument("--policy", choices=["auto", "tracking", "fixed"], default="auto")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if min(args.users, args.groups, args.slots) < 1 or args.seed < 0:
        parser.error("users, groups and slots must be at least 1, and the seed at least 0")
    key = os.environ.get("VIEWCAST_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    audience, delivered = SimulatedUsers(args.users, args.seed), np.zeros((args.users, 2))
    print("group  policy    views  transmit mJ/slot  worst user's rate so far")
    try:
        with httpx.Client(base_url=args.url, headers=headers, timeout=30, trust_env=False) as client:
            groups = control(client, audience, args.groups, args.slots, policy=args.policy, time_limit_s=0.5)
            for number, group in enumerate(groups, 1):
                delivered += group.delivered
                policy, worst = group.plan["policy"], delivered.min() / number
                views, energy_mj = len(policy["views"]), 1e3 * group.transmission_j
                kind = policy["kind"] if group.is_new else "(kept)"
                print(f"{number:5}  {kind:8}  {views:5}  {energy_mj:16.3f}  {worst:24.1%}")
    except (httpx.HTTPError, RuntimeError) as error:
        sys.exit(f"{args.url}: {error}")


if __name__ == "__main__":
    main()
