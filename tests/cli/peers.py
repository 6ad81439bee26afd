"""Random polyhedra, and a normal form in which to compare the answers of programs."""

import subprocess
from fractions import Fraction
from itertools import combinations, product

from sympy import Matrix

from stab2.hull.representations import HRepresentation, VRepresentation
from tests.formats.reading import from_cdd


def run_peer(executable, path):
    """Return what lrs or scdd_gmp makes of a file."""
    path = path.resolve()  # cdd misnames the result of a file with a short name.
    run = subprocess.run([executable, path], capture_output=True, text=True, timeout=60, check=True)
    if "lrs" in executable:
        return from_cdd(run.stdout)
    return from_cdd(path.with_suffix(".ine" if path.suffix == ".ext" else ".ext").read_text())


def normal_form(polyhedron):
    """Return the reduced equations or lines, and the other rows modulo those, sorted."""
    if isinstance(polyhedron, HRepresentation):
        linear, rows = polyhedron.equations, polyhedron.inequalities
    else:
        linear = [(*line, 0) for line in polyhedron.lines]
        rows = [(*p, 1) for p in polyhedron.points] + [(*ray, 0) for ray in polyhedron.rays]
    reduced, pivots = Matrix(linear).rref() if linear else (Matrix(), ())
    basis = [[Fraction(x.p, x.q) for x in reduced.row(i)] for i in range(len(pivots))]
    normal = []
    for row in rows:
        for pivot, vector in zip(pivots, basis, strict=True):
            row = [x - row[pivot] * y for x, y in zip(row, vector, strict=True)]
        scale = sum(map(abs, row)) or 1
        normal.append(tuple(Fraction(x) / scale for x in row))
    return basis, sorted(normal)


def expected_form(polyhedron):
    """Return the normal form of a peer's answer, which may repeat rows or state that 0 ≤ 1."""
    basis, rows = normal_form(polyhedron)
    zero = (0,) * polyhedron.dimension
    trivial = {(*zero, 0), (*zero, 1)} if isinstance(polyhedron, HRepresentation) else {(*zero, 0)}
    return basis, sorted(set(rows) - trivial)


def random_polyhedron(rng, largest_dimension=4):
    """Return a polyhedron that is often degenerate, unbounded, flat, redundant, empty or huge."""
    d = rng.randint(1, largest_dimension)
    size = rng.choice([1, 1, 2, 5, 10**9, 10**30])
    denominators = rng.choice([[1], [1], [1, 2, 3], [1, 10**20 + 39]])

    def rows(count, width):
        drawn = [
            tuple(
                Fraction(rng.randint(-size, size), rng.choice(denominators)) for _ in range(width)
            )
            for _ in range(count)
        ]
        return (*drawn, *rng.sample(drawn, rng.randint(0, count // 3)))

    def opposites(drawn):
        return tuple(tuple(-x for x in row) for row in drawn[: rng.choice([0, 0, 1])])

    if rng.random() < 0.5:
        rays = rows(rng.choice([0, 0, 1, 2, d]), d)
        lines = rows(rng.choice([0, 0, 0, 1, 2]), d)
        return VRepresentation(d, rows(rng.randint(1, 3 * d), d), rays + opposites(rays), lines)
    inequalities = rows(rng.randint(1, 3 * d), d + 1)
    if rng.random() < 0.6:
        inequalities = tuple((*row[:-1], abs(row[-1])) for row in inequalities)
    equations = rows(rng.choice([0, 0, 0, 1, 2]), d + 1)
    return HRepresentation(d, inequalities + opposites(inequalities), equations)


def cut_polytope(parts):
    """Return the cuts of the complete multipartite graph with parts of these sizes."""
    part = [i for i, size in enumerate(parts) for _ in range(size)]
    edges = [(i, j) for i, j in combinations(range(len(part)), 2) if part[i] != part[j]]
    sides = ((0, *rest) for rest in product((0, 1), repeat=len(part) - 1))
    return VRepresentation(len(edges), tuple(tuple(s[i] ^ s[j] for i, j in edges) for s in sides))
