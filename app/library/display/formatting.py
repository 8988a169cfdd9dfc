"""Formats figures, users' ids and the summary lines of plans and simulations as text."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

JsonObject = Mapping[str, Any]

_PREFIXES = dict(zip(range(-15, 15, 3), [*"fpnµm", "", *"kMGT"], strict=True))
_LONGEST_ID = 32
_UNSERVED_REASONS = {
    "out_of_coverage": "out of coverage",
    "no_capacity": "no room on the air",
    "over_budget": "no room in the server's budget",
    "too_costly": "dearer to serve than to drop",
    "not_selected": "left out by the selection",
}


def quantity(value: float, unit: str) -> str:
    """Return a value with three digits and an SI prefix: 0.00412 J is `4.12 mJ`."""
    rounded = float(f"{value:.3g}")
    exponent = 3 * (math.floor(math.log10(abs(rounded))) // 3) if rounded else 0
    if exponent not in _PREFIXES:
        return f"{rounded:.3g} {unit}"
    return f"{rounded / 10.0**exponent:.3g} {_PREFIXES[exponent]}{unit}"


def percent(share: float) -> str:
    """Return a share from 0 to 1 as a percentage with three digits."""
    return "under 0.01%" if 0 < share < 1e-4 else f"{100 * share:.3g}%"


def view_name(view: float) -> str:
    """Return a view's position with up to three decimals, such as `3` or `2.333`."""
    return f"{view:.3f}".rstrip("0").rstrip(".")


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as `1 user` or `1,000 users`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def escape_controls(text: object) -> str:
    """Return the text with its control and direction characters escaped, so that no terminal obeys them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def user_name(user_id: str) -> str:
    """Return a user's id with its control characters escaped, shortened to fit a table."""
    name = escape_controls(user_id)
    return name if len(name) <= _LONGEST_ID else name[: _LONGEST_ID - 3] + "..."


def user_names(ids: Sequence[str], most: int) -> str:
    """Return the users' names, or their number where there are more than `most`."""
    return ", ".join(map(user_name, ids)) if len(ids) <= most else counted(len(ids), "user")


def objective_figure(value: float, is_utility: bool) -> str:
    """Return an objective as text: a utility has no unit, and an energy is in joules."""
    return f"{value:.6g}" if is_utility else quantity(value, "J")


def is_utility_plan(plan: JsonObject) -> bool:
    """Return whether the plan answers a utility problem and not an energy problem."""
    return any(user.get("utility") is not None for user in plan["users"])


def has_plan(plan: JsonObject) -> bool:
    """Return whether the solve found a plan, that is, whether its status is `optimal` or `feasible`."""
    return plan["status"] in ("optimal", "feasible")


def is_nr_plan(plan: JsonObject) -> bool:
    """Return whether the plan sends any view on an NR link. Plans of earlier releases have no `modes`."""
    return any(sent.get("modes") for sent in plan["transmissions"])


def slot_share(sent: JsonObject) -> float:
    """Return the share of all slots that an NR plan gives to one of its `transmissions`."""
    return float(sum(mode["airtime"] for mode in sent["modes"]))


def mcs_range(used: Sequence[int]) -> str:
    """Return the lowest and the highest MCS, such as `3-7`, or the only one."""
    return f"{min(used):d}" if min(used) == max(used) else f"{min(used):d}-{max(used):d}"


def unserved_users(plan: JsonObject) -> list[JsonObject]:
    """Return the plan's users that receive no view."""
    return [user for user in plan["users"] if not user["receives"]]


def unserved_reason(user: JsonObject) -> str:
    """Return why a user receives nothing, in words. A code from a later release is given as it is."""
    code = user.get("unserved_reason") or "no reason given"
    return _UNSERVED_REASONS.get(code, escape_controls(code))


def served_and_watts(plan: JsonObject) -> str | None:
    """Return an NR plan's users served and its weighted cost in watts, or None on the paper's link."""
    if (plan.get("policy") or {}).get("kind") != "nr":
        return None
    return _served_for(plan, len(plan["users"]) - len(unserved_users(plan)), plan["energy_j"])


def _served_for(plan: JsonObject, served: int, energy: JsonObject) -> str:
    """Return the users served in a plan's cell and their cost without drop costs, which on NR is in watts."""
    joules, policy = max(energy["weighted_total"] - energy["drop_costs"], 0), plan["policy"]
    is_nr = policy["kind"] == "nr"
    cost = quantity(joules / policy["radio"]["slot_s"], "W") if is_nr else f"{quantity(joules, 'J')} a slot"
    return f"{served:,} of {counted(len(plan['users']), 'user')} served for {cost}"


