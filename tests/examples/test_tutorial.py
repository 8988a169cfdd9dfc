"""Runs the commands and the code of docs/guides/first-plan.md, and compares the output with the page."""

import os
import re
import shutil
import subprocess
import sys

from tests.support.service import ROOT

PRELUDE = """
set -e -o pipefail
viewcast() { "$PYTHON" -m viewcast "$@"; }
python() { "$PYTHON" "$@"; }
"""


def steps(language):
    """Return the page's code in one language, without the install, and the output that the page shows."""
    blocks = re.findall(
        r"^```(\w+)\n(.*?)^```", (ROOT / "docs/guides/first-plan.md").read_text(), re.M | re.S
    )
    code = shown = ""
    for (kind, content), (next_kind, next_content) in zip(blocks, [*blocks[1:], ("", "")], strict=True):
        if kind == language and "pip install" not in content:
            code += content
            shown += next_content if next_kind == "text" else ""
    return code, shown


def assert_prints(shown, command, folder):
    """Run a command and compare its output with `shown`, in which `…` stands for any text on that line."""
    environment = os.environ | {"PYTHON": sys.executable, "COLUMNS": "100", "PYTHONUTF8": "1"}
    run = subprocess.run(
        command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, timeout=600
    )
    assert run.returncode == 0, run.stderr.decode()
    printed = [line.rstrip() for line in run.stdout.decode().splitlines()]
    assert shown and len(printed) == len(shown.splitlines()), "\n".join(printed)
    for line, expected in zip(printed, shown.splitlines(), strict=True):
        assert re.fullmatch(".*".join(map(re.escape, expected.split("…"))), line), (line, expected)


def test_the_tutorial_prints_what_it_shows(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    commands, shown = steps("bash")
    assert_prints(shown, ["bash", "-c", PRELUDE + commands], tmp_path)
    code, shown = steps("python")
    assert_prints(shown, [sys.executable, "-c", code], tmp_path / "build" / "tutorial")
