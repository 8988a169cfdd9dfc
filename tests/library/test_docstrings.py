"""`help` is enough to use each call of the library, and the reference page is made of the same text."""

import doctest
import inspect
import re
import runpy
from typing import get_args

import pytest

import viewcast
from tests.support.manual import DOCUMENTED_URL
from tests.support.service import ROOT
from viewcast.library.comparison import StationOptions
from viewcast.schemas.live.cell import LiveCellRequest
from viewcast.schemas.live.slots import AllocateRequest
from viewcast.schemas.request.cell import CellRequest
from viewcast.schemas.simulation.comparison import CompareRequest
from viewcast.schemas.simulation.playback import SimulateRequest
from viewcast.schemas.simulation.station import StationBody

FUNCTIONS = {name: call for name in viewcast.__all__ if inspect.isfunction(call := getattr(viewcast, name))}
CLASSES = {name: getattr(viewcast, name) for name in ("Plan", "Controller", "Station", "Client")}
METHODS = {
    f"{owner}.{name}": call
    for owner in (*CLASSES, "Scheduler", "RemoteCell", "Log", "UserList")
    for name, call in inspect.getmembers(getattr(viewcast, owner), inspect.isfunction)
    if not name.startswith("_")
}
CALLS = FUNCTIONS | CLASSES | METHODS | {"Scheduler": viewcast.Scheduler}
PAGE = (ROOT / "docs/reference/python.md").read_text()


def arguments_of(call):
    """Return a call's parameters by name. `**options: Unpack[...]` stands for each of its keys."""
    arguments = {}
    for name, parameter in inspect.signature(call).parameters.items():
        unpacked = get_args(parameter.annotation) if parameter.kind == parameter.VAR_KEYWORD else ()
        arguments |= unpacked[0].__annotations__ if unpacked else {name: parameter.annotation}
    arguments.pop("self", None)
    return arguments


def test_every_call_types_and_describes_each_argument():
    assert [
        (name, argument)
        for name, call in CALLS.items()
        for argument, kind in arguments_of(call).items()
        if kind is inspect.Parameter.empty
        or not re.search(rf"`{argument}`|^    (\w+, )*{argument}(, \w+)*:", inspect.getdoc(call), re.M)
    ] == []


@pytest.mark.parametrize(
    "name",
    [
        *FUNCTIONS,
        *("Plan", "Controller", "Controller.step", "Station", "Scheduler.allocate", "Scheduler.grants"),
        pytest.param("Client", marks=pytest.mark.slow),
    ],
)
def test_the_example_of_a_call_runs(name, request):
    text = inspect.getdoc(CALLS[name])
    if DOCUMENTED_URL in text:
        text = text.replace(DOCUMENTED_URL, request.getfixturevalue("server").url)
    example = doctest.DocTestParser().get_doctest(text, {"viewcast": viewcast}, name, None, 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    assert tried and not failed


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("simulate", SimulateRequest.model_fields.keys() - CellRequest.model_fields.keys()),
        ("compare", CompareRequest.model_fields.keys() - LiveCellRequest.model_fields.keys()),
        ("Scheduler.allocate", AllocateRequest.model_fields.keys()),
    ],
)
def test_a_call_names_every_field_of_its_route(name, fields):
    assert fields - arguments_of(CALLS[name]).keys() <= {"policy", "state"}


def test_a_station_names_every_condition_with_its_default():
    stated = re.findall(r"^    (\w+): .*, ([\d.]+) by default", inspect.getdoc(viewcast.Station), re.M)
    assert {name: float(default) for name, default in stated} == StationBody().model_dump()
    assert StationOptions.__annotations__.keys() == StationBody.model_fields.keys()


def test_a_client_takes_the_arguments_that_the_package_does():
    shared = FUNCTIONS.keys() & vars(viewcast.Client).keys()
    assert FUNCTIONS.keys() - shared == {"scenario", "read_users"}
    for name in shared:
        assert arguments_of(METHODS[f"Client.{name}"]) == arguments_of(FUNCTIONS[name]), name


def test_the_reference_page_is_current():
    made = runpy.run_path(str(ROOT / "scripts/python-reference"))["page"]()
    assert made == PAGE, "Run scripts/python-reference."


def test_the_reference_page_has_every_name_and_every_attribute_of_an_answer():
    for name in viewcast.__all__:
        assert getattr(viewcast, name).__name__ == name
        assert re.search(rf"^(###|-) `{name}`", PAGE, re.M), name
    for name in ("Plan", "Simulation", "Capacity", "Comparison", "Log"):
        section = PAGE.split(f"### `{name}`")[1].split("\n#")[0]
        attributes = re.findall(r"self\.([a-z]\w*)", inspect.getsource(getattr(viewcast, name).__init__))
        assert attributes and [each for each in attributes if f"`{each}`" not in section] == []
