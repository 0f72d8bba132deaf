"""The time that the demo takes to start, beside that of the released commit."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import BASELINE_COMMIT, ROOT, print_machine, print_table, unpack_baseline

RUNS = 3


def start_seconds(source: Path) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "hubmarket", "demo", "--exit", "--port", "0"]
    subprocess.run(command, cwd=source, capture_output=True, check=True)
    return time.perf_counter() - began


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        unpack_baseline(Path(folder))
        turns = [(start_seconds(ROOT), start_seconds(Path(folder))) for _ in range(RUNS)]
    ours, baseline = map(min, zip(*turns, strict=True))
    row = [f"{ours:.1f} s", f"{baseline:.1f} s", f"{ours / baseline:.2f}"]
    print_table(f"The least of {RUNS} runs, in turns", ["Demo", f"At {BASELINE_COMMIT}", "Ratio"], [row])


if __name__ == "__main__":
    main()
