"""Keeping the work: reloads, links, undo and downloads."""

import pytest
from playwright.sync_api import expect

from tests.support.steady_cell import AWKWARD_ID, steady_cell

pytestmark = pytest.mark.slow


def test_a_reload_a_link_and_the_downloads_keep_the_cell(visitor, visit, server):
    page = visitor.page
    visitor.paste(steady_cell(f"{AWKWARD_ID} 李 #%"))
    visitor.field("Path loss").fill("110")
    request = visitor.request()
    page.reload()
    expect(page.locator("#headline")).to_have_text("31 mJ a slot")
    assert visitor.download(page.locator("#download-request")) == request
    assert round(visitor.download(page.locator("#download-plan"))["objective"], 4) == 0.031

    visitor.press("Copy link")
    expect(page.locator("#link-status")).to_have_text("Copied to the clipboard.")
    link = page.evaluate("navigator.clipboard.readText()")
    page.wait_for_url(link)
    other = visit(link.removeprefix(server.url))
    other.wait_for_answer()
    assert other.request() == request

    other.page.goto(link[:-20])
    expect(other.page.locator("#damaged-link")).to_be_visible()
    assert other.request() == request


def test_a_damaged_link_says_so_and_opens_the_first_example(visit):
    page = visit("/#cell=eJyrrgUAAXUA-Q").page  # an empty object
    expect(page.locator("#damaged-link")).to_be_visible()
    expect(page.locator("#example")).to_have_value("nr-walk")


def test_undo_takes_back_one_gesture_at_a_time_and_redo_repeats_it(visitor):
    page, example = visitor.page, visitor.request()
    expect(page.locator("#undo")).to_be_disabled()
    visitor.paste(steady_cell())
    page.locator("#user-id").press_sequentially("far-")
    renamed = visitor.views()
    visitor.press("Remove")
    page.keyboard.press("ControlOrMeta+Z")
    assert visitor.views() == renamed
    visitor.press("Undo")
    assert visitor.request() == steady_cell()
    visitor.press("Undo")
    assert visitor.request() == example
    expect(page.locator("#example")).to_have_value("nr-walk")
    visitor.press("Redo")
    expect(page.locator("#headline")).to_have_text("4 mJ a slot")
    visitor.press("Add")
    expect(page.locator("#redo")).to_be_disabled()


def test_an_edited_example_is_marked_also_through_a_reload_and_undo_passes_on_the_focus(visitor):
    page = visitor.page
    visitor.press("Add")
    expect(page.locator("#example :checked")).to_have_text("nr-walk, edited")
    expect(page.locator("#example-summary")).to_be_empty()
    visitor.press("Undo")
    expect(page.locator("#example")).to_have_value("nr-walk")
    expect(page.locator("#redo")).to_be_focused()
    visitor.press("Redo")
    page.reload()
    expect(page.locator("#example :checked")).to_have_text("nr-walk, edited")
