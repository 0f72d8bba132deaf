"""PgBouncer, nginx and Redis with TLS, on loopback."""

import os
import re
import shutil
import socket
import ssl
import tempfile
from pathlib import Path

import trustme

from tests.shared import ROOT
from tests.support.servers import Process, free_port, wait_for


class Middleman:
    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="hubmarket-middleman-"))
        self.folder.chmod(0o755)
        self.port = free_port()

    def start(self, name, *words, **options):
        program = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, f"{name} is missing: install it, or unset HUBMARKET_TEST_SERVICES"
        self.process = Process([program, *words], self.folder / "log", cwd=self.folder, **options)

        def listens():
            assert self.process.popen.poll() is None, self.process.log
            socket.create_connection(("127.0.0.1", self.port)).close()
            return True

        wait_for(listens, ignoring=[ConnectionError])

    def certify(self, host):
        authority = trustme.CA()
        self.authority = self.folder / "authority.pem"
        self.certificate = self.folder / "server.pem"
        authority.cert_pem.write_to_path(self.authority)
        authority.issue_cert(host).private_key_and_cert_chain_pem.write_to_path(self.certificate)
        self.trust = ssl.create_default_context(cafile=self.authority)

    def close(self):
        self.process.kill()
        shutil.rmtree(self.folder)


class PgBouncer(Middleman):
    """In transaction mode, handing out its few server connections in turn."""

    def __init__(self, postgres):
        super().__init__()
        (self.folder / "ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port} user=test\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\nauth_type = any\n"
            "pool_mode = transaction\ndefault_pool_size = 4\nserver_round_robin = 1\n"
        )
        self.start("pgbouncer", "ini", **({"user": "postgres"} if os.geteuid() == 0 else {}))

    def url(self, database):
        return f"postgresql://test@127.0.0.1:{self.port}/{database}"


class Nginx(Middleman):
    """With the manual's own block, less the lines that hold one of `without`."""

    def __init__(self):
        super().__init__()
        self.certify("127.0.0.1")
        self.url = f"https://127.0.0.1:{self.port}"

    def pass_to(self, url, sub_path="", without=()):
        block = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/deploy/install.md").read_text(), re.DOTALL)[1]
        block = re.sub(r"/etc/letsencrypt/\S+pem", str(self.certificate), block)
        block = block.replace("listen 443", f"listen 127.0.0.1:{self.port}").replace("http://127.0.0.1:8000", url)
        # Like a proxy on Docker's host, it does not arrive from 127.0.0.1.
        block = block.replace("location / {", f"location {sub_path}/ {{ proxy_bind 127.0.0.2;")
        block = "\n".join(line for line in block.splitlines() if not any(word in line for word in without))
        temporary = " ".join(
            f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        main = "daemon off; master_process off; pid pid; events {}"
        (self.folder / "conf").write_text(f"{main} http {{ access_log off; {temporary}\n{block}\n}}")
        self.start("nginx", "-p", self.folder, "-c", "conf", "-e", "stderr")


class TlsRedis(Middleman):
    def __init__(self, password):
        super().__init__()
        self.certify("localhost")
        tls = ["--tls-cert-file", self.certificate, "--tls-key-file", self.certificate, "--tls-auth-clients", "no"]
        ports = ["--bind", "127.0.0.1", "--port", 0, "--tls-port", self.port]
        self.start("redis-server", *ports, *tls, "--save", "", "--requirepass", password)
