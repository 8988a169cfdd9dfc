from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from tests.support.steady_cell import steady_cell
from viewcast.library.display.plan_picture import draw_plan, place_users, save_plan_picture
from viewcast.operations.scenarios import scenario


@pytest.fixture(scope="module")
def solved(client):
    return lambda request: client.post("/v1/solve/energy", json=request).json()


def test_each_user_is_joined_to_what_it_receives_and_synthesis_is_dashed(solved):
    links = draw_plan(solved(steady_cell())).axes[0].patches
    drawn = {(*link.get_path().vertices[[0, -1], 0], link.get_linestyle() != "-") for link in links}
    assert drawn == {(1, 1, False), (2, 2, False), (1, 1.5, True), (2, 1.5, True)}


@pytest.mark.parametrize(("users", "subdivisions"), [(10, 5), (1000, 5), (1000, 50)])
def test_every_user_is_drawn_once_and_no_label_hides_another(solved, users, subdivisions):
    solver = {"method": "user-synthesis", "policy": "fixed"}
    plan = solved(scenario("edge", users, subdivisions=subdivisions) | {"solver": solver})
    drawn = [user["id"] for node in place_users(plan) for user in node.users]
    assert sorted(drawn) == sorted(f"u{number + 1}" for number in range(users))
    figure = draw_plan(plan)
    FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) > 10
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize("name", [r"$\bad{$", "$x^2$", "李"])
def test_an_id_is_never_read_as_mathtext(solved, tmp_path, name):
    save_plan_picture(solved(steady_cell(name)), tmp_path / "plan.svg")
    drawing = (tmp_path / "plan.svg").read_text()
    assert f"<!-- {name} -->" in drawing
    assert "Oblique" not in drawing
