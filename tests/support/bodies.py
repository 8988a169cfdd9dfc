"""Small requests, and ways to change and to read them."""

import copy

import pytest

from viewcast.errors import InputError
from viewcast.operations.scenarios import cell_request, scenario
from viewcast.operations.tasks import read_task

REMOVED = object()


def small(changes=None):
    """Three users at the cell edge with Q = 3. `changes` maps JSON Pointers to new values."""
    return changed(cell_request("edge", [1, 2, 3], subdivisions=3), changes or {})


def endless(time_limit_s):
    """A search that uses all of its time."""
    return scenario("mixed", 11) | {"solver": {"method": "exhaustive", "time_limit_s": time_limit_s}}


def changed(request, changes):
    request = copy.deepcopy(request)
    for pointer, value in changes.items():
        *steps, last = (int(step) if step.isdigit() else step for step in pointer.split("/")[1:])
        node = request
        for step in steps:
            node = node.setdefault(step, {}) if isinstance(node, dict) else node[step]
        if value is REMOVED:
            del node[last]
        else:
            node[last] = value
    return request


def cell_of(request, problem="energy"):
    return read_task(problem, request).cell


def refusal(request, problem="energy"):
    with pytest.raises(InputError) as caught:
        read_task(problem, request)
    return caught.value
