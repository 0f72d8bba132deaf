import json
import re
import subprocess

import pytest

from tests.shared import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_first_auction_runs_as_written(deploy):
    site = deploy()
    key = json.loads(site.run("init", "--json").stdout)["api_key"]
    script = "\n".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/first-auction.md").read_text(), re.DOTALL))
    environment = site.environment | {"URL": site.serve(), "OPERATOR": key, "no_proxy": "*"}
    done = subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    assert '"payment":"3.00"' in done.stdout and '"amount":"-3.00"' in done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()
