"""Writing and checking certificates of completeness.

python -m benchmarks.completeness [checkers] [polytopes] [bell5422] [eight]

The last two parts run only if they are named. `eight` needs 3.2 GB in the temporary folder.
"""

import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import stab2
from benchmarks.timing import STAB2, measure, print_table, timed
from stab2.proofs.completeness.compiled import check_pieces
from stab2.proofs.completeness.reference import check_lines
from tests.symmetric_polytopes import bell, linear_ordering, travelling_salesman, write_poi

# The points, and the expected number of facets.
POLYTOPES = {
    "Bell 4422": (lambda: bell("4422"), 36_391_264),
    "Bell 3332": (lambda: bell("3332"), 252_558),
    "Bell 3233": (lambda: bell("3233"), 793_854),
    "Bell 2244": (lambda: bell("2244"), 11_665_992),
    "Travelling salesman, 8 cities": (lambda: travelling_salesman(8), 194_187),
    "Linear ordering, n = 7": (lambda: linear_ordering(7), 87_472),
}


def checkers(folder: Path):
    """Compare the compiled checker with the reference checker, each on one core."""
    stab2.facet_table(7, certificate=folder / "k7.txt")
    text = (folder / "k7.txt").read_bytes()
    reference = timed(check_lines, text.splitlines())[1]
    compiled = timed(check_pieces, [text])[1]
    yield "k = 7", "reference.py, s", "checker.c, s", "ratio"
    yield (
        f"{len(text) / 1e6:.0f} MB",
        f"{reference:.2f}",
        f"{compiled:.2f}",
        f"{reference / compiled:.0f}",
    )


def polytopes(folder: Path, chosen=POLYTOPES, *options: str):
    yield "Polytope", "vertices", "orbits", "facets", "`traf`, s", "`check`, s", "certificate, MB"
    for name, (make, facets) in chosen.items():
        vertices = make()
        points, proof = write_poi(vertices, folder / "points.poi"), folder / f"{name}.proof"
        search = measure([*STAB2, "traf", points, "--orbits", "--certificate", proof, *options])
        check = measure([*STAB2, "check", proof, points, "--json", *options])
        verdict = json.loads(check.ending)
        assert verdict["facets"] == facets
        counts = (f"{n:,}" for n in (len(vertices), verdict["orbits"], verdict["facets"]))
        costs = (f"{x:.1f}" for x in (search.seconds, check.seconds, proof.stat().st_size / 1e6))
        yield name, *counts, *costs


def bell5422(folder: Path):
    chosen = {"Bell 5422, on one core": (lambda: bell("5422"), 71_730_724_400)}
    return polytopes(folder, chosen, "--jobs", "1")


def eight(folder: Path):
    """Run the manual's two commands side by side, and then the check alone."""
    proof = folder / "k8.txt"
    options = ["--recompute", "--orbits", "--certificate", proof, "--output", folder / "k8.csv"]
    check = [*STAB2, "check", proof, "--json"]
    commands = {
        "The search, beside the check": [*STAB2, "facets", "8", *options],
        "The check, with `--follow`": [*check, "--follow"],
    }
    with ThreadPoolExecutor(2) as pool:
        runs = dict(zip(commands, pool.map(measure, commands.values()), strict=True))
    print(runs["The check, with `--follow`"].ending.decode())
    yield "k = 8", "minutes", "CPU minutes", "MB"
    for name in [*commands, "The check alone"]:
        run = runs.get(name) or measure(check)
        yield name, f"{run.seconds / 60:.1f}", f"{run.cpu_seconds / 60:.1f}", f"{run.megabytes:.0f}"


if __name__ == "__main__":
    parts = {"checkers": checkers, "polytopes": polytopes, "bell5422": bell5422, "eight": eight}
    for name in sys.argv[1:] or ["checkers", "polytopes"]:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["STAB2_CACHE_DIR"] = scratch
            print_table(parts[name](Path(scratch)))
