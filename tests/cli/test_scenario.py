import json
import re
from typing import get_args

import pytest

from viewcast.operations.scenarios import Family, scenario


@pytest.mark.parametrize("family", get_args(Family))
def test_the_command_prints_the_seeded_request_of_every_family(viewcast, family):
    printed = viewcast("scenario", family, "--users", 4, "--seed", 7).out
    assert json.loads(printed) == scenario(family, 4, seed=7)


def test_it_offers_no_other_family(viewcast):
    outcome = viewcast("scenario", "other", "--users", 4)
    assert outcome.code == 2
    assert re.findall(r"'(\w+)'", outcome.err.partition("is not one of")[2]) == list(get_args(Family))
