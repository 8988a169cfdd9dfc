"""Runs the examples of a page of the manual, and compares what they print with what the page shows.

A page's `sh` blocks run in one shell, and then its `python` blocks in one namespace. A `text` block that
follows one is its output, in which `…` stands for any text on a line, and a line of only `…` for any lines.
In a `text rough` block, which is for searches that a time limit stops, each number may be off by a tenth.
A `bash` block is not run, as it installs, builds or keeps running.
"""

import contextlib
import io
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from typing import NamedTuple

from tests.support.service import ROOT

DOCUMENTED_URL = "http://127.0.0.1:8000"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NUMBER = r"\d+(?:\.\d+)?"
PRELUDE = """
set -e -o pipefail
viewcast() { %(viewcast)s "$@"; }
python() { %(python)s "$@"; }
python3() { python "$@"; }
curl() {
    local headers; headers=$(mktemp -p "$RECORDS")
    command curl --noproxy 127.0.0.1 --dump-header "$headers" "$@" || return
    grep ^HTTP "$headers" | tail -1 | cut -d' ' -f2 >>"$RECORDS/$BLOCK.statuses"
}
"""


class Block(NamedTuple):
    code: str
    shown: str | None
    is_rough: bool = False


def blocks_of(page, language):
    """Return the page's blocks in one language, each with the output that the page shows for it."""
    pattern = rf"^```{language}\n((?:(?!```).*\n)*)```\n(?:\n```text( rough)?\n((?:(?!```).*\n)*)```)?"
    found = re.findall(pattern, page.read_text(), re.M)
    return [Block(code, shown or None, bool(rough)) for code, rough, shown in found]


def run_page(page, folder, url=DOCUMENTED_URL, command=(sys.executable, "-m", "viewcast")):
    """Run a page in an empty folder, with the service at `url`, and with `command` as `viewcast`."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    last_folder = _run_shell(blocks_of(page, "sh"), folder, url, command)
    names = {}
    for block in blocks_of(page, "python"):
        with contextlib.chdir(last_folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block.code.replace(DOCUMENTED_URL, url), names)
        assert_shown(block, printed.getvalue())


def assert_shown(block, printed):
    if block.shown is None:
        return
    lines = "".join(line.rstrip() + "\n" for line in printed.splitlines())
    match = re.fullmatch("".join(_pattern(line, block.is_rough) for line in block.shown.splitlines()), lines)
    numbers = re.findall(NUMBER, block.shown) if block.is_rough else []
    assert match and all(
        math.isclose(float(own), float(shown), rel_tol=0.1)
        for own, shown in zip(match.groups(), numbers, strict=True)
    ), f"{block.code}\nprinted\n{lines}\nand the page shows\n{block.shown}"


def _pattern(line, is_rough):
    if line == "…":
        return r"(?:.*\n)*"

    def translated(token):
        if token[0] == "…":
            return ".*"
        if is_rough and token[0][0].isdigit():
            return f"({NUMBER})"
        return f"{token[0][0]}+" if is_rough and token[0][0] in " ─" else re.escape(token[0])

    return re.sub(rf"{NUMBER}| +|─+|.", translated, line) + "\n"


def _run_shell(blocks, folder, url, command):
    """Run the blocks, check their output and their HTTP statuses, and return the folder that they end in."""
    (records := folder / ".records").mkdir()
    script = PRELUDE % {"viewcast": shlex.join(command), "python": shlex.quote(sys.executable)}
    for number, block in enumerate(blocks):
        script += f'BLOCK={number}\nexec >"$RECORDS/$BLOCK.out"\n{block.code.replace(DOCUMENTED_URL, url)}'
    variables = {"RECORDS": str(records), "COLUMNS": "100", "PYTHONUTF8": "1", "NO_PROXY": "127.0.0.1"}
    done = subprocess.run(
        ["bash", "-c", script + 'pwd >"$RECORDS/folder"'],
        cwd=folder,
        env=os.environ | variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, blocks[len(list(records.glob("*.out"))) - 1].code + done.stderr[-2000:]
    for number, block in enumerate(blocks):
        assert_shown(block, (records / f"{number}.out").read_text())
        if "curl " in block.code:
            statuses = set(map(int, (records / f"{number}.statuses").read_text().split()))
            expected = set(map(int, re.findall(r"# fails with (\d+)", block.code)))
            assert {status for status in statuses if status >= 400} == expected, block.code
    return (records / "folder").read_text().strip()
