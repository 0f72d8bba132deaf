"""What hubmarket calls: a web server and a mail server, both real and on loopback."""

import contextlib
import email
import email.policy
import json
import re
import threading
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

from aiosmtpd.controller import Controller

from app.operations import watch
from tests.support.servers import free_port
from workers.courier import LANES

LOOPBACK = "127.0.0.1/32"
PUBLIC_URL = "https://market.example.org"


class Web:
    """`answer` takes a request, and gives a status, a body and perhaps headers. A body in parts is sent as it comes."""

    def __init__(self, answer=lambda request: (204, b""), host="127.0.0.1", tls=None):
        self.answer = answer
        self.requests = []
        web = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                parts = urlsplit(self.path)
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                query = dict(parse_qsl(parts.query))
                web.requests.append(SimpleNamespace(path=parts.path, query=query, headers=self.headers, body=body))
                status, content, *headers = web.answer(web.requests[-1])
                with contextlib.suppress(OSError):
                    self.send_response_only(status)
                    for name, value in dict(*headers).items():
                        self.send_header(name, value)
                    self.end_headers()
                    for part in [content] if isinstance(content, bytes) else content:
                        self.wfile.write(part)

            do_POST = do_GET

        self.server = ThreadingHTTPServer((host, 0), Handler)
        if tls:
            self.server.socket = tls.wrap_socket(self.server.socket, server_side=True)
        self.port = self.server.server_port
        self.url = f"{'https' if tls else 'http'}://{host}:{self.port}"
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()

    def serve(self, *answer):
        self.answer = lambda request: answer

    def close(self):
        self.server.shutdown()
        self.server.server_close()


class Mailbox:
    """`refusal` is what the server says to a recipient in place of taking it."""

    def __init__(self, **options):
        self.messages = []
        self.recipients = []
        self.refusal = None
        self.port = free_port()
        self.url = f"smtp+plain://127.0.0.1:{self.port}"
        self.controller = Controller(self, "127.0.0.1", self.port, server_hostname="example.org", **options)
        self.controller.start()

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.refusal or "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.recipients.append(envelope.rcpt_tos)
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    @property
    def settings(self):
        return {"smtp_url": self.url, "mail_from": "Street Energy <market@example.org>", "public_url": PUBLIC_URL}

    def to(self, address):
        return [message for message in self.messages if message["To"] == address]

    def close(self):
        self.controller.stop()


def text_in(message):
    return message.get_body().get_content().replace("\r\n", "\n")


def link_in(message):
    return re.search(rf"{PUBLIC_URL}(\S+)", text_in(message))[1]


def carry(town):
    """Does what a courier would, in this thread."""
    state = town.http.app.state
    with state.db.transaction() as tx:
        watch.watch(tx, [])
    for lane in LANES.values():
        with state.db.reading() as tx:
            due = lane.due(tx)
        for errand_id, _ in due:
            lane.carry_out(state.db, state.settings, errand_id)


def notices(user, kind=None):
    """The oldest first."""
    return [one for one in user.get("/v1/notices", limit=1000)["items"][::-1] if kind in (None, one["kind"])]


def energy_charts(request, price=lambda start: 100 + start.hour, until=None):
    """Synthetic quarter-hours in the service's form, for the time that is asked for."""
    start, end = (datetime.fromisoformat(request.query[side]) for side in ("start", "end"))
    starts = [start + n * timedelta(minutes=15) for n in range((end - start) // timedelta(minutes=15) + 1)]
    starts = [one for one in starts if until is None or one < until]
    seconds = [int(one.timestamp()) for one in starts]
    return 200, json.dumps({"unix_seconds": seconds, "price": list(map(price, starts)), "unit": "EUR / MWh"}).encode()


def open_meteo(request):
    """Synthetic sunshine in the service's form."""
    first, last = (datetime.fromisoformat(request.query[f"{side}_date"]) for side in ("start", "end"))
    hours = [first + timedelta(hours=n) for n in range(24 * ((last - first).days + 1))]
    sun = [max(0, 600 - 110 * abs(hour.hour - 12)) for hour in hours]
    hourly = {"time": [f"{hour:%Y-%m-%dT%H:%M}" for hour in hours], "shortwave_radiation": sun}
    units = {"time": "iso8601", "shortwave_radiation": "W/m²"}
    return 200, json.dumps({"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly}).encode()
