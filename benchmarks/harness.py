"""What every benchmark needs: timing, peak memory, tables and the public cases."""

import json
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, Generic, TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")
ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
BASELINE_COMMIT = "bae33d4"


@dataclass(frozen=True)
class Timed(Generic[T]):
    value: T
    cpu_seconds: float
    wall_seconds: float


def timed(work: Callable[[], T]) -> Timed[T]:
    """On one thread, as a market is cleared."""
    with threadpool_limits(1):
        cpu, wall = time.process_time(), time.perf_counter()
        value = work()
        return Timed(value, time.process_time() - cpu, time.perf_counter() - wall)


def in_child(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """The result of a module-level function in a fresh process, and that process's peak resident memory in MB."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    value = work(*arguments)
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, getrusage also counts what the parent held when it forked.
        return value, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def unpack_baseline(folder: Path) -> None:
    """Writes the source of the released commit. Python that is started in that folder imports it."""
    archive = subprocess.run(["git", "archive", BASELINE_COMMIT], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """In Markdown, ready for docs/develop/benchmarks.md."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = ("| " + " | ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)) + " |" for row in cells)
    print(f"\n{title}\n", *lines, sep="\n", flush=True)


def print_machine() -> None:
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")


def shared_path(name: str) -> Path:
    if not (path := SHARED / name).exists():
        sys.exit(f"this benchmark needs the public data beside the checkout, and ../shared/{name} is not there")
    return path


def shared_case(name: str) -> Any:
    return json.loads(shared_path(f"cases/{name}.json").read_text())
