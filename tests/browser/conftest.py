import json
import os
import re
import shutil
from contextlib import closing
from types import SimpleNamespace

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

import hubmarket
from app.accounts import passwords
from app.core.database import Database
from tests.support.console import PASSWORD
from tests.support.servers import Deployment, wait_for

WIDE, NARROW = {"width": 1280, "height": 900}, {"width": 390, "height": 800}
OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("HUBMARKET_TEST_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        reason = "no Chromium on the PATH; install it, or name it in HUBMARKET_TEST_CHROMIUM"
        (pytest.fail if os.environ.get("HUBMARKET_TEST_NO_SKIPS") else pytest.skip)(reason)
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=program, args=OFFLINE)) as it,
    ):
        yield it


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


@pytest.fixture
def window(browser):
    windows = []

    def opened(url):
        windows.append(Window(browser, url))
        return windows[-1]

    yield opened
    for one in windows:
        one.page.context.close()
    assert [fault for one in windows for fault in one.faults] == []


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    with closing(Deployment(tmp_path_factory.mktemp("demo"))) as site:
        process = site.start("demo", "--port", 0, "--days", 2)
        wait_for(lambda: "Ctrl+C" in process.log or process.popen.poll() is not None, 120)
        said = dict(re.findall(r"^(Console|Password|Operator key): +(\S+)", process.log, re.MULTILINE))
        assert said, process.log
        yield SimpleNamespace(url=said["Console"], password=said["Password"], api_key=said["Operator key"])
        process.popen.terminate()
        process.popen.wait(30)


@pytest.fixture
def platform(deploy, window, tmp_path):
    """An empty platform in one process. `sign_in(name)` gives that participant's browser."""
    url = f"sqlite:///{tmp_path}/town.db"
    site = deploy(database_url=url)
    key = json.loads(site.run("init", "--json").stdout)["api_key"]

    def sign_in(name):
        with closing(Database(url)) as db:
            passwords.reset(db, name, PASSWORD)
        person = window(site.url)
        person.sign_in(name, PASSWORD)
        person.clicks = 0
        return person

    with hubmarket.Client(site.serve(), key) as client:
        yield SimpleNamespace(client=client, sign_in=sign_in)
