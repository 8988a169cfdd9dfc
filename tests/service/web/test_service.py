"""The page's dealings with the service: copied commands, jobs, keys and outages."""

import json
import os
import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.steady_cell import AWKWARD_ID, steady_cell
from tests.support.waiting import eventually
from viewcast.operations.scenarios import scenario

pytestmark = pytest.mark.slow

SHELLS = [shell for shell in ("sh", "bash", "zsh") if shutil.which(shell)]
EXHAUSTIVE = scenario("edge", 12) | {"solver": {"method": "exhaustive", "time_limit_s": 0.2}}


def run(command, shell="sh", **variables):
    environment = os.environ | {"NO_PROXY": "127.0.0.1"} | variables
    done = subprocess.run([shell], input=command, env=environment, capture_output=True, text=True, check=True)
    return json.loads(done.stdout)


def test_the_copied_command_runs_in_a_shell_and_keeps_every_id(visitor):
    ids = [AWKWARD_ID, "$(echo x) `echo y` $HOME !! \\", "Zoë 李 😀", "JSON"]
    visitor.paste(steady_cell(users=[{"id": name, "view": 1} for name in ids]))
    command = visitor.copy_as_curl()
    for shell in SHELLS:
        assert [user["id"] for user in run(command, shell)["users"]] == ids


def test_the_command_is_copied_also_where_plain_http_has_no_clipboard_api(visitor):
    hide = "window.board = navigator.clipboard; delete Navigator.prototype.clipboard"
    visitor.page.evaluate(f"{hide}; board.writeText('')")
    visitor.press("Copy as curl")
    expect(visitor.page.locator("#curl-status")).to_have_text("Copied to the clipboard.")
    assert visitor.page.evaluate("board.readText()").startswith("curl ")


def test_a_body_too_large_for_an_argument_or_a_terminal_line_still_runs(visitor):
    request = steady_cell()
    request["user_defaults"]["channel"]["gains"] *= 30_000
    visitor.paste(request)
    command = visitor.copy_as_curl()
    assert len(command) > 2**17
    assert max(map(len, command.splitlines())) < 1024
    assert run(command)["objective"] == pytest.approx(4e-3, rel=1e-4)


def test_the_command_for_a_long_search_posts_a_job(visitor):
    visitor.paste(steady_cell(solver={"time_limit_s": 600}))
    assert run(visitor.copy_as_curl())["progress"]["time_limit_s"] == 600


@pytest.fixture
def job(visitor, client):
    """The path of a job that the page started. It must not outlive its test and hold up the others' jobs."""
    visitor.paste(EXHAUSTIVE)
    visitor.press("Search for 10 minutes as a job")
    path = visitor.text("#search-job code")
    yield path
    client.delete(path)


def test_a_job_shows_progress_and_keeps_its_plan_when_cancelled(visitor, client, job):
    expect(visitor.page.locator("#search-state")).to_contain_text(re.compile("Running.*% searched"))
    expect(visitor.page.locator("#search-chart > svg")).to_have_attribute(
        "aria-label", re.compile("best plan")
    )
    expect(visitor.page.locator("#gap")).to_contain_text("The search goes on.")
    visitor.press("Cancel")
    expect(visitor.page.locator("#search-state")).to_contain_text("Cancelled")
    expect(visitor.page.locator("#gap")).to_contain_text("The search was cancelled.")
    assert visitor.text("#status") == "Feasible"
    assert client.get(job).json()["state"] == "cancelled"


def test_changing_the_request_cancels_its_job(visitor, client, job):
    visitor.choose_example("example-1")
    expect(visitor.page.locator("#search")).to_be_hidden()
    assert eventually(lambda: client.get(job).json()["state"] == "cancelled")


