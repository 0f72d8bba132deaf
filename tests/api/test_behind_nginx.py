"""The manual's nginx block in front of a real server."""

import io
import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest

import hubmarket
from tests.support.console import PASSWORD
from tests.support.middlemen import Nginx
from tests.support.servers import wait_for

pytestmark = pytest.mark.services


@pytest.fixture
def nginx():
    with closing(Nginx()) as proxy:
        yield proxy


@pytest.fixture
def behind(deploy, nginx, run, monkeypatch, tmp_path):
    def served(sub_path="", trusted="127.0.0.2/31", without=(), processes=1):
        settings = {"database_url": f"sqlite:///{tmp_path}/site.db", "public_url": nginx.url + sub_path}
        for name, value in settings.items():
            monkeypatch.setenv(f"HUBMARKET_{name.upper()}", value)
        monkeypatch.setenv("SSL_CERT_FILE", str(nginx.authority))
        site = deploy(**settings)
        site.environment["FORWARDED_ALLOW_IPS"] = trusted
        site.key = json.loads(run("init", "--json").out)["api_key"]
        nginx.pass_to(site.serve("--processes", processes), sub_path, without)
        return site

    return served


def proxy_findings(run):
    return [one["text"] for one in json.loads(run("doctor", "--json").out) if one["check"] == "proxy"]


def test_the_console_lives_under_a_sub_path(behind, nginx, run, monkeypatch):
    site = behind("/energy/market")
    monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD))
    run("password", "operator")
    assert proxy_findings(run) == ["no header is amiss"]
    with httpx.Client(base_url=nginx.url, verify=nginx.trust, follow_redirects=True, trust_env=False) as http:
        login = http.get("/energy/market/ledger")
        assert "Secure" in login.history[0].headers["set-cookie"]
        fields = dict(re.findall(r'name="(csrf_token|next)" value="([^"]*)"', login.text))
        action = re.search(r'action="([^"]+)"', login.text)[1]
        page = http.post(action, data=fields | {"name": "operator", "password": PASSWORD})
        assert page.url.path == "/energy/market/ledger"
        assert http.get("/energy/market/audit/").url.path == "/energy/market/audit"
        pages = page.text + http.get("/energy/market/docs").text + http.get("/energy/market/installation").text
        links = set(re.findall(r"""(?:href=|src=|url: )["'](/[^"']*)""", pages))
        assert len(links) > 12
        assert {link: http.get(link).status_code for link in links} == dict.fromkeys(links, 200)
        assert http.get("/energy/market/openapi.json").json()["servers"] == [{"url": "/energy/market"}]
    assert httpx.get(f"{site.url}/energy/market/static/mark.svg", trust_env=False).is_success
    with hubmarket.Client(f"{nginx.url}/energy/market", site.key) as client:
        assert client.check_installation()[-1].text == "no header is amiss"


def test_a_proxy_that_is_not_trusted_is_named_and_so_is_its_body_limit(behind, run):
    site = behind(trusted="127.0.0.1", without=["client_max_body_size"])
    untrusted, limit = proxy_findings(run)
    assert "the proxy at 127.0.0.2 is not trusted" in untrusted
    assert "client_max_body_size" in limit
    assert site.api.log.count("is not trusted") == 1


@pytest.mark.thorough
def test_missing_headers_are_named_and_two_processes_count_as_one(behind, nginx, run):
    behind(without=["X-Forwarded"], processes=2)
    assert [re.search(r"X-Forwarded-\w+", text)[0] for text in proxy_findings(run)] == [
        "X-Forwarded-For",
        "X-Forwarded-Proto",
    ]
    with httpx.Client(base_url=nginx.url, verify=nginx.trust, trust_env=False) as http, ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: http.get("/v1/me").status_code, range(200))) == {401}

        def counted(_):
            return re.search(r'request_seconds_count{route="/v1/me",status="401"} (\d+)', http.get("/metrics").text)[1]

        wait_for(lambda: set(pool.map(counted, range(16))) == {"200"}, 10)
