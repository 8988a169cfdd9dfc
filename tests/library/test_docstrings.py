"""`help` is enough to use each call of the library."""

import doctest
import inspect
import re

import pytest

import viewcast
from viewcast.library.log import LogOptions
from viewcast.schemas.live.slots import AllocateRequest
from viewcast.schemas.request.cell import CellRequest
from viewcast.schemas.simulation.playback import SimulateRequest

FUNCTIONS = {name: call for name in viewcast.__all__ if inspect.isfunction(call := getattr(viewcast, name))}
CALLS = FUNCTIONS | {"allocate": viewcast.Scheduler.allocate, "grants": viewcast.Scheduler.grants}
CALLS |= {name: getattr(viewcast, name) for name in ("Plan", "Controller", "Station")}
CALLS["step"] = viewcast.Controller.step


@pytest.mark.parametrize("name", CALLS)
def test_a_call_describes_each_argument_and_its_example_runs(name):
    text = inspect.getdoc(CALLS[name])
    arguments = inspect.signature(CALLS[name]).parameters.keys() - {"self"}
    if "options" in arguments:
        arguments = arguments - {"options"} | LogOptions.__annotations__.keys()
    assert {argument for argument in arguments if not re.search(rf"\b{argument}[`:,]", text)} == set()
    example = doctest.DocTestParser().get_doctest(text, {"viewcast": viewcast}, name, None, 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    assert tried and not failed


@pytest.mark.parametrize(
    ("call", "fields"),
    [
        (viewcast.simulate, SimulateRequest.model_fields.keys() - CellRequest.model_fields.keys()),
        (viewcast.Scheduler.allocate, AllocateRequest.model_fields.keys()),
    ],
)
def test_a_call_names_every_field_of_its_route(call, fields):
    assert fields - inspect.signature(call).parameters.keys() <= {"policy", "state"}
