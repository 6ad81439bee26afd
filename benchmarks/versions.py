"""The time of the main commands in this checkout, against that in another one.

    python -m benchmarks.versions OTHER_CHECKOUT [--runs N] [WORD ...]

Both need their kernels built in place. The two take turns, so that a slow spell of the machine hits
both. With words, only the commands that contain one of them are run.
"""

import argparse
import os
import tempfile
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks.instances import public_file
from benchmarks.timing import STAB2, measure, print_table

THIS_CHECKOUT = Path(__file__).parents[1]


def commands():
    """Yield commands that do a fixed amount of work."""
    one_job = "--jobs", "1"
    max_cut = "--problem", "maxcut"
    yield "facets", "6", "--recompute"
    yield "facets", "6"
    yield "bound", "gnp:300,0.02,1", "--level", "0", *one_job
    yield "bound", "gnp:40,0.3,1", "--level", "2", *one_job
    yield "bound", "paley:61", "--level", "6", *one_job
    yield "bound", "gnp:50,0.3,1", "--pairs", "120", "--tolerance", "0.01", *one_job
    yield "bound", public_file("maxcut", "g05_60.0"), *max_cut, *one_job
    yield "solve", "gnp:130,0.2,1", *one_job
    yield "solve", "gnp:150,0.25,1", "--jobs", "2"
    yield "solve", public_file("maxcut", "g05_100.0"), *max_cut, *one_job
    for name in ("example.poi", "ccp6.ext", "cp6.ine", "ccp7.ext"):
        yield "traf", public_file("polytopes", name), "--output", "-"
    yield "traf", public_file("polytopes", "ccp7.ext"), "--orbits", "--output", "-"


def compare(other, runs, words):
    yield "command", "other, s", "range", "this, s", "range", "ratio", "other, MB", "this, MB"
    ratios = []
    for command in commands():
        name = " ".join(Path(word).name if isinstance(word, Path) else word for word in command)
        if words and not any(word in name for word in words):
            continue
        measurements = {other: [], THIS_CHECKOUT: []}
        for run in range(runs):
            # Whichever runs second finds warmer caches, so the order alternates too.
            for checkout in list(measurements)[:: -1 if run % 2 else 1]:
                measurement = measure([*STAB2, *command], PYTHONPATH=str(checkout))
                measurements[checkout].append(measurement)
        times = []
        medians = []
        for own in measurements.values():
            seconds = [measurement.seconds for measurement in own]
            medians.append(median(seconds))
            times += [f"{medians[-1]:.2f}", f"{min(seconds):.2f} to {max(seconds):.2f}"]
        ratios.append(medians[1] / medians[0])
        megabytes = [f"{median(m.megabytes for m in own):.0f}" for own in measurements.values()]
        yield name, *times, f"{ratios[-1]:.2f}", *megabytes
    yield "geometric mean", "", "", "", "", f"{geometric_mean(ratios):.2f}", "", ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_intermixed_args()
    other = arguments.other.resolve()
    # Python looks in the current folder first, which must therefore be neither checkout.
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["STAB2_CACHE_DIR"] = folder
        print_table(compare(other, arguments.runs, arguments.words))


if __name__ == "__main__":
    main()
