import pytest

import viewcast

CQI = {"column": "dl_cqi", "kind": "cqi"}


@pytest.fixture
def logs(tmp_path):
    (tmp_path / "a.csv").write_text("time,dl_cqi\n0,9\n1,9\n2,12\n")
    (tmp_path / "b.csv").write_text("time,dl_cqi\n0,7\n1,10\n2,10\n")
    return sorted(tmp_path.glob("*.csv"))


def test_a_file_for_each_user_becomes_a_plan(solver, logs):
    log = solver.read_log(logs, **CQI)
    assert log.channels == {"a": {"cqi": [9, 12], "counts": [2, 1]}, "b": {"cqi": [7, 10], "counts": [1, 2]}}
    plan = solver.solve_energy(log.to_request(viewcast.scenario("nr", 9), {"b": 3, "a": 1}))
    assert plan.selection == {"a": [1], "b": [3]}


def test_joined_logs_replace_the_channels_of_a_cell_which_stays_as_it_was(solver, logs):
    cell = viewcast.scenario("edge", 5)
    cell["radio"]["reference_power_dbm"] = 20
    request = solver.read_log(logs, **CQI, time="time").to_request(cell, [1, 2])
    assert sorted(request["joint_channel"]["cqi"]) == [[9, 7], [9, 10], [12, 10]]
    assert solver.solve_energy(request).t.shape[0] == 3
    assert len(cell["users"]) == 5 and "channel" in cell["user_defaults"]


def test_each_way_to_give_a_log(solver, logs):
    content = logs[0].read_bytes()
    for given, name in ((logs[0], "a"), (str(logs[0]), "a"), ({"c.csv": content}, "c"), (content, "dl_cqi")):
        assert solver.read_log(given, **CQI).channels == {name: {"cqi": [9, 12], "counts": [2, 1]}}
    log = solver.read_log(b"x,y\n3,4\n3,4\n", column=["x", "y"], kind="cqi", by=None)
    assert (log.user_ids, log.joint_channel["cqi"]) == (["x", "y"], [[3, 4]])


def test_a_warning_is_issued_at_the_callers_line(solver, logs):
    with pytest.warns(viewcast.LogWarning, match="merged") as caught:
        solver.read_log(logs, **CQI, levels=1)
    assert caught[0].filename == __file__


def test_bad_input_names_its_cause(solver, logs):
    for files, options, cause in (
        ([], {}, "at least one log"),
        (logs[0].with_name("none.csv"), {}, r"none\.csv"),
        ([3], {}, "not as int"),
        (logs, {"colum": "x"}, "no option"),
        (logs, {"column": "snr"}, "dl_cqi"),
    ):
        with pytest.raises(viewcast.InputError, match=cause):
            solver.read_log(files, **CQI | options)
    with pytest.raises(viewcast.InputError) as raised:
        solver.read_log(logs, **CQI, levels=0)
    assert raised.value.pointer == "/levels"


@pytest.mark.parametrize(
    ("views", "cause"), [([1], "2 users"), ({"a": 1}, '"b"'), (dict.fromkeys("abc", 1), '"c"')]
)
def test_views_must_match_the_users(logs, views, cause):
    with pytest.raises(viewcast.InputError, match=cause):
        viewcast.read_log(logs, **CQI).to_request({}, views)
