import math
import re

import pytest

from tests.support.bodies import cell_of
from tests.support.cells import independent, plain_cell, plan_of
from viewcast.model.selection import Selection
from viewcast.operations.scenarios import scenario


@pytest.mark.parametrize("policy", ["auto", "fixed", "tracking"])
def test_the_256qam_ceiling_is_checked_state_by_state(policy):
    # Half of the slots are silent, so 5 bit/s/Hz on average is 10 in the others, of which 7.4063 are carried.
    cell = plain_cell([0], independent([0, 1]), nats=5 * math.log(2))
    (warning,) = (
        text for text in plan_of(cell, Selection.direct(cell), policy=policy).warnings if "256QAM" in text
    )
    assert int(re.search(r"lose (\d+)%", warning)[1]) == pytest.approx(26, abs=1)
    assert "radio.nr" in warning


def test_a_strong_user_with_rate_to_spare_gets_no_warning():
    cell = plain_cell([0, 0], independent([1, 2], [1e6]), nats=2)
    assert plan_of(cell).warnings == ()


def test_a_finished_search_explains_a_wide_gap():
    plan = plan_of(cell_of(scenario("macro", 6)), policy="fixed")
    assert plan.stopped_by == "finished" and plan.gap > 0.05
    assert any("proven gap" in text and "solver.policy" in text for text in plan.warnings)
