import csv
import statistics
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from viewcast.cli import cli
from viewcast.cli.experiments import design
from viewcast.cli.experiments.design import CellSetting, ExperimentDesign, ExperimentTrial
from viewcast.cli.experiments.points import ExperimentResults
from viewcast.cli.experiments.runner import run_experiments
from viewcast.cli.experiments.trials import TimedRun, run_trial
from viewcast.errors import InputError

pytestmark = pytest.mark.slow

TINY = ExperimentDesign(
    (2, 3),
    (1.0,),
    (2,),
    draws=2,
    dc_draws={2: 1},
    search_draws=1,
    limit_s=60,
    search_limits_s=dict.fromkeys(design.EXACT_SEARCHES, 0.5),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("experiments") / "new"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(design, "QUICK", TINY)
        result = CliRunner().invoke(cli, ["experiments", "--out", str(out), "--quick", "--seed", "1"])
    assert result.exit_code == 0, result.output
    return out


def rows(folder, name, **wanted):
    with (folder / name).open() as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def test_every_figure_is_written(folder):
    names = ["exact", "energy-paper", "energy-edge", "utility-paper", "utility-edge"]
    assert all((folder / f"{name}.png").read_bytes().startswith(b"\x89PNG") for name in names)


def test_no_method_beats_auto_on_the_same_draws(folder):
    for name, sign in (("energy.csv", 1), ("utility.csv", -1)):
        points = rows(folder, name)
        assert {point["method"] for point in points} == {"auto", "dc", "server-synthesis", "user-synthesis"}
        assert all(
            sign * (float(point["objective"]) / float(point["optimum"]) - 1) > -2e-4 for point in points
        )


def test_a_point_is_the_mean_of_as_many_runs_as_it_says(folder):
    place = {"family": "edge", "users": "2", "method": "user-synthesis"}
    runs = {
        run["draw"]: float(run["objective"]) for run in rows(folder, "runs.csv", problem="energy", **place)
    }
    means = {point["draws"]: float(point["objective"]) for point in rows(folder, "energy.csv", **place)}
    assert means == {"1": runs["0"], "2": statistics.fmean(runs.values())}


def test_a_run_is_repeated_by_its_seed_and_draw(folder):
    [run] = run_trial(ExperimentTrial("auto", 1, (CellSetting("edge", "energy", users=3),), 60), seed=1)
    [row] = rows(folder, "runs.csv", family="edge", problem="energy", users="3", method="auto", draw="1")
    assert float(row["objective"]) == pytest.approx(run.objective, rel=1e-9)


def test_algorithm_1_as_printed_is_within_1_percent_of_auto():
    setting = CellSetting("edge", "energy", users=3, subdivisions=2)
    [printed], [best] = (
        run_trial(ExperimentTrial(method, 0, (setting,), 60), 0) for method in ("algorithm-1", "auto")
    )
    assert printed.finished
    assert printed.objective == pytest.approx(best.objective, rel=0.01)


def test_a_search_goes_no_further_than_its_time_limit_allows():
    growing = tuple(CellSetting("edge", "energy", users) for users in (9, 10))
    assert [run.finished for run in run_trial(ExperimentTrial("algorithm-1", 0, growing, 0.05), 0)] == [False]


def test_a_search_has_a_time_only_where_most_draws_finished():
    def runs(users, method, finished):
        setting = CellSetting("edge", "energy", users)
        return [
            TimedRun(setting, method, draw, "feasible", draw < finished, 1.0, 1.0 + draw) for draw in range(3)
        ]

    searched = runs(2, "exhaustive", 2) + runs(3, "exhaustive", 1) + runs(2, "auto", 3) + runs(3, "auto", 3)
    searched += [replace(run, setting=replace(run.setting, family="paper")) for run in searched]
    points = ExperimentResults(replace(TINY, dc_draws={}, search_draws=3), searched).exact()
    times = {(point.setting.users, point.median_cpu_s) for point in points if point.method == "exhaustive"}
    assert times == {(2, 2.0)}


def test_a_folder_that_cannot_be_made_is_refused_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write"):
        run_experiments(TINY, 0, tmp_path / "file" / "out", lambda *_: pytest.fail("work began"))
