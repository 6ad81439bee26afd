"""The targets for `stab2 solve` on sparse problems, beside SMS and HiGHS, as Markdown tables.

    python -m benchmarks.sparse [cases] [public] [growth] [--sms PROGRAM] [--instance NAME ...]

Every time is that of a whole command on one core. A run that ends without the optimum shows what
it has reached. A ratio is the peer's time divided by stab2's, so above 1 stab2 is the faster.
"""

import argparse
import json
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from itertools import product
from math import inf
from pathlib import Path
from typing import NamedTuple

from benchmarks import sparse_instances
from benchmarks.instances import public_file
from benchmarks.sparse_instances import CASES, MAX_CUT, PUBLIC, STABLE_SET
from benchmarks.timing import STAB2, measure, print_table

# The most memory that `stab2 solve` should take on each of the `CASES`.
TARGET_MEGABYTES = 500
# Growth counts as linear if the time and the memory for each vertex rise by at most this factor
# from one size to the next.
LINEAR_GROWTH = 1.5
# A program that overruns its own time limit by this many seconds is killed.
GRACE_SECONDS = 5
# The peers compute in floating point, so their values may be off by this much.
TOLERANCE = 1e-4

PROOF = "proof, MB", "check, s"


class Outcome(NamedTuple):
    """What a program has reached. The defaults stand for one that failed or was killed."""

    seconds: float = inf
    lower: float = -inf
    upper: float = inf
    megabytes: float = inf
    #: The cells under the headings `PROOF`.
    proof: tuple[str, str] = ("", "")

    @property
    def is_solved(self):
        return self.lower == self.upper

    def contradicts(self, instance):
        return not self.lower - TOLERANCE <= instance.optimum <= self.upper + TOLERANCE

    def __str__(self):
        if self.is_solved:
            return f"{self.seconds:.2f}"
        if self.seconds == inf:
            return "no result"
        if self.upper == inf:
            return f"open at {float(self.lower):.12g}"
        return f"{float(self.lower):.12g} to {float(self.upper):.12g}"


