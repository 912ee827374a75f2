"""Timing, and the real data that lie beside the checkout."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
STUDIES = ROOT / "tests" / "studies"
Row = Sequence[object]
# A child's peak memory starts from its parent's, so a small process stands between.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def process(*arguments: object, repeats: int = 1) -> tuple[float, float]:
    """Seconds and peak gigabytes of a new Python with these arguments."""
    command = [sys.executable, "-c", MEASURE, sys.executable, *map(str, arguments)]
    times, peaks = zip(
        *(map(float, subprocess.check_output(command).split()) for _ in range(repeats)), strict=True
    )
    return min(times), max(peaks) / (1e9 if sys.platform == "darwin" else 1e6)


def print_table(header: Row, rows: Iterable[Row]) -> None:
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(map(str, row)), "|")
    for row in rows:
        print(
            "|",
            " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row),
            "|",
            flush=True,
        )
    print()
