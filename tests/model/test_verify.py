from dataclasses import replace

import numpy as np
import pytest

from tests.support.cells import independent, limited, on_budget, plain_cell, plan_of
from viewcast.errors import VerificationError
from viewcast.model.selection import Selection
from viewcast.model.verify import verify


def solved(users, **options):
    cell = plain_cell(np.arange(users) % 2 * 2, independent(*[[1, 3]] * users))
    return plan_of(cell, Selection.direct(cell), **options).solution


def with_allocation(solution, **changes):
    return replace(solution, allocation=replace(solution.allocation, **changes))


def with_schedule(solution, **factors):
    schedule = solution.allocation.schedule
    changes = {name: getattr(schedule, name) * factor for name, factor in factors.items()}
    return with_allocation(solution, schedule=replace(schedule, **changes))


FAULTS = {
    "overfilled": lambda s: with_schedule(s, time_s=1 + 1e-7),
    "stated energy": lambda s: with_schedule(s, power_w=1 - 1e-7),
    "not a number": lambda s: with_schedule(s, power_w=np.nan),
    "not the cell's": lambda s: with_schedule(s, gains=2),
    "stated rate": lambda s: with_allocation(s, rates_bps=s.allocation.rates_bps * 1.001),
    "gets only": lambda s: replace(s, cell=replace(s.cell, rate_margin_bps=1e-7)),
    "power limit": lambda s: replace(s, cell=limited(s.cell, s.allocation.schedule.power_w.max() * 0.999)),
    "budget": lambda s: replace(s, cell=on_budget(s.cell, s.server_j * 0.999)),
    "cannot show": lambda s: replace(s, cell=replace(s.cell, wanted=np.array([0, 3]))),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_broken_constraint_is_caught(fault):
    with pytest.raises(VerificationError, match=fault):
        verify(FAULTS[fault](solved(2)))


def test_a_fixed_plan_without_a_schedule_is_recomputed_from_the_marginals():
    solution = solved(14, policy="fixed")
    rule = replace(solution.allocation.rule, power_w=solution.allocation.rule.power_w * 0.999)
    with pytest.raises(VerificationError, match="stated rate"):
        verify(with_allocation(solution, rule=rule, energy_j=rule.time_s * rule.power_w))


def test_a_tracking_plan_counts_its_error_against_the_budget():
    solution = solved(14, policy="tracking")
    with pytest.raises(VerificationError, match="budget"):
        verify(replace(solution, cell=on_budget(solution.cell, solution.allocation.transmission_j)))
