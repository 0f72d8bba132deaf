"""Records today's interfaces, and lists what that breaks: python -m tests.setup.compatibility.snapshot"""

import json
import tempfile
from contextlib import closing
from pathlib import Path

from api.server import create_app
from app.core.database import Database
from app.core.settings import Settings
from hubmarket.cli import cli
from tests.setup.compatibility.breaks import breaks
from tests.setup.compatibility.surface import surface

SNAPSHOT = Path(__file__).with_name("snapshot.json")


def today():
    with tempfile.TemporaryDirectory() as folder, closing(Database(url := f"sqlite:///{folder}/unused.db")) as db:
        openapi = create_app(db, Settings(database_url=url, broker_url=None)).openapi()
    return json.loads(json.dumps(surface(openapi, cli)))


def recorded():
    return json.loads(SNAPSHOT.read_text())


def main():
    found = today()
    for line in breaks(recorded(), found) if SNAPSHOT.exists() else []:
        print(f"accepted a breaking change: {line}")
    lines = (
        f"{json.dumps(name)}:{json.dumps(found[name], separators=(',', ':'), sort_keys=True)}" for name in sorted(found)
    )
    SNAPSHOT.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
