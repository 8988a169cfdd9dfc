import hashlib

import orjson
import pytest

from tests.support.bodies import REMOVED, changed, small
from tests.support.nr_cells import SLOTTED
from viewcast.operations.context import Context
from viewcast.operations.formats import FOLDER, FORMAT, format_of
from viewcast.operations.scenarios import scenario
from viewcast.operations.searches import check_job


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"/solver": {"method": "dc", "warm_start": {"u1": [1, 2.5]}, "time_limit_s": None}},
        {"/users/0/channel": {"cqi": [0, 7.5], "counts": [1, 2]}, "/radio/reference_power_dbm": 30},
        {"/joint_channel": {"gains": [[1e-9, 1e-9, 0]]}},
    ],
)
def test_a_request_that_the_first_release_reads_is_format_1(changes):
    assert format_of(small(changes)) == 1


@pytest.mark.parametrize(
    "changes",
    [
        {"/radio/nr": {}},
        {"/radio/doppler_hz": None},
        {"/video/segment_s": 1},
        {"/users/2/drop_cost_j": 1},
        {"/user_defaults/drop_cost_j": 1},
        {"/users/1/channel": {"law": "rayleigh"}},
        {"/users/1/channel": "rayleigh"},
        {"/users/1/channel": {"gains": [1e-9, -1, 1e-8]}},
        {"/solver/warm_start": {"u1": []}},
        {"/solver/method": "another"},
        {"/radio/cqi_table": 3},
        {"/radio/slot_s": REMOVED},
    ],
)
def test_any_other_field_value_or_omission_makes_it_later(changes):
    assert format_of(small(changes)) > 1


def test_a_job_gets_the_format_of_its_request():
    requests = (scenario("edge", 2), changed(scenario("edge", 2), {"/solver/warm_start": {"gone": []}}))
    assert [check_job(Context(), "energy", orjson.dumps(one)).format for one in requests] == [1, 2]
    assert FORMAT >= 3


@pytest.mark.parametrize("family", ["nr", "macro"])
def test_a_request_that_the_second_release_reads_is_format_2_at_most(family):
    assert format_of(changed(scenario(family, 3), {"/user_defaults/drop_cost_j": 1})) == 2


@pytest.mark.parametrize("pointer", SLOTTED)
def test_tdd_camera_rates_and_packets_each_make_format_3(pointer):
    assert format_of(changed(scenario("nr", 3), {pointer: SLOTTED[pointer]})) == 3


@pytest.mark.parametrize(("number", "digest"), [(1, "629844dd050fbb28"), (2, "103a42357e898667")])
def test_the_schema_of_a_released_format_never_changes(number, digest):
    assert hashlib.sha256((FOLDER / f"{number}.json").read_bytes()).hexdigest()[:16] == digest
