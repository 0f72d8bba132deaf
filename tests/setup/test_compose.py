"""With no Docker engine, the commands of docker-compose.yml are run as plain processes. Only addresses differ."""

import json
import subprocess
import sys

import httpx
import pytest
import yaml

from tests.shared import ROOT
from tests.support.servers import HUBMARKET, free_port, wait_for
from tests.support.town import Town, wants

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_no_secret_is_built_in_and_every_lasting_service_is_checked():
    for name, service in SERVICES.items():
        passwords = [value for key, value in service.get("environment", {}).items() if "PASSWORD" in key]
        assert all(value.startswith("${POSTGRES_PASSWORD:?") for value in passwords)
        assert ("healthcheck" in service) == (name != "migrate")


@pytest.mark.services
def test_the_commands_bring_up_a_healthy_platform(deploy, postgres, redis):
    site, port = deploy(database_url=postgres.url(postgres.new_database()), broker_url=redis.url), free_port()
    fixed = {key for key, value in SERVICES["api"]["environment"].items() if not value.startswith("${")}
    assert fixed <= set(site.environment)

    def local(words):
        return [word.replace("8000", str(port)).replace("0.0.0.0", "127.0.0.1") for word in words]

    def healthy(name):
        _, program, *words = local(SERVICES[name]["healthcheck"]["test"])
        command = [*{"hubmarket": HUBMARKET, "python": [sys.executable]}[program], *words]
        return subprocess.run(command, env=site.environment | {"no_proxy": "*"}, capture_output=True).returncode == 0

    migration = site.run(*SERVICES["migrate"]["command"][1:])
    assert migration.returncode == 0 and "hm_" not in migration.stdout
    lasting = [name for name, service in SERVICES.items() if "build" in service and name != "migrate"]
    assert not any(healthy(name) for name in lasting)
    for name in lasting:
        site.start(*local(SERVICES[name]["command"][1:]))
    for name in lasting:
        wait_for(lambda name=name: healthy(name))

    with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=30, trust_env=False) as http:
        town = Town(http, json.loads(site.run("init", "--json").stdout)["api_key"])
        market = town.market()
        auction = town.auction(market)
        town.person("home", market).bid(auction, wants(2))
        assert town.clear(auction)["state"] == "published"
