"""The cache of compiled kernels follows every kernel source."""

import ast
import importlib
import importlib.util
import inspect
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

from viewcast import compiled

CALLEE = "from app.compiled import kernel\n\n@kernel\ndef inner():\n    return {}\n"
CALLER = "from app.callee import inner, kernel\n\n@kernel\ndef outer():\n    return inner()\n"
CALL = "from app.caller import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
# Root may write anywhere. It compiles something first, as another user may be unable to read Python.
AS_ANOTHER_USER = (
    "import os, numba, numba.core.caching; numba.njit(lambda: 1)(); os.getuid() or os.setuid(54321); "
)


def test_a_caller_is_compiled_again_exactly_when_a_kernel_source_changes(tmp_path):
    package = tmp_path / "app"
    package.mkdir()
    shutil.copy(compiled.__file__, package)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def result_and_cache_hits():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": ""}
        command = [sys.executable, "-B", "-c", CALL]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (package / "callee.py").write_text(CALLEE.format(1))
    assert result_and_cache_hits() == ["1", "0"]
    (package / "plain.py").write_text("NO_KERNEL = True\n")
    assert result_and_cache_hits() == ["1", "1"]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert result_and_cache_hits() == ["2", "0"]


@pytest.mark.parametrize(("is_filled", "cache_hits"), [(True, "1"), (False, "0")])
def test_with_no_folder_to_write_to_a_kernel_runs_from_what_is_cached(is_filled, cache_hits):
    # Not under tmp_path, which only its owner may enter.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (package := folder / "app").mkdir()
        shutil.copy(compiled.__file__, package)
        (package / "__init__.py").touch()
        (package / "caller.py").write_text(CALLER)
        (package / "callee.py").write_text(CALLEE.format(1))
        places = {"NUMBA_CACHE_DIR": f"{name}/cache", "HOME": name, "XDG_CACHE_HOME": name, "PYTHONPATH": ""}

        def run(program):
            command = [sys.executable, "-B", "-c", program]
            return subprocess.check_output(command, cwd=folder, env=os.environ | places, text=True).split()

        if is_filled:
            run(CALL)
        for path in (folder, *folder.rglob("*")):
            path.chmod(0o555)
        before = set(folder.rglob("*"))
        assert run(AS_ANOTHER_USER + CALL) == ["1", cache_hits]
        assert set(folder.rglob("*")) == before


def test_kernels_use_nothing_of_the_package_from_outside_the_kernel_sources():
    root = Path(compiled.__file__).parent
    names = {
        ".".join(("viewcast", *file.relative_to(root).with_suffix("").parts)): file
        for file in compiled.kernel_sources()
    }
    checked = 0
    for name, file in names.items():
        imports = (node for node in ast.parse(file.read_text()).body if isinstance(node, ast.ImportFrom))
        outside = {
            alias.asname or alias.name
            for node in imports
            if node.level
            and importlib.util.resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
            not in names
            for alias in node.names
        }
        for _, kernel in inspect.getmembers(
            importlib.import_module(name), lambda m: isinstance(m, Dispatcher)
        ):
            if kernel.py_func.__module__ == name:
                checked += 1
                assert not outside & set(kernel.py_func.__code__.co_names), kernel
    assert checked > 20


def test_one_source_under_two_package_names_has_a_cache_for_each(tmp_path):
    (package := tmp_path / "source").mkdir()
    shutil.copy(compiled.__file__, package)
    (package / "callee.py").write_text(CALLEE.format(1).replace("app.", "."))
    (package / "caller.py").write_text(CALLER.replace("app.", "."))

    def cache_hits(name):
        alias = f"import source, sys; sys.modules[{name!r}] = source; "
        command = [sys.executable, "-B", "-c", alias + CALL.replace("app.", f"{name}.")]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()[1]

    assert [cache_hits(name) for name in ("one", "other", "one", "other")] == ["0", "0", "1", "1"]
