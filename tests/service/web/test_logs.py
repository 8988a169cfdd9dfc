"""Dropping channel logs onto the page."""

import json

import pytest
from playwright.sync_api import expect

from tests.support.steady_cell import AWKWARD_ID, steady_cell

pytestmark = pytest.mark.slow


def test_four_logs_become_four_users_by_one_drop_and_can_be_read_differently(visitor):
    page = visitor.page
    visitor.drop({f"ue-{n}.csv": f"ms,ul_sinr,dl_cqi\n0,20,{n + 5}\n20,21,{n + 6}\n" for n in range(1, 5)})
    expect(page.locator("#how-solved")).to_contain_text("4 users")
    channels = {user["id"]: user["channel"]["cqi"] for user in visitor.request()["users"]}
    assert channels == {f"ue-{n}": [n + 5, n + 6] for n in range(1, 5)}
    expect(page.locator("#log-report tbody tr").first.locator("td")).to_have_text(
        ["ue-1", "2", "0", "6", "6.5", "7"]
    )

    visitor.press("Read them differently")
    visitor.field("Join users on").select_option("ms")
    visitor.submit_logs()
    assert visitor.request()["joint_channel"]["cqi"] == [[6, 7, 8, 9], [7, 8, 9, 10]]


def test_one_log_is_previewed_and_becomes_every_users_channel(visitor):
    page = visitor.page
    visitor.paste(steady_cell())
    visitor.drop({"drive.csv": "Time;Speed;SNR\n1;0;20,0\n2;0;-\n3;0;20,0\n"})
    expect(page.locator("#log-dialog")).to_be_visible()
    expect(visitor.field("Column")).to_have_value("SNR")
    expect(page.locator("#log-preview tbody tr").first).to_contain_text("20,0 - 20,0")
    visitor.field("Measured at").fill("40")
    visitor.field("Use for").select_option("all")
    visitor.submit_logs()
    expect(page.locator("#log-read")).to_contain_text("2 samples, 1 skipped")
    expect(page.locator("#headline")).to_have_text("31 mJ a slot")  # 20 dB at 10 W is a gain of 1e-11


def test_an_uplink_column_is_never_preselected_and_the_readers_warnings_and_errors_are_shown(visitor):
    page = visitor.page
    visitor.drop(dict.fromkeys(("a.csv", "b.csv"), "ms,ul_sinr,note\n0,20,-\n1,21,-\n"))
    expect(page.locator("#log-dialog")).to_be_visible()
    expect(visitor.field("Column")).to_have_value("")
    visitor.field("Column").select_option("ul_sinr")
    expect(page.locator("#log-estimate .warnings")).to_contain_text("uplink")
    visitor.field("More options").fill("missing=21")
    page.keyboard.press("Enter")
    expect(page.locator("#log-estimate tbody tr").first.locator("td")).to_have_text(
        ["a", "1", "1", "20", "20", "20"]
    )
    visitor.field("Column").select_option("note")
    expect(page.locator("#log-error")).to_contain_text("no number")


def test_the_content_of_a_json_file_says_whether_it_is_a_log_or_a_request(visitor):
    rows = [
        {"rnti": name, "cqi": cqi} for name, cqi in [(AWKWARD_ID, 9), ("b", 4), (AWKWARD_ID, 11), ("b", 5)]
    ]
    visitor.drop({"metrics.json": "\n".join(map(json.dumps, rows))})
    visitor.submit_logs()
    channels = {user["id"]: user["channel"]["cqi"] for user in visitor.request()["users"]}
    assert channels == {AWKWARD_ID: [9, 11], "b": [4, 5]}
    expect(visitor.page.locator("#log-report")).to_contain_text(AWKWARD_ID)
    visitor.drop({"cell.txt": json.dumps(steady_cell(), indent=1)})
    expect(visitor.page.locator("#headline")).to_have_text("4 mJ a slot")


def test_logs_give_the_same_cell_whatever_the_path_loss_was(visitor):
    logs, requests = {f"ue-{n}.csv": f"dl_cqi\n{n + 5}\n" for n in range(4)}, []
    for added_db in ("0", "10"):
        visitor.choose_example("nr-walk")
        visitor.field("Path loss").fill(added_db)
        visitor.drop(logs)
        expect(visitor.page.locator("#user-count")).to_have_text("of 4 users")
        requests.append(visitor.request())
    assert requests[0] == requests[1]


def test_files_of_one_name_are_new_users_and_what_is_no_log_changes_nothing(visitor):
    page = visitor.page
    for cqi in (7, 9):
        visitor.drop({"ue.csv": f"dl_cqi,ul_cqi\n{cqi},3\n"})
        visitor.field("Use for").select_option("add")
        visitor.submit_logs()
    request = visitor.request()
    added = {user["id"]: user["channel"]["cqi"] for user in request["users"][7:]}
    assert added == {"ue": [7], "ue-2": [9]}

    others = {"a.pdf": "%PDF-1.4\n\0\1", "b.txt": "Dear all,\nhere it is.\n", "c.csv": "ms,speed\n1,2\n"}
    for name, text in others.items():
        visitor.drop({name: text, "good.csv": "cqi\n7\n"})
        expect(page.locator("#log-reading .error")).to_contain_text(name)
    visitor.drop({"other.csv": "snr\n7\n"})
    visitor.press("Cancel")
    for _ in range(2):
        visitor.press("Read them differently")
        expect(page.locator("#log-dialog")).to_have_attribute("aria-busy", "false")
        expect(visitor.field("Column")).to_have_value("dl_cqi")
        expect(visitor.field("Use for")).to_have_value("add")
        visitor.field("Column").select_option("ul_cqi")
        visitor.press("Cancel")
    assert visitor.request() == request


def test_the_dialog_takes_by_among_its_options_and_outlasts_an_outage(visitor):
    page = visitor.page
    visitor.drop({"ue.csv": "who,cqi\na,7\nb,9\n"})
    expect(page.locator("#log-dialog")).to_be_visible()
    page.route("**/v1/channels/**", lambda route: route.abort())
    visitor.field("More options").fill("by=who")
    page.keyboard.press("Enter")
    expect(page.locator("#log-error")).to_contain_text("cannot be reached")
    page.unroute("**/v1/channels/**")
    expect(page.locator("#log-estimate tbody tr")).to_have_count(2)
    visitor.submit_logs()
    assert list(visitor.views()) == ["a", "b"]
