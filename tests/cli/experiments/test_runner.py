import csv
import math
import statistics
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from viewcast.cli import cli
from viewcast.cli.experiments import design
from viewcast.cli.experiments.design import FULL, CellSetting, ExperimentDesign, ExperimentTrial
from viewcast.cli.experiments.points import ExperimentResults
from viewcast.cli.experiments.runner import run_experiments
from viewcast.cli.experiments.trials import TimedRun, run_trial
from viewcast.errors import InputError
from viewcast.operations.scenarios import scenario

PRINTED, EDGE = 1e-6, 1e-10
TINY = ExperimentDesign(
    users=(2, 3),
    sweep_users=(2, 3),
    zipf=(1.0,),
    subdivisions=(2,),
    draws=2,
    large_draws=1,
    dc_draws={2: 1},
    search_draws=1,
    limit_s=60,
    search_limits_s=dict.fromkeys(design.EXACT_SEARCHES, 0.5),
)


def invoke(out, flags):
    return CliRunner().invoke(cli, ["experiments", "--out", str(out), *flags.split()])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("experiments") / "new"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(design, "QUICK", TINY)
        result = invoke(out, "--quick --seed 1")
    assert result.exit_code == 0, result.output
    return out


def rows(folder, name, **wanted):
    with (folder / name).open() as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def one_run(method, setting, limit_s=60):
    [run] = run_trial(ExperimentTrial(method, 0, (setting,), limit_s), 0)
    return run


def server_synthesis_range_j(path_gain, users, seed):
    """Shannon's formula for all wanted views, as if everybody always had the good gain, or the bad one."""
    views = {user["view"] for user in scenario("paper", users, seed)["users"]}
    synthesis_j = 1e-3 * sum(view % 1 > 0 for view in views)
    received_j = 0.1 * 4.14e-14 * (2 ** (1.859 * len(views)) - 1)
    return [synthesis_j + received_j / (factor * path_gain) for factor in (1.5, 0.5)]


@pytest.mark.slow
def test_every_figure_is_written(folder):
    names = ["exact", "energy-paper", "energy-edge", "utility-paper", "utility-edge"]
    assert all((folder / f"{name}.png").read_bytes().startswith(b"\x89PNG") for name in names)


@pytest.mark.slow
def test_no_method_beats_auto_on_the_same_draws(folder):
    for name, sign in (("energy.csv", 1), ("utility.csv", -1)):
        points = rows(folder, name)
        assert {point["method"] for point in points} == {"auto", "dc", "server-synthesis", "user-synthesis"}
        assert all(
            sign * (float(point["objective"]) / float(point["optimum"]) - 1) > -2e-4 for point in points
        )


@pytest.mark.slow
def test_the_points_table_has_one_row_for_each_setting_and_method_with_its_statistics(folder):
    keys, solved = ("family", "problem", "users", "zipf", "subdivisions", "method"), {}
    for run in rows(folder, "runs.csv", finished="True"):
        solved.setdefault(tuple(run[key] for key in keys), []).append(float(run["objective"]))
    points = rows(folder, "points.csv")
    by_key = {tuple(point[key] for key in keys): point for point in points}
    assert len(by_key) == len(points) >= len(solved) > 50
    for key, values in solved.items():
        point = by_key[key]
        error = abs(values[0] - values[1]) / 2 if len(values) == 2 else math.nan
        assert [float(point[name]) for name in ("draws", "objective", "standard_error")] == pytest.approx(
            [len(values), statistics.fmean(values), error], nan_ok=True
        )
    assert max(float(point["worst_gap"]) for point in points if point["method"] == "auto") <= 1e-4


@pytest.mark.slow
def test_the_released_tables_keep_their_columns_and_rows(folder):
    setting = "family,problem,users,zipf,subdivisions"
    headers = {name: (folder / f"{name}.csv").read_text().split()[0] for name in ("runs", *design.FIGURES)}
    assert headers.pop("runs") == f"{setting},method,draw,status,finished,objective,cpu_s"
    assert set(headers.values()) == {
        f"{setting},axis,method,draws,objective,optimum,median_cpu_s,without_plan,unfinished"
    }
    assert {point["users"] for point in rows(folder, "energy.csv", axis="zipf")} == {"2"}
    place = {"family": "edge", "users": "2", "subdivisions": "5", "method": "user-synthesis"}
    runs = {
        run["draw"]: float(run["objective"]) for run in rows(folder, "runs.csv", problem="energy", **place)
    }
    points = rows(folder, "energy.csv", axis="users", **place)
    means = [(point["draws"], float(point["objective"])) for point in points]
    assert means == [("2", statistics.fmean(runs.values())), ("1", runs["0"])]


