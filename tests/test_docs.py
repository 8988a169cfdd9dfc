"""The manual's examples work, and its links lead somewhere."""

import re
import shlex
import subprocess

import pytest
import typer

from tests.support.manual import DOCUMENTED_URL, PAGES, Block, assert_shown, blocks_of, run_page
from tests.support.service import ROOT
from viewcast.cli import cli
from viewcast.service.settings import PREFIX, Settings

GUIDES = [page for page in PAGES if page.parent.name == "guides" or page.name == "README.md"]


def runnable(page):
    return blocks_of(page, "sh") + blocks_of(page, "python")


# tests/test_install.py runs the sizing guide, on the installed wheel.
RUN = [page for page in PAGES if runnable(page) and page.name != "sizing.md"]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", RUN, ids=name_of)
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path, request, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    is_served = any(DOCUMENTED_URL in block.code for block in runnable(page))
    run_page(page, tmp_path, request.getfixturevalue("server").url if is_served else DOCUMENTED_URL)


@pytest.mark.parametrize("printed", ["a 2\nz\n", "a 1\ny\n", "b\na 1\nz\n", "a 1\nz\nmore\n"])
def test_other_output_than_a_page_shows_is_noticed(printed):
    block = Block("", "a…1\n…\nz\n")
    assert_shown(block, "a and 1  \nany\n\nz\n")
    with pytest.raises(AssertionError):
        assert_shown(block, printed)


def test_a_rough_figure_may_be_off_by_a_tenth_and_no_more():
    block = Block("", "served   100\n", is_rough=True)
    assert_shown(block, "served 95.5\n")
    with pytest.raises(AssertionError):
        assert_shown(block, "served   120\n")


def test_a_guide_leaves_unrun_only_what_installs_builds_or_keeps_running():
    unrun = r"python3 -m venv|\. \.venv|pip install|make |docker |export |(\w+=\S+ )?viewcast (serve|worker)"
    for page in GUIDES:
        text = page.read_text()
        assert set(re.findall(r"^```(\w+)", text, re.M)) <= {"sh", "python", "bash", "text", "json", "nginx"}
        outputs = [block.shown for block in runnable(page)]
        assert text.count("```text") == len(list(filter(None, outputs))), page
        for block in blocks_of(page, "bash"):
            assert [line for line in block.code.splitlines() if not re.match(unrun, line)] == []


def test_commands_that_are_not_run_have_real_flags_targets_and_settings():
    script = "".join(block.code for page in PAGES for block in blocks_of(page, "bash"))
    subprocess.run(["bash", "-n", "-c", script], check=True)
    commands = typer.main.get_command(cli).commands
    calls = re.findall(r"^(?:\w+=\S+ )?viewcast (.*)", script, re.M)
    for name, *arguments in (shlex.split(call, comments=True) for call in calls):
        commands[name].make_context(name, arguments)
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M))
    assert calls and set(re.findall(r"^make ([\w-]+)", script, re.M)) <= targets
    named = {name for page in PAGES for name in re.findall(rf"{PREFIX}([A-Z_]+)", page.read_text())}
    assert named - {name.upper() for name in Settings.model_fields} == {"API_KEY"}


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def test_every_link_leads_to_a_file_and_a_heading():
    def leads(page, path, anchor):
        target = page.parent / path if path else page
        if not (anchor and target.exists()):
            return target.exists()
        headings = re.findall(r"^#+ (.*)", prose_of(target), re.M)
        return anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

    assert [
        f"{name_of(page)}: {path}#{anchor}"
        for page in PAGES
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose_of(page))
        if not leads(page, path, anchor)
    ] == []


def test_the_readme_lists_every_page():
    table = PAGES[0].read_text().split("\n## Manual\n")[1]
    assert set(re.findall(r"\((docs/\S+\.md)\)", table)) == set(map(name_of, PAGES[1:]))
