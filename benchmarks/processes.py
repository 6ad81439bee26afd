"""Timing whole processes."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

STAB2 = [sys.executable, "-m", "stab2"]


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    lines: int


def measure(command: list[str], **environment: str) -> Measurement:
    """Run a command to its end, reading its output from a pipe."""
    start = time.perf_counter()
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | environment
    )
    # A child's peak memory starts from its parent's, so the output is only counted.
    lines = sum(block.count(b"\n") for block in iter(process.stdout.read1, b""))
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} ended with status {process.returncode}")
    return Measurement(seconds, usage.ru_maxrss / 1024, lines)
