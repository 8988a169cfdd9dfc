import math
import pickle

import pytest

from tests.support.bodies import REMOVED, cell_of, refusal, small
from viewcast.schemas.parsing import MAX_REPORTED


def test_numbers_in_quotes_and_numeric_ids_read_as_clean_ones():
    cell = cell_of(small({"/video/cameras": "5", "/video/rate_bps": " 1.5e6 ", "/users/1/id": 70}))
    assert (cell.grid.cameras, cell.rate_bps, cell.user_ids) == (5, 1.5e6, ("u1", "70", "u3"))


@pytest.mark.parametrize(
    "value",
    [math.nan, math.inf, "NaN", "-Infinity", True, None, "ten", [1], 10**400],
    ids=lambda value: str(value)[:9],
)
@pytest.mark.parametrize(
    "pointer", ["/video/cameras", "/video/rate_bps", "/users/2/view", "/user_defaults/channel/gains/1"]
)
def test_what_is_no_finite_number_is_refused_at_its_field(pointer, value):
    error = refusal(small({pointer: value}))
    assert error.pointer == pointer
    assert "number from" in error.detail


@pytest.mark.parametrize(
    ("value", "cause"),
    [(None, "required"), (REMOVED, "required"), (math.nan, "number from"), (True, "number from")],
)
def test_the_slot_length_must_be_a_number_on_the_papers_link(value, cause):
    error = refusal(small({"/radio/slot_s": value}))
    assert error.pointer == "/radio/slot_s"
    assert cause in error.detail


@pytest.mark.parametrize(
    ("pointer", "nearest"),
    [
        ("/user", "users"),
        ("/radio/bandwith_hz", "bandwidth_hz"),
        ("/radio/noise", "noise_w"),
        ("/users/1/View", "view"),
        ("/solver/time_limit", "time_limit_s"),
        ("/user_defaults/channel/gain_db", "gains_db"),
    ],
)
def test_an_unknown_field_gets_the_nearest_name(pointer, nearest):
    error = refusal(small({pointer: 1}))
    assert error.pointer == pointer
    assert error.detail.endswith(f"Did you mean {nearest}?")


def test_a_field_like_no_other_gets_the_list():
    assert "synthesis_energy_j, energy_budget_j" in refusal(small({"/server/zzz": 1})).detail


def test_a_negative_gain_suggests_decibels():
    error = refusal(small({"/users/0/channel": {"gains": [1e-9, -100]}}))
    assert error.pointer == "/users/0/channel/gains/1"
    assert "gains_db" in error.detail


def test_a_choice_lists_its_options():
    assert "'exhaustive'" in refusal(small({"/solver/method": "fast"})).detail


def test_every_faulty_field_is_reported_also_across_processes():
    error = pickle.loads(pickle.dumps(refusal(small({"/video/cameras": 1, "/video/rate_bps": REMOVED}))))
    assert [fault.pointer for fault in error.faults] == ["/video/cameras", "/video/rate_bps"]


def test_a_flood_of_faults_is_cut_short():
    assert len(refusal(small({"/users": [{"view": "x"}] * 1000})).faults) == MAX_REPORTED


@pytest.mark.parametrize("name", ["", "x" * 129, "\ud800", True, ["a"]], ids=lambda name: ascii(name)[:9])
def test_an_id_is_short_text(name):
    error = refusal(small({"/users/0/id": name}))
    assert error.pointer == "/users/0/id"
    assert len(error.detail.encode()) < 200


def test_a_huge_key_is_not_echoed():
    error = refusal(small({"/" + "k" * 100_000: 1}))
    assert len(error.pointer + error.detail) < 1000
