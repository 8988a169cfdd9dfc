"""`drop_cost_j` on the paper's link."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from tests.support.bodies import changed, small
from tests.support.cells import brute_force, plan_of, random_cell
from viewcast.errors import InputError
from viewcast.operations.context import Context
from viewcast.operations.plans import evaluate_request, solve_request
from viewcast.operations.scenarios import scenario
from viewcast.operations.slots import allocate_slots, simulate_request
from viewcast.schemas.plan.answer import Plan

DEAF = {"/users/1/channel": {"gains": [0]}, "/user_defaults/drop_cost_j": 1}


def best_over_subsets(cell):
    """Brute force on every set of served users, each as a cell with no drops."""
    found = []
    for flags in itertools.product(*([True, False] if may else [True] for may in cell.may_drop)):
        kept = np.flatnonzero(flags)
        fields = {
            name: getattr(cell, name)[kept]
            for name in ("wanted", "max_distance", "user_synthesis_j", "can_synthesise")
        }
        budget = cell.budget and replace(cell.budget, utility=cell.budget.utility[kept])
        best = (0.0, 0.0)
        if kept.size:
            ids, channels = cell.user_ids[: len(kept)], cell.channels.take(kept)
            best = brute_force(
                replace(cell, user_ids=ids, channels=channels, budget=budget, drop_cost_j=None, **fields)
            )
        if best:
            found.append((-best[0], best[1] + cell.drop_j[~np.array(flags)].sum()))
    return (-min(found)[0], min(found)[1]) if found else None


@pytest.mark.parametrize("utility", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_auto_with_drop_costs_agrees_with_brute_force(seed, utility):
    cell = random_cell(seed, users=3, utility=utility, cameras=3)
    factors = np.random.default_rng(seed).choice([0, 1, 10, 100, math.inf], 3)
    cell = replace(cell, drop_cost_j=cell.user_synthesis_j.max() * factors)
    plan, best = plan_of(cell), best_over_subsets(cell)
    assert plan.status == ("optimal" if best else "infeasible")
    if best:
        assert (plan.solution.utility, plan.solution.weighted_j) == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    "solver",
    [
        {},
        {"policy": "fixed"},
        {"policy": "tracking"},
        {"method": "user-synthesis"},
        {"method": "server-synthesis"},
    ],
)
def test_a_user_who_hears_nothing_is_left_out_of_the_plan_and_of_its_slots(solver):
    request = small(DEAF | {"/solver": solver})
    plan = solve_request(Context(), "energy", request)
    Plan.model_validate(plan)
    assert [user["unserved_reason"] for user in plan["users"]] == [None, "out_of_coverage", None]
    slots = allocate_slots(Context(), {"policy": plan["policy"], "gains": [[1e-10, 0, 1e-10]]})
    assert slots["views"] == [1, 3]
    played = simulate_request(Context(), request | {"policy": plan["policy"], "slots": 4000})
    assert [user["rate_bps"] / 18.59e6 for user in played["users"]] == pytest.approx([1, 0, 1], abs=0.05)
    assert played["energy_j"]["drop_costs"] == 1


@pytest.mark.parametrize("users", [3, 40])
def test_a_plan_may_serve_nobody(users):
    request = changed(scenario("mixed", users), {"/user_defaults/drop_cost_j": 1e-12})
    plan = solve_request(Context(), "energy", request)
    assert (plan["status"], plan["transmissions"]) == ("optimal", [])
    assert {user["unserved_reason"] for user in plan["users"]} == {"too_costly"}
    assert allocate_slots(Context(), {"policy": plan["policy"], "gains": [[1e-10] * users]})["t"] == [[]]
    assert simulate_request(Context(), request | {"policy": plan["policy"]})["energy_j"]["transmission"] == 0


def test_a_large_cell_drops_a_user_of_zero_gain_and_a_far_user():
    changes = {
        "/users/3/channel": {"gains": [0]},
        "/users/5/channel": {"gains": [1e-17]},
        "/user_defaults/drop_cost_j": 1,
    }
    plan = solve_request(Context(), "energy", changed(scenario("mixed", 60), changes | {"/solver/gap": 0.1}))
    assert [user["id"] for user in plan["users"] if not user["receives"]] == ["u4", "u6"]


def test_evaluate_takes_an_unserved_user():
    plan = evaluate_request(Context(), small(DEAF | {"/selection": {"u1": [1], "u2": [], "u3": [3]}}))
    assert (plan["status"], plan["energy_j"]["drop_costs"]) == ("optimal", 1)


@pytest.mark.parametrize(("gain", "phrase"), [(1e-14, "even alone"), (1.5e-12, "a plan without")])
def test_a_power_limit_that_one_far_user_breaks_names_that_user(gain, phrase):
    plan = solve_request(
        Context(), "energy", small({"/users/0/channel": {"gains": [gain]}, "/radio/max_power_w": 0.1})
    )
    assert (plan["status"], plan["blocking_users"]) == ("infeasible", ["u1"])
    assert '"u1"' in plan["reason"] and phrase in plan["reason"]


@pytest.mark.parametrize("solver", [{"method": "dc"}, {"method": "exhaustive"}, {"allocator": "conic"}])
def test_the_papers_methods_refuse_drop_costs(solver):
    with pytest.raises(InputError, match="drop_cost_j"):
        solve_request(Context(), "energy", small(DEAF | {"/solver": solver}))
