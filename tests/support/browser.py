"""Chromium, as one person uses it, and the demo for it to look at."""

import os
import re
import shutil
from contextlib import closing, contextmanager
from types import SimpleNamespace

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

from tests.support.servers import Deployment, wait_for

WIDE = {"width": 1280, "height": 900}
NARROW = {"width": 390, "height": 800}
OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


def find_chromium():
    names = [os.environ.get("HUBMARKET_TEST_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def launched(program):
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=program, args=OFFLINE)) as it,
    ):
        yield it


@contextmanager
def running_demo(folder, days):
    with closing(Deployment(folder)) as site:
        process = site.start("demo", "--port", 0, "--days", days)
        wait_for(lambda: "Ctrl+C" in process.log or process.popen.poll() is not None, 180)
        said = dict(re.findall(r"^(Console|Password|Operator key): +(\S+)", process.log, re.MULTILINE))
        assert said, process.log
        yield SimpleNamespace(url=said["Console"], password=said["Password"], api_key=said["Operator key"])
        process.popen.terminate()
        process.popen.wait(30)


class Window:
    """One person's browser. It notes every script error, and every request that is not for this server."""

    def __init__(self, browser, url):
        self.url = url
        self.faults = []
        self.clicks = 0
        self.page = browser.new_context(base_url=url, viewport=WIDE, timezone_id="Europe/Berlin").new_page()
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", self._logged)
        self.page.on("request", self._requested)
        self.page.on("dialog", lambda dialog: dialog.accept())

    def _logged(self, message):
        # Chromium also logs a refused form's status.
        if message.type == "error" and "status of 422" not in message.text:
            self.faults.append(f"{self.page.url}: {message.text}")

    def _requested(self, request):
        if not request.url.startswith((self.url, "data:", "blob:")):
            self.faults.append(f"loads {request.url}")

    def fill(self, label, value):
        """Counts as a click, though the tab key would do."""
        self.clicks += 1
        self.page.get_by_label(label, exact=True).first.fill(value)

    def press(self, name, role="button"):
        self.clicks += 1
        with self.page.expect_navigation(timeout=120_000):
            self.page.get_by_role(role, name=name).first.click(timeout=120_000)

    def choose(self, label, content):
        self.clicks += 1
        file = {"name": "upload.csv", "mimeType": "text/csv", "buffer": content}
        self.page.get_by_label(label, exact=True).set_input_files(file)

    def text(self):
        return " ".join(self.page.inner_text("main").replace("\u2212", "-").split())

    def sign_in(self, name, password):
        self.page.goto("/")
        self.fill("Name", name)
        self.fill("Password", password)
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")

    def inspect(self, picture=None):
        """Waits for the charts, then looks for what axe finds and for a page wider than a phone."""
        self.page.wait_for_load_state()
        charts = self.page.locator("figure.chart:not(.tree)")
        wait_for(lambda: self.page.locator("figure.chart .js-plotly-plot").count() == charts.count(), 20)
        for violation in Axe().run(self.page).response["violations"]:
            self.faults.append(f"{self.page.url}: {violation['id']} at {violation['nodes'][0]['html'][:200]}")
        folder = os.environ.get("HUBMARKET_TEST_SCREENSHOTS")
        for name, size in (("narrow", NARROW), ("wide", WIDE)):
            self.page.set_viewport_size(size)
            try:
                wait_for(
                    lambda size=size: self.page.evaluate("document.documentElement.scrollWidth") <= size["width"], 5
                )
            except AssertionError:
                self.faults.append(f"{self.page.url}: wider than a {name} screen")
            if folder and picture:
                self.page.wait_for_timeout(400 * bool(charts.count()))
                self.page.screenshot(path=f"{folder}/{picture}-{name}.png", full_page=True)
        return charts.count()
