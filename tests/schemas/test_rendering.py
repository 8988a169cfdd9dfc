import pytest

from viewcast.schemas.fields import Body
from viewcast.schemas.rendering import render_object, render_rows


class Point(Body):
    name: str
    height: float | None
    weight: float


def test_the_class_gives_the_keys_and_their_order():
    expected = [("name", "a"), ("height", None), ("weight", 2)]
    assert list(render_object(Point, weight=2, name="a").items()) == expected
    rows = render_rows(Point, 2, weight=[2, 3], height=None, name="ab")
    assert list(rows[0].items()) == expected
    assert rows[1] == {"name": "b", "height": None, "weight": 3}


def test_a_name_that_the_class_lacks_is_refused():
    with pytest.raises(TypeError, match="no field width"):
        render_object(Point, width=1)
    with pytest.raises(TypeError, match="no field width"):
        render_rows(Point, 0, width=[])


def test_a_column_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="shorter"):
        render_rows(Point, 2, name=["a"])
