"""What a browser makes of a job's event stream."""

import re

import pytest
from playwright.sync_api import expect

from tests.service.jobs.watching import WatchedJob
from tests.service.web.test_service import EXHAUSTIVE
from tests.support.bodies import small
from tests.support.cluster import solver_processes

pytestmark = pytest.mark.slow

# Resolves once the browser gives the stream up, or at a second `end`.
COUNT_ENDS = """path => new Promise((resolve) => {
  const source = new EventSource(path);
  let ends = 0;
  source.addEventListener("end", () => ++ends > 1 && resolve(ends));
  source.onerror = () => source.readyState === EventSource.CLOSED && resolve(ends);
})"""


def test_an_event_source_stops_reconnecting_after_the_end(visitor, client):
    job = WatchedJob.post(client, small())
    assert visitor.page.evaluate(COUNT_ENDS, f"{job.path}/events") == 1


def test_the_page_says_when_a_job_makes_no_progress(visit, start_server):
    service = start_server(env={"VIEWCAST_WORKERS": "1", "VIEWCAST_JOB_STALL_S": "600"})
    visitor = visit(service=service)
    visitor.wait_for_answer()
    visitor.paste(EXHAUSTIVE)
    visitor.press("Search for 10 minutes as a job")
    state = visitor.page.locator("#search-state")
    expect(visitor.page.locator("#gap")).to_contain_text("The search goes on.")
    (solver,) = solver_processes(service)
    solver.suspend()
    try:
        expect(state).to_contain_text(re.compile("Running.*no progress since"))
    finally:
        solver.resume()
    expect(state).not_to_contain_text("no progress")
