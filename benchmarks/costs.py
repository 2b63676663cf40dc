"""Measures the time and peak memory of whole processes, in turns, so that a busy machine slows all alike."""

import subprocess
import sys
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from statistics import median
from typing import NamedTuple

from notewright.errors import NotewrightError

# A process inherits its parent's peak memory, so each is started from a parent that is almost empty.
_LAUNCHER = """
import os, sys, time
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or every run would compile a checkout's code again.
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", time.perf_counter() - start, usage.ru_maxrss)
sys.exit(status != 0)
"""
_BYTES_PER_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def run(command: Sequence[str | Path]) -> tuple[Cost, str]:
    """Run a command, and return its cost and what it printed."""
    launcher = [sys.executable, "-I", "-S", "-c", _LAUNCHER]
    done = subprocess.run([*launcher, *command], capture_output=True, text=True, errors="replace")
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    if done.returncode:
        raise NotewrightError(f"{' '.join(map(str, command[:4]))} failed: {last_line(done.stderr or output)}")
    seconds, peak = figures.split()
    return Cost(float(seconds), int(peak) * _BYTES_PER_UNIT / 1e6), output


def last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2] or "it printed nothing"


def in_turns(sides: Sequence[Callable[[], Cost]], repeats: int) -> list[tuple[Cost, ...]]:
    """Measure every side once in each round. The side that starts changes from round to round."""
    rounds = []
    for repeat in range(repeats):
        costs = {index: sides[index]() for index in ((repeat + n) % len(sides) for n in range(len(sides)))}
        rounds.append(tuple(costs[index] for index in range(len(sides))))
    return rounds


def comparison(title: str, names: Sequence[str], rounds: Sequence[Sequence[Cost]], ours: int = 1) -> str:
    """Format each side's medians, and the ratios of every later side to each of the first `ours`."""
    lines = [f"{title}, median of {len(rounds)}"]
    for name, costs in zip(names, zip(*rounds, strict=True), strict=True):
        seconds, peak_mb = (median(values) for values in zip(*costs, strict=True))
        lines.append(f"  {name:<17}{seconds:9.3f} s{peak_mb:8.0f} MB")
    for under, over in product(range(ours), range(ours, len(names))):
        for field, measure in enumerate(("time", "peak memory")):
            ratios = [costs[over][field] / costs[under][field] for costs in rounds]
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            lines.append(f"  {names[over]} / {names[under]}, {measure}: {median(ratios):.2f}x ({spread})")
    return "\n".join(lines)