def saving_sentences(plan: JsonObject) -> list[str]:
    """Return a sentence for each baseline that was solved beside a plan."""
    sentences = []
    for name, own in plan.get("baselines", {}).items():
        scheme = escape_controls(name).replace("_", " ")
        if own["objective"] is None:
            sentence = f"No plan was found for {scheme}."
        elif (saving := own["saving"]) is None:
            sentence = f"Nothing can be saved against {scheme}, which costs nothing."
        else:
            change = (
                f"costs {-saving:.1%} more than" if saving < -5e-4 else f"saves {abs(saving):.1%} against"
            )
            drops = (
                "With drop costs, it"
                if plan["energy_j"]["drop_costs"] or own["energy_j"]["drop_costs"]
                else "It"
            )
            sentence = (
                f"{drops} {change} {scheme}, which has {_served_for(plan, own['served'], own['energy_j'])}."
            )
        sentences.append(sentence + " That search was cut short." * (own["stopped_by"] != "finished"))
    return sentences


def watts_sentence(plan: JsonObject) -> str:
    """Return what an NR plan's watts are made of, and the drop costs that they leave out."""
    energy, slot_s = plan["energy_j"], plan["policy"]["radio"]["slot_s"]
    station_j = energy["transmission"] + energy["server_synthesis"]
    users_j = energy["weighted_total"] - energy["drop_costs"] - station_j
    users_j *= users_j > 1e-12 * energy["weighted_total"]  # what is left by rounding
    sending, server, users = (
        quantity(joules / slot_s, "W")
        for joules in (energy["transmission"], energy["server_synthesis"], users_j)
    )
    drops = f" Drop costs of {quantity(energy['drop_costs'], 'J')} a slot come on top." * bool(
        energy["drop_costs"]
    )
    return f"Sending takes {sending}, server synthesis {server} and user synthesis, weighted, {users}.{drops}"


def plan_headline(plan: JsonObject) -> str:
    """Return the plan's status and objective as one line."""
    if not has_plan(plan):
        return "Infeasible: no plan exists" if plan["status"] == "infeasible" else "No plan found"
    is_utility = is_utility_plan(plan)
    figure = objective_figure(plan["objective"], is_utility)
    if plan["objective_error"]:
        figure += f" ± {objective_figure(plan['objective_error'], is_utility)}"
    result = f"total utility {figure}" if is_utility else f"{figure} a slot"
    if served := served_and_watts(plan):
        result = f"{served}, {result}" if is_utility else served
    return f"{plan['status'].capitalize()} plan: {result}"


def bound_sentence(plan: JsonObject) -> str:
    """Return a sentence with the plan's bound and gap."""
    if plan["bound"] is None:
        return "No bound is proven."
    is_utility = is_utility_plan(plan)
    bound = objective_figure(plan["bound"], is_utility)
    if not is_utility and served_and_watts(plan):
        bound += " a slot" + " with drop costs" * bool(plan["energy_j"]["drop_costs"])
    return f"Proven {'upper' if is_utility else 'lower'} bound {bound}, gap {percent(plan['gap'])}."


def is_nr_simulation(simulation: JsonObject) -> bool:
    """Return whether the simulation ran on an NR link."""
    return "segments" in simulation


def most_losses_first(users: Sequence[JsonObject]) -> list[JsonObject]:
    """Return the users of an NR simulation by their lost segments, with the unserved last."""
    return sorted(users, key=lambda user: (not user["served"], -user["lost_segments"]))


def simulation_headline(simulation: JsonObject) -> str:
    """Return one line that says how many segments were lost, or how many users stalled."""
    users = simulation["users"]
    if not is_nr_simulation(simulation):
        stalled = sum(user["stalled_share"] > 0 for user in users)
        return f"{stalled:,} of {counted(len(users), 'user')} stalled" if stalled else "Nobody stalled"
    losses = [user["lost_segments"] for user in users if user["served"]]
    if not losses:
        return "Nobody is served"
    unserved = f"; {counted(len(users) - len(losses), 'user')} unserved" if len(losses) < len(users) else ""
    segments = counted(len(losses) * simulation["segments"], "segment")
    return f"Served users lost {sum(losses):,} of {segments}{unserved}"


def simulation_summary(simulation: JsonObject) -> str:
    """Return a sentence that says what was played."""
    played = f"Played {counted(simulation['slots'], 'slot')}, or {simulation['duration_s']:.4g} s"
    if is_nr_simulation(simulation):
        return f"{played}. The station slept in {percent(1 - simulation['awake_share'])} of them."
    return f"{played}, from a buffer of {simulation['startup_s']:.4g} s."
