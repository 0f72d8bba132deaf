"""Makes the manual's pictures from the demo."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

import hubmarket
from tests.shared import ROOT
from tests.support.browser import NARROW, WIDE, Window, find_chromium, launched, running_demo


def take(person, path, name, size):
    person.page.goto(path)
    person.inspect()
    person.page.set_viewport_size(size)
    person.page.wait_for_timeout(500)
    picture = Image.open(io.BytesIO(person.page.screenshot())).convert("RGB")
    picture.quantize(dither=Image.Dither.NONE).save(ROOT / "docs" / "pictures" / f"{name}.png", optimize=True)


def main():
    program = find_chromium() or sys.exit("install Chromium, or name it in HUBMARKET_TEST_CHROMIUM")
    with tempfile.TemporaryDirectory() as folder, running_demo(Path(folder), 14) as demo, launched(program) as browser:
        with hubmarket.Client(demo.url, demo.api_key) as client:
            auction = next(one for one in client.list_auctions("published") if one.mechanism == "hub_auction")
        operator = Window(browser, demo.url)
        operator.sign_in("operator", demo.password)
        take(operator, "/", "overview", WIDE | {"height": 630})
        take(operator, "/start", "start", WIDE | {"height": 590})
        take(operator, f"/auctions/{auction.id}/result", "result", WIDE | {"height": 830})
        home = Window(browser, demo.url)
        home.sign_in("home-1", demo.password)
        take(home, "/", "household", NARROW | {"height": 910})


if __name__ == "__main__":
    main()
