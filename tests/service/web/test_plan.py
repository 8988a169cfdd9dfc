"""What the page shows of a plan."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.steady_cell import AWKWARD_ID, steady_cell, underpowered_cell
from viewcast.operations.scenarios import scenario

pytestmark = pytest.mark.slow

OVERLAPS = """labels => {
  const boxes = labels.map((label) => label.getBoundingClientRect());
  const apart = (a, b) => a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top;
  return boxes.flatMap((a, index) => boxes.slice(0, index).filter((b) => !apart(a, b))).length;
}"""
PHONE = {"width": 360, "height": 740}


def test_it_opens_on_a_solved_nr_cell_in_which_nobody_loses_a_segment(visitor):
    expect(visitor.page.locator("#status")).to_have_text("Optimal")
    for card in ("energy", "gap", "shares", "segments", "grants"):
        expect(visitor.page.locator(f"#{card} > svg")).to_be_visible()
    expect(visitor.page.locator("#segments")).to_contain_text("nobody loses one")


def test_the_figures_are_those_worked_out_by_hand(visitor):
    visitor.paste(steady_cell())
    assert visitor.text("#headline") == "4 mJ a slot"
    rows = visitor.page.locator(".energy-row > .end")
    expect(rows).to_have_text(["4 mJ", "8 mJ · 2×", "4 mJ · 1×"])
    expect(visitor.page.locator("#figures dd")).to_have_text(["3 of 3", "40 mW", "50%"])
    assert "bound 4 mJ" in visitor.text("#gap")
    assert "view 2: 50 ms at 30 mW" in visitor.text("#states .column title")
    expect(visitor.page.locator("#buffers")).to_contain_text("nobody stalls")


def test_the_kinds_of_synthesis_differ_by_more_than_colour(visitor):
    page = visitor.page
    visitor.paste(steady_cell())
    expect(visitor.user("mid")).to_have_attribute("aria-valuetext", "view 1.5, synthesised from 1, 2")
    expect(visitor.user("mid").locator("use")).to_have_attribute("href", "#triangle")
    dashes = page.locator(".link").evaluate_all("all => all.map((a) => getComputedStyle(a).strokeDasharray)")
    assert [dash != "none" for dash in dashes] == [True, True, False, False]

    visitor.field("Method").select_option("server-synthesis")
    expect(page.locator("#headline")).to_have_text("8 mJ a slot")
    expect(visitor.user("mid").locator("use")).to_have_attribute("href", "#disc")
    expect(page.locator(".on-air [href='#diamond']")).to_have_count(1)


def test_a_thousand_users_are_grouped_legibly(visitor):
    page = visitor.page
    visitor.choose_example("stadium")
    for viewport in (page.viewport_size, PHONE):
        page.set_viewport_size(viewport)
        page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
        labels = page.locator(".user-label")
        assert sum(map(int, labels.all_text_contents())) == 1000
        assert page.locator("#picture text").evaluate_all(OVERLAPS) == 0


def test_a_baseline_that_is_out_of_reach_says_so_and_leaves_the_plans_bar_visible(visitor):
    visitor.paste(scenario("edge", 100, subdivisions=10) | {"solver": {"policy": "fixed"}})
    rows = visitor.page.locator(".energy-row")
    expect(rows.nth(1).locator(".end")).to_have_text("out of reach")
    expect(visitor.page.locator("#energy .note")).to_contain_text("over 1,000 times")
    assert rows.first.locator(".user-synthesis").bounding_box()["width"] > 20


@pytest.mark.parametrize("policy", ["tracking", "fixed"])
def test_airtime_and_power_are_shown_for_a_plan_without_a_schedule(visitor, policy):
    visitor.paste(scenario("edge", 14) | {"solver": {"policy": policy}})
    assert f"{policy} policy" in visitor.text("#how-solved")
    expect(visitor.page.locator("#states .column")).to_have_count(64)


def test_no_plan_gives_the_reason_and_no_stale_chart(visitor):
    visitor.paste(underpowered_cell())
    assert visitor.text("#status") == "Infeasible"
    assert "power" in visitor.text("#messages")
    expect(visitor.page.locator(".link, #results svg:visible")).to_have_count(0)


def test_an_id_stays_text(visitor):
    visitor.paste(steady_cell(users=[{"id": AWKWARD_ID, "view": 1}]))
    expect(visitor.user(AWKWARD_ID)).to_be_visible()
    for place in ("#user", "#on-air", "#buffers"):
        expect(visitor.page.locator(place)).to_contain_text(AWKWARD_ID)
    expect(visitor.page.locator("b")).to_have_count(0)


def test_a_phone_needs_no_sideways_scrolling(visit):
    visitor = visit(viewport=PHONE, is_mobile=True)
    expect(visitor.page.locator("#grants > svg")).to_be_visible()
    for first in ("header p", "#figures"):
        expect(visitor.page.locator(first)).to_be_in_viewport(ratio=1)
    assert visitor.page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert visitor.page.locator("#picture text").evaluate_all(OVERLAPS) == 0


def test_every_view_on_air_keeps_its_label_on_a_phone(visit):
    visitor = visit(viewport=PHONE)
    visitor.wait_for_answer()
    views = [1, 1.2, 1.4, 1.6, 2.8, 3.2, 4.8]
    video = {"cameras": 5, "subdivisions": 5, "rate_bps": 1e5}
    users = [{"view": view, "energy_budget_j": 0} for view in views]
    visitor.paste(steady_cell(video=video, users=users))
    assert sorted(map(float, visitor.page.locator(".view-label:not(.off-air)").all_text_contents())) == views
    assert visitor.page.locator("#picture text").evaluate_all(OVERLAPS) == 0


def test_the_api_viewer_works_offline(visit):
    page = visit("/docs").page
    page.get_by_role("link", name=re.compile(r"^\W*v1\W+examples$")).click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("cell-edge")

    page.get_by_role("link", name=re.compile(r"channels\W+estimate$")).click()
    estimate = page.locator("#operations-channels-estimate")
    estimate.get_by_role("button", name="Try it out").click()
    with page.expect_response("**/v1/channels/estimate*") as call:
        estimate.get_by_role("button", name="Execute").click()
    assert call.value.json()["samples"] == 3
