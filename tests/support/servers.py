"""Real servers on loopback that a test starts, and stops again, by process id."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import httpx
import psycopg
import redis

HUBMARKET = [sys.executable, "-m", "hubmarket"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=60, ignoring=()):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with contextlib.suppress(*ignoring):
            if found := condition():
                return found
        time.sleep(0.05)
    raise AssertionError(f"still waiting after {seconds} s")


def clean_environment(**settings):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("HUBMARKET_")}
    return inherited | {f"HUBMARKET_{key.upper()}": str(value) for key, value in settings.items() if value}


class Process:
    """Leads a process group of its own, so that a signal reaches its children and nothing else."""

    def __init__(self, command, log_path, **options):
        self.command, self.log_path, self.options = [str(word) for word in command], Path(log_path), options
        self.start()

    def start(self):
        with self.log_path.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **self.options
            )

    def signal(self, number):
        if self.popen.returncode is None or self.family():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.popen.pid, number)

    def family(self):
        """The parent of each living process in the group, orphans included."""
        parents = {}
        for path in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                state, parent, group = (path / "stat").read_text().rpartition(")")[2].split()[:3]
                if int(group) == self.popen.pid and state != "Z":
                    parents[int(path.name)] = int(parent)
        return parents

    def kill(self):
        self.signal(signal.SIGKILL)
        self.popen.wait()

    @property
    def log(self):
        return self.log_path.read_text()


def postgres_program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    found = debian[-1] if debian else shutil.which(name)
    assert found, f"{name} is missing: install Postgres, or unset HUBMARKET_TEST_SERVICES"
    return found


class Postgres:
    def __init__(self, durable=False):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="hubmarket-postgres-")), free_port()
        # Postgres refuses to run as root.
        owner = {"user": "postgres"} if os.geteuid() == 0 else {}
        if owner:
            shutil.chown(self.folder, "postgres")
        data = self.folder / "data"
        initdb = [postgres_program("initdb"), "-D", data, "-U", "test", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run(initdb, check=True, capture_output=True, cwd=self.folder, **owner)
        command = [postgres_program("postgres"), "-D", data, "-p", self.port, "-h", "127.0.0.1", "-k", "", "-N", 200]
        self.process = Process(command + ([] if durable else ["-F"]), self.folder / "log", cwd=self.folder, **owner)
        self.wait()

    def url(self, database="postgres"):
        return f"postgresql://test@127.0.0.1:{self.port}/{database}"

    def wait(self):
        wait_for(lambda: self.sql("SELECT 1"), ignoring=[psycopg.OperationalError])

    def sql(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new_database(self, template="template1"):
        name = f"test_{uuid.uuid4().hex}"
        self.sql(f"CREATE DATABASE {name} TEMPLATE {template}")
        return name

    def stop(self):
        """With no checkpoint, so that the next start has to recover as from a crash."""
        self.process.popen.send_signal(signal.SIGQUIT)
        self.process.popen.wait()

    def start(self):
        self.process.start()
        self.wait()

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)


class Redis:
    def __init__(self, folder):
        assert shutil.which("redis-server"), "redis-server is missing: install it, or unset HUBMARKET_TEST_SERVICES"
        port = free_port()
        self.url = f"redis://127.0.0.1:{port}/0"
        self.client = redis.Redis.from_url(self.url)
        command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", folder]
        self.process = Process(command, folder / "redis.log")
        self.wait()

    def start(self):
        self.process.start()
        self.wait()

    def wait(self):
        wait_for(self.client.ping, ignoring=[redis.ConnectionError])

    def close(self):
        self.client.close()
        self.process.kill()


class Deployment:
    """hubmarket's own commands, run as an operator would run them."""

    def __init__(self, folder, **settings):
        self.folder, self.environment, self.processes = folder, clean_environment(**settings), []

    def run(self, *words):
        command = [*HUBMARKET, *map(str, words)]
        return subprocess.run(command, env=self.environment, cwd=self.folder, capture_output=True, text=True)

    def start(self, *words):
        log = self.folder / f"{words[0]}-{len(self.processes)}.log"
        self.processes.append(Process([*HUBMARKET, *words], log, env=self.environment, cwd=self.folder))
        return self.processes[-1]

    def serve(self, *words):
        port = free_port()
        self.api, self.url = self.start("serve", "--port", port, *words), f"http://127.0.0.1:{port}"
        self.wait_until_ready()
        return self.url

    def wait_until_ready(self):
        def is_ready():
            assert self.api.popen.poll() is None, self.api.log
            return http.get(f"{self.url}/readyz").is_success

        with httpx.Client(trust_env=False) as http:
            wait_for(is_ready, ignoring=[httpx.TransportError])

    def close(self):
        for process in self.processes:
            process.kill()
