"""Timing a call or a whole process, and printing the results."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

STAB2 = [sys.executable, "-m", "stab2"]


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    lines: int
    ending: bytes
    cpu_seconds: float


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """Return the result of a call, and its seconds on the wall clock."""
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def measure(command: Sequence[Any], runs: int = 1, **environment: str) -> Measurement:
    """Run a command to its end, reading its output from a pipe. Return the median run."""
    timings = (timed(_run, command, environment) for _ in range(runs))
    return sorted(Measurement(seconds, *rest) for rest, seconds in timings)[runs // 2]


def print_table(rows: Iterable[Sequence[object]]) -> None:
    """Print rows as they come, in Markdown. The first has the headings."""
    for number, row in enumerate(rows):
        cells = ("yes" if c is True else "**no**" if c is False else str(c) for c in row)
        print("\n" * (not number) + f"| {' | '.join(cells)} |", flush=True)
        if not number:
            print("|" + "---|" * len(row))


def _run(command: Sequence[Any], environment: dict[str, str]) -> tuple[float, int, bytes, float]:
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | environment
    )
    # A child's peak memory starts from its parent's, so only the end of the output is kept.
    lines, ending = 0, b""
    for block in iter(process.stdout.read1, b""):
        lines, ending = lines + block.count(b"\n"), (ending + block)[-(2**18) :]
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} ended with status {process.returncode}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return megabytes, lines, ending, usage.ru_utime + usage.ru_stime
