import json
import re

import pytest

from tests.support.steady_cell import steady_cell, underpowered_cell
from viewcast.operations.examples import examples

NR_CELL = examples()["nr-cell"].request


@pytest.fixture
def files(client, tmp_path):
    """Returns the names of a request's file and of its plan's."""

    def write(request):
        (tmp_path / "cell.json").write_text(json.dumps(request))
        (tmp_path / "plan.json").write_bytes(client.post("/v1/solve/energy", json=request).content)
        return tmp_path / "cell.json", tmp_path / "plan.json"

    return write


def test_it_answers_as_the_route_does_in_process_and_on_a_service(viewcast, client, server, files):
    cell, plan = files(NR_CELL)
    fields = {"slots": 3000, "seed": 4, "grant_slots": 50, "cqi_bias_db": 2}
    policy = json.loads(plan.read_text())["policy"]
    expected = client.post("/v1/simulate", json=NR_CELL | fields | {"policy": policy}).json()
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in fields.items()]
    for where in ([], ["--url", server.url]):
        assert json.loads(viewcast("simulate", cell, plan, "--json", *flags, *where).out) == expected


def test_by_default_an_nr_plan_shows_one_segments_grants_and_twenty_segments(viewcast, files, tmp_path):
    cell, plan = files(NR_CELL)
    outcome = viewcast("simulate", cell, "--plot", tmp_path / "run.svg", stdin=plan.read_bytes())
    assert "Grants of the first 1,000 slots" in outcome.out
    assert len(re.findall(r" [■x]{20}$", outcome.out, re.M)) == 11
    assert re.search(r"u5 +0 bit/s +20 +unserved", outcome.out)
    assert "MCS of the grant" in (tmp_path / "run.svg").read_text()


def test_a_plan_for_the_papers_link_shows_stalls(viewcast, files, tmp_path):
    cell, plan = files(steady_cell())
    assert viewcast("simulate", cell, plan).out.startswith("Nobody stalled\nPlayed 2,000 slots, or 200 s")
    weaker = steady_cell(user_defaults={"synthesis_energy_j": 1e-3, "channel": {"gains": [1e-11]}})
    outcome = viewcast("simulate", "-", plan, "--plot", tmp_path / "run.svg", stdin=weaker)
    assert outcome.out.startswith("3 of 3 users stalled")
    assert "video in the buffer" in (tmp_path / "run.svg").read_text()


def test_bad_input_is_refused_with_its_cause(viewcast, files):
    cell, plan = files(steady_cell())
    for arguments, stdin, cause in [
        (["-"], b"", "not both"),
        ([plan, cell], b"", "request first"),
        ([cell], b"<html>", "The plan is not JSON"),
        ([cell], b"[]", "must be a JSON object"),
        ([cell], {"detail": "Busy."}, "error answer: Busy."),
        (["-", plan], b"{", "The request cannot be read"),
        ([cell, plan, "--grant-slots", 5], b"", "--grant-slots does not apply"),
        ([cell, plan, "--slots", 0], b"", "/slots"),
        (["-", plan], NR_CELL, "/radio/nr"),
    ]:
        outcome = viewcast("simulate", *arguments, stdin=stdin)
        assert (outcome.code, outcome.out) == (2, "")
        assert cause in outcome.err


def test_an_answer_without_a_plan_exits_with_3_and_the_reason(viewcast, files):
    outcome = viewcast("simulate", *files(underpowered_cell()))
    assert outcome.code == 3
    assert "power" in outcome.err