def test_a_reload_starts_no_second_job_and_the_list_shows_and_cancels_the_first(visitor, client, job):
    page = visitor.page
    expect(page.locator("#open-jobs")).to_contain_text("active")
    expect(page.locator("#search-chart > svg")).to_be_visible()
    page.reload()
    expect(page.locator("#search-state")).to_contain_text("Running")
    assert job.endswith(client.get("/v1/jobs").json()["jobs"][0]["id"])
    expect(page.locator("#open-jobs")).to_contain_text("active")
    page.locator("#open-jobs").click()
    row = page.locator("#job-list tr", has=page.locator(f"[title='{job}']"))
    row.get_by_role("button", name="Show").click()
    expect(page.locator("#job-picture .node")).to_have_count(12)
    expect(page.locator("#job-headline")).to_contain_text("Best plan so far")
    row.get_by_role("button", name="Cancel").click()
    expect(row).to_contain_text("cancelled")
    assert len(visitor.download(row.get_by_role("button", name="Download"))["users"]) == 12
    visitor.press("Done")
    expect(page.locator("#search-longer")).to_be_visible()


def test_the_list_of_jobs_recovers_after_an_outage_and_shows_why_a_job_failed(visitor, client):
    page, job = visitor.page, client.post("/v1/jobs/energy", json=steady_cell()).json()
    failed = {"jobs": [job | {"state": "failed", "error": "It ran out of memory."}], "next_cursor": None}
    page.route("**/v1/jobs?*", lambda route: route.abort())
    page.locator("#open-jobs").click()
    expect(page.locator("#jobs-error")).to_contain_text("cannot be reached")
    page.route("**/v1/jobs?*", lambda route: route.fulfill(json=failed))
    expect(page.locator("#job-list")).to_contain_text("It ran out of memory.")
    expect(page.locator("#jobs-error")).to_be_empty()


def test_it_asks_for_a_key_until_one_fits_and_keeps_it_out_of_the_command(visit, start_server):
    key = "a-key-that-is-long-enough"
    service = start_server("--no-worker", env={"VIEWCAST_API_KEYS": key, "VIEWCAST_WORKERS": "1"})
    visitor = visit(service=service)
    visitor.field("API key").fill("another-key")
    visitor.press("Use it")
    expect(visitor.page.locator("#key-error")).to_have_text("The service refused that key.")
    visitor.field("API key").fill(key)
    visitor.press("Use it")
    expect(visitor.page.locator("#status")).to_have_text("Optimal")
    command = visitor.copy_as_curl()
    assert key not in command
    assert run(command, VIEWCAST_API_KEY=key)["status"] == "optimal"
    with visitor.page.expect_response("**/segments") as played:
        visitor.run_untuned()
    with visitor.page.expect_response(lambda answer: answer.request.method == "DELETE") as ended:
        visitor.press("Stop")
    assert (played.value.status, ended.value.status) == (200, 204)
    visitor.press("Key")
    visitor.press("Forget it")
    visitor.press("Add")
    expect(visitor.field("API key")).to_be_visible()
    expect(visitor.page.locator("#key-error")).to_be_empty()
    visitor.page.close()  # before its service stops, as it fetches its icon again with each address


def test_a_service_that_is_away_is_said_to_be_and_can_be_tried_again(visitor):
    # Not set_offline: the browser would also log that it lost the icon, which it reloads with each address.
    visitor.page.route("**/v1/**", lambda route: route.abort())
    visitor.press("Add")
    expect(visitor.page.locator("#messages")).to_contain_text("The service cannot be reached.")
    visitor.page.unroute("**/v1/**")
    visitor.press("Try again")
    expect(visitor.page.locator("#how-solved")).to_contain_text("8 users")


def test_on_a_first_start_it_opens_solved_and_says_what_waits(visit, first_start):
    service, let_it_compile = first_start
    page = visit(service=service).page
    expect(page.locator("#status")).to_have_attribute("data-status", "optimal")
    expect(page.locator("#compiling")).to_contain_text("kernels done. Simulations and large cells wait")
    let_it_compile()
    expect(page.locator("#compiling")).to_be_hidden()
    expect(page.get_by_text("Simulating…").locator("visible=true")).to_have_count(0)
    expect(page.get_by_text("The simulation failed")).to_have_count(0)
