"""Showing and editing an NR cell."""

import pytest
from playwright.sync_api import expect

from tests.support.bodies import changed
from tests.support.steady_cell import steady_cell
from viewcast.operations.examples import examples

pytestmark = pytest.mark.slow


def test_the_modes_the_unserved_the_grants_and_the_segments_are_the_services(visitor):
    page = visitor.page
    with page.expect_response(
        lambda answer: "/v1/simulate" in answer.url and "u12" in answer.request.post_data
    ) as call:
        visitor.choose_example("nr-cell")
    played, plan = call.value.json(), visitor.download(page.locator("#download-plan"))
    modes = [sent["modes"][0] for sent in plan["transmissions"]]
    labels = [f"{100 * mode['airtime']:.3g}% at MCS {mode['mcs']}" for mode in modes]
    expect(page.locator(".share-row text:last-child")).to_have_text(labels)
    expect(page.locator("#warnings li")).to_have_text(["Unserved, dearer to serve than to drop: u5."])
    expect(visitor.user("u5").locator("use")).to_have_attribute("href", "#cross")

    expect(page.locator(".segment-row")).to_have_count(12)
    cells = page.locator(".segment-row").evaluate_all(
        "rows => rows.map((row) => [...row.querySelectorAll('rect')].map((cell) => +cell.matches('.played')))"
    )
    assert cells == [user["played"] if user["served"] else [] for user in played["users"]]
    runs = page.locator(".grant title").all_text_contents()
    assert sum(int(run.split(": ")[1].split()[0]) for run in runs) == sum(map(bool, played["grants"]))


def test_the_carrier_is_edited_and_only_the_links_own_controls_are_offered(visitor):
    page = visitor.page
    visitor.paste(
        changed(examples()["nr-walk"].request, {"/radio/slot_s": 5e-4, "/radio/bandwidth_hz": 40e6})
    )
    page.get_by_text("Video, radio and synthesis").click()
    expect(visitor.field("Bandwidth")).to_be_hidden()
    expect(page.locator("#method option:enabled")).to_have_text(
        ["auto", "server-synthesis", "user-synthesis"]
    )
    visitor.field("Subcarriers").select_option("15")
    visitor.field("MCS table").select_option("64QAM")
    visitor.field("Doppler").fill("30")
    visitor.field("Resource blocks").fill("300")
    expect(visitor.field("Resource blocks")).to_have_attribute("aria-invalid", "true")
    visitor.field("Resource blocks").fill("52")
    visitor.field("Drop cost").fill("0.001")
    expect(page.locator("#how-solved")).to_contain_text("0 views on air")
    expect(page.locator("#segments")).to_contain_text("nobody is served")
    radio = visitor.request()["radio"]
    assert [radio["doppler_hz"], *map(radio["nr"].get, ("subcarrier_khz", "prbs", "mcs_table"))] == [
        30,
        15,
        52,
        1,
    ]

    visitor.paste(steady_cell())
    expect(visitor.field("Bandwidth")).to_be_visible()
    expect(page.locator("[data-link='nr']:visible")).to_have_count(0)


def test_path_loss_weakens_channels_that_were_measured_at_the_power_limit(visitor):
    visitor.field("Drop cost").fill("")
    visitor.field("Path loss").fill("30")
    expect(visitor.page.locator("#status")).to_have_text("Infeasible")
    expect(visitor.page.locator(".node.at-fault").first).to_be_visible()
    assert round(visitor.request()["radio"]["reference_power_dbm"]) == 46 + 30


def test_the_width_and_the_tdd_pattern_are_set_and_cleared(visitor):
    page = visitor.page
    visitor.field("Width").first.fill("41")
    expect(page.locator("#controls .error")).to_contain_text("90, 100 MHz wide, not 41 MHz.")
    visitor.field("Width").first.fill("100")
    visitor.field("TDD pattern").fill("dddsu")
    visitor.field("S slot").fill("6")
    visitor.wait_for_answer()
    carrier = visitor.download(page.locator("#download-plan"))["policy"]["nr"]
    assert (carrier["prbs"], carrier["tdd"]) == (273, {"pattern": "DDDSU", "special_symbols": 6})
    for label, text in {"TDD pattern": "", "S slot": "", "Resource blocks": "106"}.items():
        visitor.field(label).fill(text)
    assert visitor.request() == examples()["nr-walk"].request


def test_a_plan_that_serves_nobody_says_so(visitor):
    visitor.field("Airtime limit").fill("1")
    expect(visitor.page.locator("#status")).to_have_text("Nobody is served")