@pytest.mark.slow
def test_a_run_is_repeated_by_its_seed_and_draw(folder):
    [run] = run_trial(ExperimentTrial("auto", 1, (CellSetting(EDGE, "energy", users=3),), 60), seed=1)
    place = {"family": "edge", "problem": "energy", "users": "3", "subdivisions": "5"}
    [row] = rows(folder, "runs.csv", method="auto", draw="1", **place)
    assert float(row["objective"]) == pytest.approx(run.objective, rel=1e-9)


@pytest.mark.slow
def test_one_figure_is_drawn_with_the_given_users_draws_and_path_gain(tmp_path):
    flags = "--figure energy --users 6,3 --sweep-users none --path-gain 1e-13 --draws 3 --slow-draws 0"
    result = invoke(tmp_path, flags)
    assert result.exit_code == 0, result.output
    assert {file.name for file in tmp_path.iterdir()} == {"runs.csv", "points.csv", "energy-1e-13.png"}
    assert [(row["users"], row["method"]) for row in rows(tmp_path, "points.csv", draws="3")] == [
        (users, method) for users in "36" for method in design.FAST_METHODS
    ]
    runs = rows(tmp_path, "runs.csv", method="server-synthesis")
    assert len(runs) == 6
    for run in runs:
        least_j, most_j = server_synthesis_range_j(1e-13, int(run["users"]), int(run["draw"]))
        assert least_j < float(run["objective"]) < most_j


@pytest.mark.slow
def test_at_the_printed_path_gain_30_users_cost_less_than_with_either_baseline():
    setting = CellSetting(PRINTED, "energy", users=30)
    best, server, user = (one_run(method, setting).objective for method in design.FAST_METHODS)
    least_j, most_j = server_synthesis_range_j(PRINTED, 30, 0)
    phones_j = 2e-3 * sum(one["view"] % 1 > 0 for one in scenario("paper", 30)["users"])
    assert 100 * best < least_j < server < most_j
    assert best < phones_j < user < 1.001 * phones_j


@pytest.mark.slow
def test_algorithm_1_as_printed_is_within_1_percent_of_auto():
    setting = CellSetting(EDGE, "energy", users=3, subdivisions=2)
    printed = one_run("algorithm-1", setting)
    assert printed.finished
    assert printed.objective == pytest.approx(one_run("auto", setting).objective, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("users", [9, 13])  # too slow, and too many states
def test_a_search_goes_no_further_than_it_can(users):
    growing = tuple(CellSetting(EDGE, "energy", count) for count in (users, users + 1))
    assert [run.finished for run in run_trial(ExperimentTrial("algorithm-1", 0, growing, 0.05), 0)] == [False]


@pytest.mark.slow
def test_running_out_of_time_is_not_a_utility_of_0():
    run = one_run("dc", CellSetting(EDGE, "utility"), limit_s=0)
    assert not run.finished
    assert math.isnan(run.objective)


def test_a_search_has_a_time_only_where_most_draws_finished():
    def runs(users, method, finished):
        setting = CellSetting(EDGE, "energy", users)
        return [
            TimedRun(setting, method, draw, "feasible", draw < finished, 1.0, 1.0 + draw) for draw in range(3)
        ]

    searched = runs(2, "exhaustive", 2) + runs(3, "exhaustive", 1) + runs(2, "auto", 3) + runs(3, "auto", 3)
    points = ExperimentResults(replace(TINY, dc_draws={}, draws=3, search_draws=3), searched).exact(EDGE)
    [point] = [point for point in points if point.method == "exhaustive"]
    assert (point.setting.users, point.median_cpu_s) == (2, 2.0)
    assert math.isnan(point.objective)


@pytest.mark.parametrize(("fast", "slow"), [(None, None), (1, None), (None, 120), (4, 2)])
def test_auto_solves_every_cell_that_another_method_does_and_none_is_solved_twice(fast, slow):
    trials = FULL.with_draws(fast, slow).trials()
    solves = [(trial.method, setting, trial.draw) for trial in trials for setting in trial.settings]
    assert {("auto", setting, draw) for _, setting, draw in solves} <= set(solves)
    assert len(set(solves)) == len(solves)
    if slow:
        assert ("dc", CellSetting(EDGE, "utility", 25), slow - 1) in solves


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--users 5,x", '--users takes whole numbers .* "x" is not one'),
        ("--sweep-users 0", "--sweep-users takes whole numbers from 1"),
        ("--path-gain=-60", "not decibels"),
        ("--path-gain nan", "--path-gain takes linear gains"),
        ("--draws 2 --slow-draws 3", "may not exceed --draws"),
        ("--figure exact --slow-draws 0", "--slow-draws of 1 or more"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_is_written(tmp_path, flags, cause):
    with pytest.raises(InputError, match=cause):
        raise invoke(tmp_path / "out", flags).exception
    assert not (tmp_path / "out").exists()


def test_a_folder_that_cannot_be_made_is_refused_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write"):
        run_experiments(TINY, 0, tmp_path / "file" / "out", lambda *_: pytest.fail("work began"))
