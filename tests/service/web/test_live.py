"""Running a cell on the simulated station, and watching one that a controller runs."""

import re

import pytest
from playwright.sync_api import expect

import viewcast
from tests.support.live import live_request
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow


def test_a_run_shows_the_services_segments_and_can_be_paused_steered_and_stopped(visitor, client):
    page, answers = visitor.page, []
    page.on("response", lambda answer: answer.url.endswith("/segments") and answers.append(answer))
    visitor.press("Run")
    expect(page.locator("#live-news")).to_contain_text(re.compile(r"At [1-9]"), timeout=90_000)
    visitor.press("Pause")
    shown = round(float(visitor.text("#live-news").split()[1]) / 0.5)
    page.wait_for_timeout(1200)
    assert len(answers) == shown + 1  # one is fetched ahead
    segments = [answer.json() for answer in answers[:shown]]
    ours, theirs = (
        sum(one[name]["power_w"] for one in segments) / shown for name in ("viewcast", "conventional")
    )
    watts = re.findall(r"([\d.]+) W", visitor.text("#live-figures"))
    assert list(map(float, watts)) == pytest.approx([theirs, ours], rel=0.006)
    expect(page.locator("#live-watts > svg .series")).to_have_count(2)
    bars = page.locator(".scrolled path").evaluate_all("paths => paths.map((path) => path.getAttribute('d'))")
    assert "".join(bars).count("z") == sum(len(one["grants"]) for one in segments[-4:])

    last_camera = page.locator("#live-picture .view").last.bounding_box()
    page.locator("#live-picture .node", has_text=re.compile(r"User u1\b")).locator("use").hover()
    page.mouse.down()
    page.mouse.move(last_camera["x"] + last_camera["width"] / 2, last_camera["y"] + 100)
    page.mouse.up()
    with page.expect_response(lambda answer: '"u1":5' in (answer.request.post_data or "")) as moved:
        visitor.press("Resume")
    viewer = moved.value.json()["users"][0]
    assert (viewer["view"], viewer["receives"]) == (5, [5])

    visitor.press("Stop")
    expect(page.locator("#run")).to_be_focused()
    assert eventually(lambda: client.post(moved.value.url).status_code == 404)
    assert visitor.views()["u1"] == 1.4


def test_a_controllers_cell_is_listed_and_watched_by_reading_alone(visitor, server):
    page, methods = visitor.page, set()
    page.on("request", lambda call: "/v1/cells" in call.url and methods.add(call.method))
    station = viewcast.Station(live_request([(1, 12), (2.4, 20), (3, 9)]), call_s=0.05, turning=0, churn=0)
    with viewcast.Client(server.url) as service, service.cell("watched", station.cell) as cell:
        visitor.press("Cells")
        visitor.press("watched")
        expect(page.locator("#live-news")).to_contain_text("No segment has begun")
        for call in station.calls(segments=3):
            station.transmit(cell.step(**call))
        expect(page.locator("#live-figures")).to_contain_text("on average in the last 2 segments")
        expect(page.locator("#live-figures .figure").first).to_have_text("3 of 3")
        expect(visitor.user("u1")).to_have_attribute("aria-valuetext", "view 1, received directly")
        visitor.user("u1").press("End")
        expect(visitor.user("u1")).to_have_attribute("aria-valuenow", "0")
    expect(page.locator("#live-state")).to_have_text("Ended")
    assert methods == {"GET"}
