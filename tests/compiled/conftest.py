import sys
from types import ModuleType

import pytest
from numba.core import event

from viewcast import compiled
from viewcast.compiled import cache, kernels


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, in a process that has imported no kernel."""
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path])
    monkeypatch.setattr(kernels, "KERNELS", [])
    return tmp_path


@pytest.fixture
def start(folder):
    """Define a source's kernels afresh, as a new process would. `compiles` names those compiled since."""

    def start(source, name="toy", **names):
        kernels.KERNELS.clear()
        compiles.clear()
        names |= {"__name__": name, "kernel": compiled.kernel}
        sys.modules[name] = module = ModuleType(name)
        vars(module).update(names)
        exec(source, vars(module))
        module.compiles = compiles
        return module

    class Listener(event.Listener):
        def on_start(self, started):
            if started.data["name"].startswith("nopython_type_inference"):
                compiles.append(started.data["qualname"])

        def on_end(self, ended):
            pass

    compiles = []
    with event.install_listener("numba:run_pass", Listener()):
        yield start
    for name in ("toy", "other_toy"):
        sys.modules.pop(name, None)
