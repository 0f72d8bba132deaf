"""Records today's interfaces, and lists what that breaks: python -m tests.setup.compatibility.snapshot"""

import json
from pathlib import Path

from hubmarket.cli import cli
from hubmarket.generate_client import openapi_document
from tests.setup.compatibility.breaks import breaks
from tests.setup.compatibility.surface import surface

SNAPSHOT = Path(__file__).with_name("snapshot.json")


def today():
    return json.loads(json.dumps(surface(openapi_document(), cli)))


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
