"""What the page says of a wrong value, and where."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.steady_cell import steady_cell

pytestmark = pytest.mark.slow

API_WORDS = re.compile(r"(^|\s)/\w|[a-z]_[a-z]|curl|e\+100|bit/s and")


def type_in(visitor, label, text):
    """Type into a field and leave it, and return the field."""
    field = visitor.page.get_by_role("textbox", name=re.compile(f"^{label}"))
    field.fill(text)
    field.blur()
    visitor.wait_for_answer()
    return field


def error_at(visitor, field):
    expect(field).to_have_attribute("aria-invalid", "true")
    return visitor.text(f"#{field.get_attribute('aria-errormessage')}")


def test_an_error_is_at_the_field_that_was_typed_in_and_in_its_unit(visitor):
    visitor.page.get_by_text("Video, radio and synthesis").click()
    for label, text, expected in [
        ("Airtime limit", "150", "Give a number from 0.1 to 100 %, not 150."),
        ("Rate M", "-5", "Mbit/s, not -5."),
        ("Rate M", "", "Give a value."),
        ("Rate M", "1,000", 'not "1,000".'),
        ("Rate margin", "1e6", "Rate: One view would take"),
        ("Drop cost", "-1", "Give 0 or a number above 0, not -1."),
        ("Cameras", "3", "View of user u"),
        ("Id", "u3", "is also that of another user."),
        ("View", "near", 'Give a number, not "near".'),
        ("Time limit", "1e6", "to 86400, not 1000000."),
    ]:
        field = type_in(visitor, label, text)
        assert expected in error_at(visitor, field)
        assert visitor.page.locator("#controls .error").count() == 1
        assert not API_WORDS.search(visitor.text("#messages")), visitor.text("#messages")
        visitor.press("Undo")
        visitor.wait_for_answer()


def test_following_the_advice_on_a_budget_gives_a_plan(visitor):
    visitor.paste(steady_cell(server={"synthesis_energy_j": 1e-3, "energy_budget_j": 5e-3}))
    advice = error_at(visitor, type_in(visitor, "Server budget", "0,5"))
    budget = re.search(r"A budget of (\S+) mJ would do", advice)[1]
    assert float(budget) == pytest.approx(3, rel=0.01)
    type_in(visitor, "Server budget", budget)
    expect(visitor.page.locator("#status")).to_have_text("Optimal")


def test_a_loss_takes_a_decimal_comma_and_keeps_wrong_text_with_an_error(visitor):
    visitor.paste(steady_cell())
    type_in(visitor, "Loss", "99,5")
    for text in ("", "far", "-100"):
        field = type_in(visitor, "Loss", text)
        assert "from 0 to 300 dB" in error_at(visitor, field)
        expect(field).to_have_value(text)
    assert visitor.request()["users"][0]["channel"]["gains"] == pytest.approx([10**-9.95], rel=1e-5)
    expect(type_in(visitor, "Loss", "100")).not_to_have_attribute("aria-invalid", "true")


def test_a_request_with_an_empty_field_is_still_copied_downloaded_and_opened(visitor):
    type_in(visitor, "View", "")
    assert "view" not in visitor.request()["users"][0]
    assert visitor.download(visitor.page.locator("#download-request")) == visitor.request()
    assert visitor.copy_as_curl().startswith("curl")