def measure_within(command, seconds):
    """Return the measurement of a command, or None if it fails or overruns its time limit."""
    killer = "timeout", "--foreground", "--signal=KILL", str(seconds + GRACE_SECONDS)
    try:
        return measure([*killer, *command], OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    except SystemExit as failure:
        print(failure, file=sys.stderr)
        return None


def in_another_process(function, *arguments):
    """Call a function that needs much memory, since a command's peak starts from this process's."""
    with ProcessPoolExecutor(max_workers=1) as pool:
        pool.submit(function, *arguments).result()


def run_stab2(source, flags, seconds, folder):
    """Run `stab2 solve`, then `stab2 check`. The bounds are those that the check confirms."""
    proof = folder / "proof.jsonl"
    options = "--jobs", "1", "--time-limit", str(seconds), "--certificate", proof
    run = measure_within([*STAB2, "solve", source, *flags, *options], seconds)
    if run is None:
        return Outcome()
    check = measure_within([*STAB2, "check", proof, source, *flags, "--json"], 2 * seconds)
    if check is None:
        return Outcome(megabytes=run.megabytes, proof=("", "**failed**"))
    verdict = json.loads(check.ending)
    lower = Fraction(verdict["exact_lower_bound"])
    upper = Fraction(verdict["exact_upper_bound"])
    cells = f"{proof.stat().st_size / 1e6:.2f}", f"{check.seconds:.2f}"
    return Outcome(run.seconds, lower, upper, run.megabytes, cells)


def run_sms(program, source, seconds):
    report = source.with_name("sms.json")
    run = measure_within(
        [program, source, "--timelimit", str(seconds), "--statsfile", report], seconds
    )
    if run is None:
        return Outcome()
    result = json.loads(report.read_text())["solver stats"]
    value = result["best solution value"]
    return Outcome(run.seconds, value, value if result["optimality proven"] else inf)


def run_highs(source, seconds):
    script = Path(__file__).with_name("highs_mip.py")
    run = measure_within([sys.executable, script, source, str(seconds)], seconds)
    if run is None:
        return Outcome()
    result = json.loads(run.ending)
    value = result["value"]
    return Outcome(run.seconds, value, value if result["is_optimal"] else inf)


def run_peers(source, flags, arguments, folder):
    """Return the outcomes of SMS and of HiGHS, or None for a peer that is left out."""
    for_highs = folder / "problem.json"
    for_sms = folder / "problem.mc"
    in_another_process(sparse_instances.write_for_peers, source, flags, for_highs, for_sms)
    sms = None
    if arguments.sms and arguments.sms_limit and flags == MAX_CUT:
        sms = run_sms(arguments.sms, for_sms, arguments.sms_limit)
    highs = run_highs(for_highs, arguments.highs_limit) if arguments.highs_limit else None
    return sms, highs


def time_cell(outcome, instance):
    if outcome is None:
        return ""
    if outcome.contradicts(instance):
        return f"**wrong**: {float(outcome.lower):.12g} to {float(outcome.upper):.12g}"
    return str(outcome)


def ratio_cell(ours, peer):
    if peer is None or not ours.is_solved or peer.seconds == inf:
        return ""
    ratio = f"{peer.seconds / ours.seconds:.3g}"
    return ratio if peer.is_solved else f"> {ratio}"


def is_level(ours, peers):
    """Tell whether stab2 is as fast as each peer that solved the instance. "" leaves that open."""
    finished = [peer.seconds for peer in peers if peer is not None and peer.is_solved]
    if finished:
        return ours.is_solved and ours.seconds <= min(finished)
    # A peer that was stopped early might still have been the faster.
    stopped = [peer.seconds for peer in peers if peer is not None and peer.seconds < inf]
    return True if ours.is_solved and stopped and ours.seconds <= min(stopped) else ""


def comparison(instances, subfolder, most_megabytes, arguments, folder):
    peer_headings = "SMS, s", "ratio", "HiGHS, s", "ratio"
    yield "instance", "optimum", "stab2, s", "MB", *PROOF, *peer_headings, "target met", "level"
    for name, instance in instances.items():
        if arguments.instance and name not in arguments.instance:
            continue
        if name == "G48":
            source = folder / name
            sparse_instances.write_g48(source)
        else:
            source = public_file(subfolder, name)
        ours = run_stab2(source, instance.flags, arguments.time_limit, folder)
        peers = run_peers(source, instance.flags, arguments, folder)

        is_right = ours.is_solved and not ours.contradicts(instance)
        is_met = ""
        if instance.target_seconds is not None:
            is_in_time = ours.seconds <= instance.target_seconds
            is_met = is_right and is_in_time and ours.megabytes <= most_megabytes
        cells = [name, instance.optimum, time_cell(ours, instance), _megabytes(ours), *ours.proof]
        for peer in peers:
            cells += [time_cell(peer, instance), ratio_cell(ours, peer)]
        yield *cells, is_met, is_level(ours, peers)


def cases(arguments, folder):
    return comparison(CASES, "cases/sparse", TARGET_MEGABYTES, arguments, folder)


def public(arguments, folder):
    return comparison(PUBLIC, "sparse", inf, arguments, folder)


def growth(arguments, folder):
    """Growth is a figure divided by that of the size before."""
    yield "graph", "problem", "n", "stab2, s", "growth", "MB", "growth", *PROOF, "linear"
    source = folder / "generated"
    problems = {"stable set": STABLE_SET, "max-cut": MAX_CUT}
    for shape, (problem, flags) in product(("tree", "grid"), problems.items()):
        name = f"grid of width {arguments.width}" if shape == "grid" else shape
        previous = Outcome()
        previous_n = 0
        for n in sorted(arguments.sizes):
            write = sparse_instances.write_generated
            in_another_process(write, source, shape, flags, n, arguments.width)
            ours = run_stab2(source, flags, arguments.growth_limit, folder)
            time_growth = ""
            memory_growth = ""
            is_linear = "" if ours.is_solved else False
            if ours.is_solved and previous.is_solved:
                factors = ours.seconds / previous.seconds, ours.megabytes / previous.megabytes
                time_growth, memory_growth = (f"{factor:.1f}" for factor in factors)
                is_linear = max(factors) <= LINEAR_GROWTH * n / previous_n
            figures = ours, time_growth, _megabytes(ours), memory_growth
            yield name, problem, f"{n:,}", *figures, *ours.proof, is_linear
            if not ours.is_solved:
                break  # A larger graph would only use up the time limit again.
            previous = ours
            previous_n = n


def _megabytes(outcome):
    return "" if outcome.megabytes == inf else f"{outcome.megabytes:.0f}"


def main():
    parts = {part.__name__: part for part in (cases, public, growth)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--sms", type=lambda word: Path(word).resolve(), metavar="PROGRAM")
    parser.add_argument("--instance", nargs="+", choices=CASES | PUBLIC, metavar="NAME")
    limits = parser.add_argument_group("seconds for each file, by default 60; 0 leaves a peer out")
    for flag in "--time-limit", "--sms-limit", "--highs-limit":
        limits.add_argument(flag, type=int, default=60, metavar="S")
    generated = parser.add_argument_group("the part growth")
    generated.add_argument(
        "--sizes", nargs="+", type=int, default=[10**4, 10**5, 10**6], metavar="N"
    )
    generated.add_argument("--width", type=int, default=5, metavar="W", help="of the grids")
    generated.add_argument("--growth-limit", type=int, default=300, metavar="S")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}")
    if arguments.sms and not os.access(arguments.sms, os.X_OK):
        parser.error(f"{arguments.sms} is no program")

    # The commands inherit the one core.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    all_parts = ["cases", "public"] if arguments.instance else parts
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.parts or all_parts:
            print_table(parts[name](arguments, Path(folder)))


if __name__ == "__main__":
    main()
