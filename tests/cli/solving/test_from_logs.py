import json

import pytest

from tests.support.steady_cell import steady_cell
from viewcast.cli.log_options import LogFlags
from viewcast.cli.solving.from_logs import request_from_logs

# At 20 dBm and the steady cell's noise, 10 dB is its gain of 1e-10.
POWER = ("--reference-power-dbm", 20)


@pytest.fixture
def logs(tmp_path):
    def write(**snrs):
        for name, snr in snrs.items():
            (tmp_path / f"{name}.csv").write_text(f"t,ul_sinr,dl_snr\n0,1,{snr}\n1,2,{snr}\n")
        return ["--logs", *(tmp_path / f"{name}.csv" for name in snrs)]

    return write


def plan_of(viewcast, *arguments, stdin=b""):
    outcome = viewcast("solve", "energy", *arguments, "--json", stdin=stdin)
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


@pytest.mark.parametrize("joining", [[], ["--time", "t"]])
def test_logs_go_to_the_users_of_their_names(viewcast, logs, joining):
    by_hand = steady_cell()
    for user, gain in zip(by_hand["users"], (1e-9, 1e-10, 1e-11), strict=True):
        user["channel"] = {"gains": [gain]}
    plan = plan_of(viewcast, *logs(right=0, left=20, mid=10), *POWER, *joining, stdin=steady_cell())
    expected = plan_of(viewcast, stdin=by_hand)
    for field in ("energy_j", "mean_time_s"):
        found, wanted = ([sent[field] for sent in own["transmissions"]] for own in (plan, expected))
        assert found == pytest.approx(wanted, rel=1e-4)


def test_logs_of_other_names_go_in_order(viewcast, logs, tmp_path):
    (tmp_path / "cell.json").write_text(json.dumps(steady_cell()))
    outcome = viewcast("solve", "energy", tmp_path / "cell.json", *logs(a=10, b=10, c=10), *POWER)
    assert outcome.out.startswith("Optimal plan: 4 mJ a slot")
    assert "left has a, mid has b, right has c" in outcome.err


def test_a_request_without_users_gets_one_for_each_log_on_a_service(viewcast, logs, server):
    flags = ("--views", "1,1.5,2", "--url", server.url)
    plan = plan_of(viewcast, "-", *logs(a=10, b=10, c=10), *POWER, *flags, stdin=steady_cell(users=[]))
    assert [(user["id"], user["view"]) for user in plan["users"]] == [("a", 1), ("b", 1.5), ("c", 2)]
    assert plan["objective"] == pytest.approx(4e-3, rel=1e-4)


def test_logs_alone_are_planned_in_the_example_cell_and_the_plan_says_so(viewcast, logs):
    plan = plan_of(viewcast, *logs(a=10))
    # The middle camera for 0.1 s at 1.859 bit/s/Hz, where 0.1 W gives an SNR of 10.
    assert plan["objective"] == pytest.approx(0.1 * 0.01 * (2**1.859 - 1), rel=1e-4)
    assert "example cell" in plan["warnings"][0] and "20 dBm" in plan["warnings"][0]


@pytest.mark.parametrize(
    ("names", "flags", "complaint"),
    [
        (["a", "b"], POWER, "The logs hold 2 users"),
        (["left", "mid", "other"], POWER, 'no user "other"'),
        (["left", "mid"], (*POWER, "--time", "t"), "a log for each"),
        (["left"], (), "/radio/reference_power_w"),
        (["left"], ("-", "--views", "1,x"), "--views as numbers"),
        ([], ("--by", "rnti"), "--by goes with logs"),
    ],
)
def test_logs_that_do_not_fit_the_request_are_refused(viewcast, logs, names, flags, complaint):
    given = logs(**dict.fromkeys(names, 10)) if names else []
    outcome = viewcast("solve", "energy", *flags, *given, stdin=steady_cell())
    assert outcome.code == 2
    assert complaint in outcome.err


def test_the_nr_link_keeps_more_levels_of_a_log(tmp_path):
    log = tmp_path / "ue.csv"
    log.write_text("cqi\n" + "".join(f"{cqi}\n" for cqi in range(1, 16)))
    flags = LogFlags(**dict.fromkeys(LogFlags.__annotations__) | {"column": ["cqi"], "kind": "cqi"})
    for radio, levels in (({}, 8), ({"nr": {"subcarrier_khz": 30, "prbs": 106}}, 15)):
        (cell := tmp_path / "cell.json").write_text(json.dumps({"radio": radio}))
        request = json.loads(request_from_logs("energy", str(cell), [str(log)], flags, "1", None)[0])
        assert len(request["users"][0]["channel"]["cqi"]) == levels
