import re
from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from viewcast.library.display.figures import view_colour
from viewcast.service.routes.pages import WEB

COLOURS = [view_colour(position) for position in range(7)]
# Dichromats confuse colours whose linear red and green have the same weighted mean.
RED_WEIGHTS = {"protanopia": 0.11, "deuteranopia": 0.29}


def test_the_page_and_the_pictures_give_views_the_same_colours():
    assert re.findall("#[0-9a-f]{6}", (WEB / "js/charts/colours.js").read_text()) == COLOURS


@pytest.mark.parametrize("red_weight", RED_WEIGHTS.values(), ids=RED_WEIGHTS)
def test_view_colours_differ_without_telling_red_from_green(red_weight):
    linear = np.array([to_rgb(colour) for colour in COLOURS]) ** 2.2
    seen = (linear @ [[red_weight, 0], [1 - red_weight, 0], [0, 1]]) ** (1 / 2.2)
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 0.15
