"""Changing the request, and solving again as it changes."""

import json

import pytest
from playwright.sync_api import expect

from tests.support.steady_cell import steady_cell

pytestmark = pytest.mark.slow


@pytest.fixture
def steady(visitor):
    visitor.paste(steady_cell())
    return visitor


def shows(visitor, headline):
    visitor.wait_for_answer()
    expect(visitor.page.locator("#headline")).to_have_text(headline)


def test_users_are_moved_added_and_removed_by_keyboard(steady):
    steady.user("mid").focus()
    steady.page.keyboard.press("ArrowRight")
    shows(steady, "3 mJ a slot")
    for key in ("+", "Home", "ArrowRight", "ArrowUp", "Delete"):
        steady.page.keyboard.press(key)
    assert steady.views() == {"left": 1, "mid": 2, "u4": 1.5}


def test_users_are_moved_added_and_removed_by_pointer(steady):
    steady.user("right").locator("use").drag_to(steady.user("left").locator("use"))
    steady.page.locator(".view[data-index='1']").click()
    steady.user("mid").locator("use").click()
    steady.press("Remove")
    assert steady.views() == {"left": 1, "right": 1, "u4": 1.5}
    shows(steady, "4 mJ a slot")


def test_a_group_moves_as_one_and_passes_through_another(visitor):
    visitor.paste(steady_cell(users=[{"view": view} for view in [1] * 20 + [1.5] * 15]))
    visitor.field("Method").select_option("server-synthesis")
    visitor.wait_for_answer()
    visitor.page.get_by_role("slider", name="20 users").focus()
    for _ in range(2):
        visitor.page.keyboard.press("ArrowRight")
    assert list(visitor.views().values()) == [2] * 20 + [1.5] * 15


def test_a_joint_channel_keeps_a_column_for_each_user(visitor):
    joint = {"gains_db": [[-100, -101, -102], [-90, -91, -92]]}
    visitor.paste(steady_cell(user_defaults={"synthesis_energy_j": 1e-3}, joint_channel=joint))
    visitor.page.locator("#user").select_option("mid")
    visitor.press("Add")
    visitor.page.locator("#user").select_option("left")
    visitor.press("Remove")
    assert visitor.request()["joint_channel"] == {"gains_db": [[-101, -102, -101], [-91, -92, -91]]}


@pytest.mark.parametrize(
    ("channel", "ten_more"),
    [
        ({"gains": [1e-10]}, "110"),
        ({"gains_db": [-100]}, "110"),
        ({"snr_db": [20]}, "10"),
        ({"rician": {"mean_gain_db": -100, "k_factor": 1e6, "levels": 1}}, "110"),
        ({"rician": {"mean_gain": 1e-10, "k_factor": 1e6, "levels": 1}}, "110"),
    ],
)
def test_ten_decibels_of_path_loss_take_ten_times_the_transmit_energy(visitor, channel, ten_more):
    request = steady_cell(user_defaults={"synthesis_energy_j": 1e-3, "channel": channel})
    request["radio"]["reference_power_w"] = 1
    visitor.paste(request)
    visitor.field("Path loss").fill(ten_more)
    shows(visitor, "31 mJ a slot")


def test_the_quality_level_the_goal_and_the_budget_are_solved_for(visitor):
    """The middle user's references lie 1.5 away, so Δ = 1 takes three views and Δ = 1.5 two."""
    users = [{"view": view} for view in (1, 2.5, 4)]
    visitor.paste(steady_cell(video={"cameras": 4, "subdivisions": 2, "rate_bps": 1e6}, users=users))
    shows(visitor, "8 mJ a slot")
    visitor.field("Most utility").check(force=True)
    shows(visitor, "Total utility 9")
    visitor.field("Server budget").fill("4")
    shows(visitor, "Total utility 8.5")
    visitor.field("Least energy").check(force=True)
    visitor.field("Quality level").fill("1")
    shows(visitor, "4 mJ a slot")


def test_a_burst_of_changes_is_solved_once(steady):
    expect(steady.page.locator("#energy")).not_to_contain_text("solving")
    steady.solves.clear()
    steady.field("Path loss").evaluate(
        "(dial) => [103, 107, 110].map((dB) => ((dial.value = dB), dial.dispatchEvent(new Event('input'))))"
    )
    shows(steady, "31 mJ a slot")
    assert sum("solver" not in call.post_data_json for call in steady.solves) == 1


def test_the_answer_to_an_older_request_is_dropped(steady):
    page, held = steady.page, []
    expect(page.locator("#energy")).not_to_contain_text("solving")
    page.route("**/v1/solve/energy", lambda route: route.continue_() if held else held.append(route))
    steady.field("Path loss").fill("120")
    while not held:
        page.wait_for_timeout(20)
    steady.field("Path loss").fill("110")
    shows(steady, "31 mJ a slot")
    assert held[0].request.failure == "net::ERR_ABORTED"


def test_an_error_appears_at_its_field_until_it_is_mended(steady):
    view = steady.page.locator("#user-view")
    view.fill("1.3")
    expect(view).to_have_attribute("aria-invalid", "true")
    assert "1.5" in steady.text(f"#{view.get_attribute('aria-errormessage')}")
    view.fill("1")
    shows(steady, "4 mJ a slot")
    expect(steady.page.locator("#controls .error, #controls [aria-invalid]")).to_have_count(0)


def test_an_error_of_another_user_leads_to_that_user(steady):
    steady.page.get_by_text("Video, radio and synthesis").click()
    steady.field("Subdivisions").fill("3")
    steady.press("View of user mid")
    expect(steady.page.locator("#user-view[aria-invalid]")).to_be_focused()
    expect(steady.page.locator("#user-id")).to_have_value("mid")


def test_a_fault_in_a_pasted_request_is_selected_in_its_text(visitor):
    visitor.submit_text(json.dumps(steady_cell(solver={"methd": "dc"})))
    expect(visitor.page.locator("#request-errors")).to_contain_text("Did you mean method?")
    box = visitor.page.locator("#request-text")
    selected = box.evaluate("(box) => box.value.slice(box.selectionStart, box.selectionEnd)")
    assert selected.strip() == '"solver": {"methd": "dc"}'


def test_text_that_is_no_request_is_kept_and_explained(visitor):
    before = visitor.request()
    for text, cause in [("{", "cannot be read"), ("[]", "an object"), ('{"a": 1, "a": 2}', "twice")]:
        visitor.submit_text(text)
        expect(visitor.page.locator("#request-errors")).to_contain_text(cause)
        expect(visitor.page.locator("#request-text")).to_have_value(text)
        visitor.page.keyboard.press("Escape")
    assert visitor.request() == before


def test_a_request_is_pasted_straight_onto_the_page(visitor):
    visitor.page.evaluate("(text) => navigator.clipboard.writeText(text)", json.dumps(steady_cell()))
    visitor.page.keyboard.press("ControlOrMeta+V")
    expect(visitor.page.locator("#headline")).to_have_text("4 mJ a slot")


def test_tabbing_from_a_user_to_remove_removes_that_user(steady):
    steady.user("left").focus()
    for _ in range(30):
        steady.page.keyboard.press("Tab")
        if steady.page.locator("#remove-user:focus").count():
            break
    steady.page.keyboard.press("Enter")
    assert list(steady.views()) == ["mid", "right"]


def test_a_slow_solve_shows_a_sign_of_waiting(steady):
    expect(steady.page.locator("#waiting")).to_be_hidden()
    steady.page.route("**/v1/solve/*", lambda route: None)
    steady.press("Add")
    expect(steady.page.locator("#waiting")).to_be_visible()
