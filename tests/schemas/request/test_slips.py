from typing import get_args

import pytest

import viewcast
from tests.support.steady_cell import steady_cell
from viewcast.operations.examples import examples
from viewcast.operations.scenarios import Family, scenario
from viewcast.schemas.parsing import parse
from viewcast.schemas.request.cell import CellRequest
from viewcast.schemas.request.slips import request_warnings


def warnings(request):
    parsed = parse(CellRequest, {name: part for name, part in request.items() if name != "selection"})
    return request_warnings(parsed, parsed.to_cell())


def changed(family, pointer, value):
    request = node = scenario(family, 3)
    *steps, last = pointer.split("/")[1:]
    for step in steps:
        node = node[int(step) if step.isdigit() else step]
    for unit in ("_w", "_dbm"):
        node.pop(last.rpartition("_")[0] + unit, None)
    node[last] = value
    return request


@pytest.mark.parametrize(
    ("family", "pointer", "slip", "meant", "word"),
    [
        ("nr", "/video/rate_bps", 3000, 3e6, "kbit/s"),
        ("edge", "/video/rate_bps", 30, 3e6, "Mbit/s"),
        ("nr", "/video/camera_rates_bps", [2e6, 2e6, 4000, 2e6, 2e6], [2e6] * 5, "kbit/s"),
        ("nr", "/video/rate_margin_bps", 0.02, 0, "a share"),
        ("nr", "/video/segment_s", 40, 0.04, "milliseconds"),
        ("nr", "/video/packet_bytes", 12_000, 1500, "bits"),
        ("edge", "/radio/slot_s", 0.5, 0.01, "milliseconds"),
        ("nr", "/radio/max_power_w", 40_000, 320, "milliwatts"),
        ("nr", "/radio/max_power_dbm", 80, 49, "watts"),
        ("nr", "/radio/reference_power_dbm", 200, 53, "watts"),
        ("nr", "/radio/noise_dbm", 94, -94, "minus"),
        ("nr", "/radio/noise_w", 94, 4e-13, "dBm"),
        ("edge", "/radio/noise_dbm", -174, -104, "one hertz"),
        ("nr", "/radio/snr_gap_db", -6, 6, "positive"),
        ("nr", "/radio/doppler_hz", 3500, 970, "carrier"),
        ("nr", "/radio/report_period_s", 5, 0.32, "milliseconds"),
        ("nr", "/radio/report_delay_s", 6, 0.006, "milliseconds"),
        ("nr", "/radio/nr/active_power_w", 55_000, 900, "milliwatts"),
        ("nr", "/radio/nr/amplifier_slope", 0.25, 4, "efficiency"),
        ("nr", "/server/synthesis_energy_j", 4, 4e-3, "8,000 W"),
        ("nr", "/server/energy_budget_j", 60, 1e9, "watts"),
        ("nr", "/user_defaults/synthesis_energy_j", 0.75, 7.5e-4, "millijoules"),
        ("nr", "/users/2/energy_budget_j", 2, 1e-3, "watts"),
        ("nr", "/users/1/channel", {"rayleigh": {"mean_snr_db": -95}}, {"snr_db": [-1000]}, "received power"),
        ("nr", "/users/1/channel", {"snr_db": [30, 100]}, {"snr_db": [15, 20]}, "linear"),
    ],
)
def test_a_slip_is_named_with_its_field_and_what_was_meant_is_quiet(family, pointer, slip, meant, word):
    warning = warnings(changed(family, pointer, slip))[0]
    assert warning.startswith(pointer)
    assert word in warning
    assert warnings(changed(family, pointer, meant)) == ()


def test_a_rate_and_a_band_in_millions_are_both_named_unless_the_units_are_normalised():
    request = steady_cell(video={"cameras": 2, "subdivisions": 2, "rate_bps": 1})
    request["radio"]["bandwidth_hz"] = 1
    assert [warning.split()[0] for warning in warnings(request)] == ["/video/rate_bps", "/radio/bandwidth_hz"]
    request["radio"]["noise_w"] = 1
    assert warnings(request) == ()


def test_the_tables_of_mcs_and_cqi_must_pair():
    request = changed("nr", "/radio/nr/mcs_table", 1)
    assert "Give cqi_table 1" in warnings(request)[0]
    request["radio"]["cqi_table"] = 1
    assert warnings(request) == ()


def test_no_example_or_scenario_gets_a_warning():
    requests = [example.request for example in examples().values()]
    requests += [scenario(family, 30) for family in get_args(Family)]
    assert [warning for request in requests for warning in warnings(request)] == []


def test_a_plan_and_its_simulation_carry_the_warning():
    request = steady_cell()
    request["radio"]["slot_s"] = 0.5
    plan = viewcast.solve_energy(request)
    for answer in (plan, viewcast.evaluate(request, plan), viewcast.simulate(request, plan, slots=10)):
        assert answer.warnings == list(warnings(request)) != []
