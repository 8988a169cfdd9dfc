"""The folder app/ is installed as `viewcast` alone, and stands beside another project's `app`."""

import ast
import os
import sys
from pathlib import Path

import pytest

import viewcast
from tests.support.installing import run
from tests.support.service import ROOT
from tests.support.steady_cell import steady_cell


def absolute_imports(folder):
    """Yield each file under a folder with each top-level package that it imports by name."""
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name.partition(".")[0]) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield file, node.module.partition(".")[0]


@pytest.fixture
def stranger(tmp_path):
    """The folder of another project, whose package `app` has modules named like Viewcast's."""
    (package := tmp_path / "stranger" / "app").mkdir(parents=True)
    (package / "__init__.py").write_text("OWNER = 'stranger'")
    for module in ("main", "errors", "cli", "service", "operations", "solvers"):
        (package / f"{module}.py").write_text("raise SystemExit('Viewcast ran the code of another project.')")
    return package.parent


def test_the_tests_run_the_code_of_this_checkout():
    assert Path(viewcast.__file__).resolve().parent == (ROOT / "app").resolve(), "Run: pip install -e ."


def test_imports_inside_the_package_are_relative():
    assert [file for file, package in absolute_imports("app") if package in ("app", "viewcast")] == []


@pytest.mark.parametrize("folder", ["tests", "benchmarks", "examples"])
def test_code_outside_the_package_imports_it_by_its_installed_name(folder):
    assert [file for file, package in absolute_imports(folder) if package == "app"] == []


@pytest.mark.slow
def test_the_wheel_does_not_hide_another_app(installed, stranger, tmp_path):
    names = {path.name for path in installed.folder.iterdir() if path.suffix != ".dist-info"}
    assert names == {"bin", "viewcast"}
    # With -S the checkout's editable install is not seen, so only the wheel can be `viewcast`.
    path = os.pathsep.join(map(str, (installed.folder, stranger, Path(pytest.__file__).parents[1])))
    program = "import viewcast, app; viewcast.Client; print(app.OWNER, viewcast.__path__[0])"
    printed = run(sys.executable, "-S", "-c", program, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path})
    assert printed.strip() == f"stranger {installed.folder / 'viewcast'}"


@pytest.mark.slow
def test_another_app_does_not_hide_the_wheel(installed, stranger, start_server, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    env = {"PYTHONPATH": f"{stranger}{os.pathsep}{installed.folder}", "VIEWCAST_WORKERS": "1"}
    service = start_server(command=[str(installed.folder / "bin" / "viewcast")], cwd=stranger, env=env)
    with viewcast.Client(service.url) as client:
        assert client.solve_energy(steady_cell()).objective == pytest.approx(4e-3)
        assert client.wait(client.submit_energy(steady_cell()), 120).objective == pytest.approx(4e-3)
    with service.client() as client:
        assert client.get("/web/js/main.js").status_code == 200
    assert '"logger": "viewcast.service.routes.' in service.log()
    program = f"import app, viewcast; print(app.OWNER, viewcast.solve_energy({steady_cell()}).status)"
    assert run(sys.executable, "-c", program, cwd=stranger, env=os.environ | env).split() == [
        "stranger",
        "optimal",
    ]
