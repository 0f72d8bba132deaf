import json
import os
from contextlib import closing
from types import SimpleNamespace

import pytest

import hubmarket
from app.accounts import passwords
from app.core.database import Database
from tests.support.browser import Window, find_chromium, launched, running_demo
from tests.support.console import PASSWORD


@pytest.fixture(scope="module")
def browser():
    if not (program := find_chromium()):
        reason = "no Chromium on the PATH; install it, or name it in HUBMARKET_TEST_CHROMIUM"
        (pytest.fail if os.environ.get("HUBMARKET_TEST_NO_SKIPS") else pytest.skip)(reason)
    with launched(program) as it:
        yield it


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
    with running_demo(tmp_path_factory.mktemp("demo"), days=2) as it:
        yield it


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
