import re

import pytest

import viewcast
from viewcast.schemas.simulation.comparison import CompareAnswer

STATION = {"call_s": 0.05, "turning": 1}


@pytest.fixture
def cell(nr_cell):
    nr_cell["video"]["segment_s"] = 0.1
    return nr_cell


def test_the_figures_are_those_of_a_station_that_is_run_by_hand(solver, cell):
    found = solver.compare(cell, segments=2, seeds=2, seed=7, station=STATION)
    CompareAnswer.model_validate(found.data)
    costs_w = []
    for seed in (7, 8):
        station = viewcast.Station(cell | {"live": {"wait_for_plans": True}}, seed=seed, **STATION)
        controller = viewcast.Controller(station.cell)
        for call in station.calls(4):
            station.transmit(controller.step(**call))
        costs_w.append(station.score(2).cost_w)
    assert found.viewcast.spread["cost_w"] == pytest.approx(sorted(costs_w))
    assert found.saving == pytest.approx(1 - sum(costs_w) / 2 / found.conventional.cost_w)
    for own in (found.viewcast, found.conventional):
        assert own.lost_share > 0 and len(own.segments) == 2
        assert own.cost_w == pytest.approx(own.power_w + own.lost_share * 4 * 0.025 / 5e-4)
    assert found.data["assumed_drop_cost_w"] is None


def test_a_seat_with_no_drop_cost_is_scored_at_the_full_draw(cell):
    del cell["user_defaults"]["drop_cost_j"]
    found = viewcast.compare(cell, segments=1, seeds=1, station=STATION | {"churn": 0})
    assert found.data["assumed_drop_cost_w"] == pytest.approx(55 + 4.7 * 40)
    assert found.viewcast.cost_w - found.viewcast.power_w == pytest.approx(
        found.viewcast.lost_share * 4 * 243
    )
    assert found.viewcast.lost_share >= 0.25
    found.data["saving"] = -0.05
    assert "5.0% more than" in repr(found)


def test_a_long_run_is_refused_with_the_longest_that_fits(solver, nr_cell):
    with pytest.raises(viewcast.InputError, match="With seeds at 2, segments of up to") as refusal:
        solver.compare(nr_cell, segments=10_000)
    fitting = int(re.search(r"up to (\d+)", str(refusal.value))[1])
    with pytest.raises(viewcast.InputError, match=f"up to {fitting} would fit"):
        solver.compare(nr_cell, segments=fitting + 1)


def test_what_cannot_be_played_is_refused(solver, cell):
    for request, cause in (
        (viewcast.scenario("edge", 2), "needs an NR carrier"),
        (cell | {"users": []}, "at least one user"),
        (cell | {"users": [{"view": 1}]}, "channel"),
        (cell | {"station": {"churn": 2}}, "/station/churn"),
    ):
        with pytest.raises(viewcast.InputError, match=cause):
            solver.compare(request)
