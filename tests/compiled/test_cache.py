"""The cache of machine code follows what each kernel uses, and survives damage, failed writes and races."""

import collections
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from viewcast import compiled
from viewcast.compiled import cache, kernels

PAIR = "@kernel\ndef inner():\n    return {}\n@kernel\ndef outer():\n    return inner()\n"
TWICE = "@kernel\ndef twice(x):\n    return {} * x\n"


def test_a_caller_is_compiled_again_exactly_when_something_that_it_uses_changes(start, folder):
    source, both = PAIR.format("VALUE"), ["outer", "inner"]
    for changed, value, result, compiles in (
        (source, 1, 1, both),
        (f"# A comment.\n{source}@kernel\ndef unused():\n    return 0\n", 1, 1, []),
        (source, 2, 2, both),
        (PAIR.format(3), 2, 3, both),
    ):
        toy = start(changed, VALUE=value)
        assert (toy.outer(), toy.compiles) == (result, compiles)
    assert len(list(folder.glob("*.nbc"))) == 2


def test_the_fields_of_an_argument_are_part_of_the_key(start, folder):
    for fields in ("a b", "b a"):
        toy = start("@kernel\ndef first(pair):\n    return pair[0]\n")
        toy.Pair = collections.namedtuple("Pair", fields, module="toy")
        assert (toy.first(toy.Pair(1, 2)), toy.compiles) == (1, ["first"])


def test_one_source_under_two_package_names_has_a_cache_for_each(start):
    for name, compiles in (("toy", 1), ("other_toy", 1), ("toy", 0), ("other_toy", 0)):
        toy = start(TWICE.format(2), name)
        assert (toy.twice(1), len(toy.compiles)) == (2, compiles)


@pytest.mark.parametrize(
    "damage",
    [
        lambda file, key: file.write_bytes(b""),
        lambda file, key: file.write_bytes(file.read_bytes()[:-100]),
        lambda file, key: file.write_bytes(file.read_bytes().replace(b"ELF", b"ELG")),
        lambda file, key: cache.write(key, b"a right checksum, of something else"),
    ],
    ids=["emptied", "cut", "changed", "unreadable"],
)
def test_a_damaged_file_is_a_miss_and_is_replaced(start, folder, damage):
    start(TWICE.format(2)).twice(1)
    damage(*folder.glob("*.nbc"), *cache.keys())
    for compiles in (["twice"], []):
        toy = start(TWICE.format(2))
        assert (toy.twice(4), toy.compiles) == (8, compiles)


def test_after_a_change_and_a_failed_write_the_old_code_never_runs(start, folder, monkeypatch):
    def fill_the_disk(file, content):
        with file.open("wb") as partial:
            partial.write(content[:100])
        raise OSError(28, "No space left on device")

    assert start(TWICE.format(2)).twice(1) == 2
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill_the_disk)
        assert start(TWICE.format(3)).twice(1) == 3
    assert not compiled.is_compiled() and not list(folder.glob("*.tmp"))
    assert start(TWICE.format(3)).twice(1) == 3


def test_two_writers_at_once_keep_each_signature_with_its_own_code(start, monkeypatch):
    one, other = start(TWICE.format(2)).twice, start(TWICE.format(2)).twice
    replace = Path.replace

    def let_the_other_write_first(partial, file):
        monkeypatch.setattr(Path, "replace", replace)
        other(0.25)
        return replace(partial, file)

    monkeypatch.setattr(Path, "replace", let_the_other_write_first)
    one(3)
    # Each in a start of its own, or Numba would convert the integer for the code that it has loaded.
    for argument, result in ((0.25, "0.5"), (3, "6")):
        toy = start(TWICE.format(2))
        assert (repr(toy.twice(argument)), toy.compiles) == (result, [])


def test_is_compiled_follows_the_source_and_the_compiler(start, monkeypatch):
    toy = start(PAIR.format(1))
    assert not compiled.is_compiled()
    toy.outer()
    assert compiled.is_compiled()
    start(PAIR.format(2))
    assert not compiled.is_compiled()
    start(PAIR.format(1))
    monkeypatch.setattr(kernels.keys, "toolchain", lambda: "upgraded")
    assert not compiled.is_compiled()


def test_a_lost_file_that_no_call_needs_does_not_leave_the_cache_incomplete(start, folder):
    start(PAIR.format(1)).outer()
    next(folder.glob("toy.inner-*.nbc")).unlink()
    start(PAIR.format(1)).outer()
    assert not compiled.is_compiled()
    kernels.excuse_unused()
    assert compiled.is_compiled()


def copy_package(folder, source):
    """Make a package `app` with only the cache's code and a module `toy`."""
    package = Path(compiled.__file__).parents[1]
    shutil.copytree(package / "compiled", folder / "app/compiled", ignore=shutil.ignore_patterns("__py*"))
    shutil.copy(package / "errors.py", folder / "app")
    (folder / "app/toy.py").write_text("from .compiled import kernel\n" + source)


def run_python(folder, program):
    places = {"NUMBA_CACHE_DIR": f"{folder}/cache", "XDG_CACHE_HOME": str(folder), "PYTHONPATH": ""}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.Popen(command, cwd=folder, env=os.environ | places, text=True, stdout=subprocess.PIPE)


# Prints the result, and how many kernels this process compiled.
CALL = """
from app.compiled import cache
from app.toy import outer
import time
written, write = [], cache.write
cache.write = lambda key, content: (time.sleep(0.5), written.append(key), write(key, content))
print(outer(), len(written))
"""


@pytest.mark.slow
def test_processes_that_start_together_compile_each_kernel_once(tmp_path):
    copy_package(tmp_path, PAIR.format(7))
    processes = [run_python(tmp_path, CALL) for _ in range(3)]
    assert sorted(process.communicate()[0] for process in processes) == ["7 0\n", "7 0\n", "7 2\n"]


@pytest.mark.slow
@pytest.mark.parametrize(("is_filled", "printed"), [(True, "1 0\n"), (False, "1 2\n")])
def test_with_no_folder_to_write_to_a_kernel_runs_from_what_is_cached(is_filled, printed):
    # Root may write anywhere. It imports and compiles first, as another user may be unable to read Python.
    as_another_user = (
        "import os, numba, app.compiled.dispatcher; numba.njit(lambda: 1)(); app.compiled.keys.toolchain(); "
        "os.getuid() or os.setuid(54321)"
    )
    # Not under tmp_path, which only its owner may enter.
    with tempfile.TemporaryDirectory() as name:
        copy_package(folder := Path(name), PAIR.format(1))
        if is_filled:
            run_python(folder, CALL).communicate()
        for path in (folder, *folder.rglob("*")):
            path.chmod(0o555)
        before = set(folder.rglob("*"))
        assert run_python(folder, as_another_user + CALL).communicate()[0] == printed
        assert set(folder.rglob("*")) == before
