"""`stab2 traf` beside lrs and Normaliz on input without symmetry, and the orbits of cut polytopes.

Further files, such as lrs's own examples, may be named as arguments.
"""

import argparse
import json
import random
import re
import subprocess
import tempfile
import warnings
from fractions import Fraction
from itertools import combinations, product
from math import hypot, inf
from pathlib import Path

from benchmarks.timing import STAB2, measure, print_table, timed
from stab2.formats.polyhedra.cdd import to_cdd
from stab2.formats.polyhedra.families import read_document
from stab2.hull.homogeneous import homogenised
from stab2.hull.representations import HRepresentation, VRepresentation

# The numbers of orbits and of facets, from MathieuDutSik/Polyhedral_Cut_polytopes.
CUT_POLYTOPES = {
    (1, 3, 3): (3, 684),
    (1, 4, 4): (175, 36_391_264),
    (3, 3, 3): (2015, 624_406_788),
    (5, 5): (1282, 16_482_678_610),
}


def covering(rng, m, d):
    signs = [(*(-(i == j) for j in range(d)), 0) for i in range(d)]
    rows = [(*(-rng.randint(1, 1000) for _ in range(d)), -10000) for _ in range(m - d)]
    return HRepresentation(d, signs + rows)


def packing(rng, m, d):
    signs = [(*(-(i == j) for j in range(d)), 0) for i in range(d)]
    rows = [(*(rng.randint(0, 9) for _ in range(d)), rng.randint(90, 110)) for _ in range(m - d)]
    return HRepresentation(d, signs + rows)


def sphere(rng, n, d, places):
    directions = ([rng.gauss(0, 1) for _ in range(d)] for _ in range(n))
    points = [tuple(Fraction(f"{x / hypot(*row):.{places}f}") for x in row) for row in directions]
    return VRepresentation(d, points)


def floats(rng, m, d):
    rows = [tuple(Fraction(repr(rng.random() - 0.5)) for _ in range(d + 1)) for _ in range(m)]
    return HRepresentation(d, rows)


def half_spaces(rng, m, d):
    return HRepresentation(d, [(*(rng.randint(-99, 99) for _ in range(d)), 999) for _ in range(m)])


def grid(rng, n, d, size):
    return VRepresentation(d, [tuple(rng.randrange(size) for _ in range(d)) for _ in range(n)])


def cyclic(rng, n, d):
    times = rng.sample(range(-n, n), n)
    return VRepresentation(d, [tuple(t**k for k in range(1, d + 1)) for t in times])


FAMILIES = {
    "covering, 100 rows in dimension 9": (covering, 100, 9),
    "covering, 40 rows in dimension 15": (covering, 40, 15),
    "packing, 80 rows in dimension 12": (packing, 80, 12),
    "40 half-spaces in dimension 10": (half_spaces, 40, 10),
    "26 half-spaces of floats in dimension 17": (floats, 26, 17),
    "3000 points of a sphere in dimension 3, 6 decimals": (sphere, 3000, 3, 6),
    "200 points of a sphere in dimension 6, 15 decimals": (sphere, 200, 6, 15),
    "40 points of a sphere in dimension 10, 4 decimals": (sphere, 40, 10, 4),
    "5000 points of a grid in dimension 4": (grid, 5000, 4, 2000),
    "300 points of 0 and 1 in dimension 10": (grid, 300, 10, 2),
    "45 points of 0 and 1 in dimension 13": (grid, 45, 13, 2),
    "cyclic, 26 points in dimension 12": (cyclic, 26, 12),
}


def normaliz_input(polyhedron):
    rows, linear = homogenised(polyhedron)
    is_inner = isinstance(polyhedron, VRepresentation)
    names = ("cone", "subspace") if is_inner else ("inequalities", "equations")
    lines = [f"amb_space {rows.shape[1]}"]
    for name, block in zip(names, (rows.tolist(), linear.tolist()), strict=True):
        lines += [f"{name} {len(block)}", *(" ".join(map(str, row)) for row in block)] * bool(block)
    return "\n".join([*lines, "SupportHyperplanes" if is_inner else "ExtremeRays", ""])


def peer(command, limit):
    """Return a peer's seconds, which are infinite beyond the limit."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    try:
        return timed(subprocess.run, command, timeout=limit, check=True, **quiet)[1]
    except subprocess.TimeoutExpired:
        return inf


def listed(polyhedra, folder, limit):
    yield "Input", "rows found", "stab2", "lrs", "Normaliz", "stab2 / the faster"
    source, result = folder / "input.txt", folder / "result.txt"
    for name, polyhedron in polyhedra:
        source.write_text("".join(to_cdd(polyhedron)))
        (folder / "cone.in").write_text(normaliz_input(polyhedron))
        ours = measure([*STAB2, "traf", source, "--output", result, "--force"]).seconds
        with result.open() as text:
            count = int(re.search(r"begin\n(\d+)", text.read(10**4))[1])
        theirs = [
            peer(["lrs", source, result], limit),
            peer(["normaliz", "-B", folder / "cone"], limit),
        ]
        ratio = f"{ours / min(theirs):.2f}" if min(theirs) < inf else f"< {ours / limit:.2f}"
        cells = (
            f"{seconds:.1f}" if seconds < inf else f"> {limit:g}" for seconds in (ours, *theirs)
        )
        yield name, f"{count:,}", *cells, ratio


def up_to_symmetry(folder):
    yield "Cut polytope of", "orbits", "facets", "as published", "seconds"
    for parts, published in CUT_POLYTOPES.items():
        part = [i for i, size in enumerate(parts) for _ in range(size)]
        edges = [(i, j) for i, j in combinations(range(len(part)), 2) if part[i] != part[j]]
        sides = ((0, *rest) for rest in product((0, 1), repeat=len(part) - 1))
        cuts = [tuple(side[i] ^ side[j] for i, j in edges) for side in sides]
        (folder / "cuts.ext").write_text("".join(to_cdd(VRepresentation(len(edges), cuts))))
        options = ["--orbits", "--json", "--force", "--output", folder / "orbits.json"]
        seconds = measure([*STAB2, "traf", folder / "cuts.ext", *options]).seconds
        orbits = json.loads((folder / "orbits.json").read_text())["orbits"]
        found = len(orbits), sum(orbit["size"] for orbit in orbits)
        name = f"K{','.join(map(str, parts))}"
        yield name, *(f"{n:,}" for n in found), found == published, f"{seconds:.1f}"


def small(folder):
    yield "Command", "seconds"
    (folder / "small.poi").write_text("DIM = 2\nCONV_SECTION\n0 0\n1 0\n0 1\n1 1\nEND\n")
    command = [*STAB2, "traf", folder / "small.poi", "--output", "-"]
    yield "`stab2 traf` on a square, median of 15", f"{measure(command, runs=15).seconds:.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--only", choices=("small", "lists", "files", "orbits"))
    parser.add_argument("--limit", type=float, default=30, help="seconds for each peer")
    arguments = parser.parse_args()
    with warnings.catch_warnings(action="ignore"):
        given = [(f"`{path.name}`", read_document(path).polyhedron) for path in arguments.files]
    drawn = [(name, make(random.Random(0), *sizes)) for name, (make, *sizes) in FAMILIES.items()]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tables = {
            "small": small(folder),
            "lists": listed(drawn, folder, arguments.limit),
            "files": listed(given, folder, arguments.limit) if given else (),
            "orbits": up_to_symmetry(folder),
        }
        for part, rows in tables.items():
            if arguments.only in (None, part):
                print_table(rows)


if __name__ == "__main__":
    main()
