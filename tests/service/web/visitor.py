import json

from playwright.sync_api import expect

PATIENCE_MS = 30_000


class Visitor:
    """What a person does on the page, and a record of the solves that it posts."""

    def __init__(self, page):
        self.page = page
        self.solves = []
        page.on("request", lambda call: "/v1/solve/" in call.url and self.solves.append(call))

    def field(self, label):
        return self.page.get_by_label(label)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def user(self, name):
        return self.page.get_by_role("slider", name=f"User {name}", exact=True)

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def wait_for_answer(self):
        expect(self.page.locator("#plan")).to_have_attribute("aria-busy", "false")

    def choose_example(self, name):
        with self.page.expect_response(f"**/v1/examples/{name}"):
            self.page.locator("#example").select_option(name)
        expect(self.page.locator("#example-summary")).to_have_text(
            self.page.locator("#example :checked").get_attribute("title")
        )
        self.wait_for_answer()

    def submit_text(self, text):
        self.press("Paste a request")
        self.page.locator("#request-text").fill(text)
        self.press("Solve")

    def paste(self, request):
        self.submit_text(json.dumps(request))
        expect(self.page.locator("#request-dialog")).to_be_hidden()
        self.wait_for_answer()

    def request(self):
        """The request as the page would give it to the person."""
        self.press("Paste a request")
        text = self.page.locator("#request-text").input_value()
        self.page.keyboard.press("Escape")
        return json.loads(text)

    def download(self, button):
        with self.page.expect_download() as started:
            button.click()
        return json.loads(started.value.path().read_text())

    def drop(self, files):
        """Drops files, given as their texts by name, onto the page."""
        transfer = self.page.evaluate_handle(
            """(files) => {
              const transfer = new DataTransfer();
              for (const [name, text] of Object.entries(files)) transfer.items.add(new File([text], name));
              return transfer;
            }""",
            files,
        )
        self.page.dispatch_event("main", "drop", {"dataTransfer": transfer})

    def submit_logs(self):
        """Submits the log dialog once it has read the files, as its size changes until then."""
        dialog = self.page.locator("#log-dialog")
        expect(dialog).to_be_visible()
        expect(dialog).to_have_attribute("aria-busy", "false")
        self.press("Use it")
        expect(dialog).to_be_hidden()

    def run_untuned(self):
        """Presses Run, and saves the seconds in which conventional multicast would be tuned."""
        self.page.route(
            "**/v1/runs/*",
            lambda route: route.continue_(post_data=route.request.post_data_json | {"tune": False}),
            times=1,
        )
        self.press("Run")

    def views(self):
        return {user["id"]: user["view"] for user in self.request()["users"]}

    def copy_as_curl(self):
        self.press("Copy as curl")
        expect(self.page.locator("#curl-status")).to_have_text("Copied to the clipboard.")
        self.press("Done")
        return self.page.evaluate("navigator.clipboard.readText()")
