"""With no Docker engine, the commands of docker-compose.yml are run as plain processes. Only addresses differ."""

import json
import os
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml

from app.core.settings import Settings
from app.verification.verify import verify
from tests.shared import ROOT
from tests.support.servers import HUBMARKET, free_port, postgres_program, wait_for
from tests.support.town import Town, wants

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]


def test_no_secret_is_built_in_and_every_lasting_service_is_checked():
    for name, service in SERVICES.items():
        passwords = [value for key, value in service.get("environment", {}).items() if "PASSWORD" in key]
        assert all(value.startswith("${POSTGRES_PASSWORD:?") for value in passwords)
        assert ("healthcheck" in service) == (name not in ("migrate", "backup", "restore"))


@pytest.mark.services
def test_the_commands_bring_up_a_healthy_platform(deploy, postgres, redis):
    site, port = deploy(database_url=postgres.url(postgres.new_database()), broker_url=redis.url), free_port()
    unset = {key: "" for key, value in SERVICES["api"]["environment"].items() if value.endswith(":-}")}
    site.environment |= unset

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


@pytest.mark.parametrize("name", ["api", "worker", "scheduler", "migrate"])
def test_every_setting_is_passed_on_and_every_service_may_finish(name):
    environment = SERVICES[name]["environment"]
    for setting in (f"HUBMARKET_{field.upper()}" for field in Settings.model_fields.keys() - {"backup_dir"}):
        assert environment[setting].startswith(f"${{{setting}:-")
    longest_run = f"${{HUBMARKET_CLEARING_SECONDS:-{Settings.model_fields['clearing_seconds'].default:.0f}}}s"
    assert SERVICES[name]["stop_grace_period"] == (longest_run if name == "worker" else "1m")


def test_a_proxy_on_the_host_is_trusted_and_the_doctor_sees_the_backups():
    api = SERVICES["api"]
    subnet = COMPOSE["networks"]["default"]["ipam"]["config"][0]["subnet"]
    assert api["environment"]["FORWARDED_ALLOW_IPS"] == f"${{FORWARDED_ALLOW_IPS:-{subnet}}}"
    assert api["volumes"] == [f"{SERVICES['backup']['volumes'][0]}:ro"]
    assert SERVICES["backup"]["working_dir"] == api["environment"]["HUBMARKET_BACKUP_DIR"]
    assert SERVICES["backup"]["image"] == SERVICES["postgres"]["image"]


@pytest.mark.services
@pytest.mark.parametrize("engine", ["postgres"])
def test_backup_and_restore_lose_nothing(town, db, postgres, tmp_path):
    name = db.engine.url.database
    path = f"{Path(postgres_program('pg_dump')).parent}:{os.environ['PATH']}"
    environment = {
        "PGHOST": "127.0.0.1",
        "PGPORT": str(postgres.port),
        "PGUSER": "test",
        "PGDATABASE": name,
        "PATH": path,
    }

    def tool(service, *words):
        command = [word.replace("$$", "$") for word in SERVICES[service]["entrypoint"]]
        return subprocess.run([*command, *words], env=environment, cwd=tmp_path, capture_output=True, text=True)

    def databases():
        return postgres.sql(f"SELECT count(*) FROM pg_database WHERE datname LIKE '{name}%'")[0][0]

    market = town.market()
    auction = town.auction(market)
    town.person("home", market).bid(auction, wants(2))
    town.clear(auction)
    file = tool("backup").stdout.strip()
    assert [(path.name, path.stat().st_mode & 0o777) for path in tmp_path.glob("hubmarket-*")] == [(file, 0o600)]
    town.person("too late")
    db.close()
    (tmp_path / "cut.dump").write_bytes((tmp_path / file).read_bytes()[:-2000])
    assert (tool("restore", "cut.dump").returncode, databases()) == (1, 1)
    assert (tool("restore", file).returncode, databases()) == (0, 2)
    assert {one["name"] for one in town.operator.get("/v1/participants")["items"]} == {"operator", "home"}
    assert verify(db).differences == []
