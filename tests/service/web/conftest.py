import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.web.visitor import PATIENCE_MS, Visitor

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
NO_BACKGROUND_CONNECTIONS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Chromium logs every error answer, and the page is meant to get some.
FAILED_CALL = re.compile(r"Failed to load resource.* \S+/(v1/|readyz)")


# Not for the session: while Playwright is open, no other test can start an event loop.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("the page's tests need Chromium, and there is none on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=NO_BACKGROUND_CONNECTIONS)


@pytest.fixture
def visit(browser, server):
    """Opens pages. The test fails if one throws, breaks its security policy or calls another origin."""
    contexts, faults = [], []

    def log(message):
        text = f"{message.text} {message.location['url']}"
        if message.type == "error" and not FAILED_CALL.match(text):
            faults.append(text)

    def open_page(path="/", service=server, **options):
        context = browser.new_context(**{"viewport": {"width": 1280, "height": 900}, **options})
        contexts.append(context)
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", log)
        page.on("request", lambda call: call.url.startswith(service.url) or faults.append(call.url))
        visitor = Visitor(page)
        page.goto(service.url + path)
        return visitor

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def visitor(visit):
    """On the first example, solved."""
    visitor = visit()
    visitor.wait_for_answer()
    return visitor
