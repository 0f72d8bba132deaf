"""The cooperative's year under `uniform`, against its 350 auctions cleared one by one at an earlier commit."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from app.studies.replay import period_of
from app.studies.replay_options import ReplayOptions
from benchmarks.forecasts import FIRST_DAY, LAST_DAY, TERMS, cooperative
from benchmarks.harness import print_machine, print_table, shared_path, unpack_baseline
from solvers.replay.market import case_of
from solvers.sites.history import USUAL_METHOD

CLEAR_EACH = """
import json, time, hubmarket
cases = json.load(open("cases.json"))
hubmarket.clear(cases[0])
start = time.perf_counter()
for case in cases:
    hubmarket.clear(case)
print(json.dumps([hubmarket.__file__, time.perf_counter() - start]))
"""


def baseline_seconds(folder: Path) -> float:
    """Only the calls are timed: not starting Python, making the bids, or settling."""
    period, _, _ = period_of(cooperative(), ReplayOptions(**TERMS, first_day=FIRST_DAY, last_day=LAST_DAY))
    cases = [case_of(period, day, np.zeros(len(period.homes)), USUAL_METHOD) for day in period.days]
    for device in (device for case in cases for bid in case["bids"] for device in bid["devices"]):
        # That commit has no such field. These stores start empty, so it changes nothing.
        device.pop("final_kwh", None)
    (folder / "cases.json").write_text(json.dumps(cases))
    unpack_baseline(folder)
    done = subprocess.run([sys.executable, "-c", CLEAR_EACH], cwd=folder, capture_output=True, check=True)
    imported, seconds = json.loads(done.stdout)
    assert Path(imported).is_relative_to(folder)
    return float(seconds)


def tenfold(folder: Path) -> list[Path]:
    """Each home ten times, with its readings a further day late in each copy."""
    members = pd.read_csv(shared_path("data/cooperative/members.csv"))
    meters = pd.read_csv(shared_path("data/cooperative/meters.csv"), index_col=0)
    lists = [
        members.assign(name=members["name"] + f"-{n}", metering_point=f"C{n}" + members["metering_point"])
        for n in range(10)
    ]
    columns = {f"C{n}{heading}": np.roll(meters[heading], 24 * n) for n in range(10) for heading in meters}
    paths = [folder / "members.csv", folder / "meters.csv"]
    pd.concat(lists).to_csv(paths[0], index=False)
    pd.DataFrame(columns, meters.index).to_csv(paths[1])
    return paths


def megabytes_of_tree(pid: int) -> float:
    """Resident, with all descendants. Needs Linux."""
    total = 0.0
    with suppress(OSError):
        total += int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(megabytes_of_tree(int(child)) for child in children.read_text().split())
    return total


def replayed(files: list[Path], folder: Path) -> tuple[float, float, list[str]]:
    """The whole command's seconds and peak megabytes, and what it found."""
    options = {**TERMS, "from": FIRST_DAY, "to": LAST_DAY, "way": "uniform"}
    options["prices"] = str(shared_path("data/cooperative/prices.csv"))
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    command = [sys.executable, "-m", "hubmarket", "replay", *map(str, files), *flags, "--json"]
    peak_mb = 0.0
    start = time.perf_counter()
    with (folder / "answer.json").open("w") as answer:
        process = subprocess.Popen(command, stdout=answer, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            peak_mb = max(peak_mb, megabytes_of_tree(process.pid))
            time.sleep(0.1)
    seconds = time.perf_counter() - start
    way = json.loads((folder / "answer.json").read_text())["ways"]["uniform"]
    return seconds, peak_mb, [way["cost"], f"{way['share_of_limit']:.1%}", str(len(way["losers"]))]


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        plain_seconds = baseline_seconds(folder)
        own = [shared_path(f"data/cooperative/{file}.csv") for file in ("members", "meters")]
        rows = []
        for members, files in ((17, own), (170, tenfold(folder))):
            seconds, peak_mb, found = replayed(files, folder)
            against = [f"{plain_seconds:.0f} s", f"{plain_seconds / seconds:.1f}"] if members == 17 else ["", ""]
            rows.append([members, f"{seconds:.1f} s", *against, f"{peak_mb:.0f} MB", *found])
    header = ["Members", "Replay", "Baseline", "Ratio", "Peak memory", "Cost, USD", "Of the limit", "Losers"]
    print_table("350 days", header, rows)


if __name__ == "__main__":
    main()
