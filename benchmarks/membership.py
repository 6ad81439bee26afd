"""Exact membership on easy and on degenerate points, beside one floating-point LP (HiGHS).

The LP proves nothing and cannot see 1e-30; it shows what exactness costs.
"""

import argparse
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog

import stab2
from benchmarks.timing import timed
from stab2.graphs.graph import edgeless
from stab2.polytope.coordinates import to_matrix
from stab2.polytope.vertices import scaled_stable_set_matrices, stable_set_matrices, stable_sets

TINY = Fraction(1, 10**30)


def cases(sets, vertices, rng):
    """Yield a name, a point, and whether it is inside by construction (None if unknown)."""

    def mix(rows):
        weights = rng.integers(1, 1000, len(rows)).astype(object)
        return weights @ rows / Fraction(weights.sum())

    def noise():
        return rng.integers(-1000, 1000, vertices.shape[1]).astype(object) * TINY / 1000

    centre = vertices.sum(axis=0) / Fraction(len(vertices))
    # z(z - 1) ≥ 0 for the integer z = signs·s is a facet, tight where z is 0 or 1.
    z = sets @ np.resize([1, -1], sets.shape[1])
    facet = mix(vertices[(z == 0) | (z == 1)])
    face = mix(vertices[rng.choice(len(vertices), 3, replace=False)])
    vertex = vertices[len(vertices) // 3]

    yield "centre", centre, True
    yield "interior", mix(vertices), True
    for name, point in [("a facet", facet), ("a triangle", face), ("a vertex", vertex)]:
        yield f"on {name}", point, True
        yield f"1e-30 inside {name}", point + TINY * (centre - point), True
        yield f"1e-30 outside {name}", point - TINY * (centre - point), False
        yield f"{name} with noise of 1e-30", point + noise(), None
    yield (
        "noise of 1e-30, 1e-60 and 1e-90",
        face + noise() * [TINY ** (i % 3) for i in range(len(face))],
        None,
    )
    denominators = rng.integers(10**17, 10**18, len(face)).tolist()
    yield "unrelated denominators", face + [Fraction(1, q) for q in denominators], None
    yield "far outside", noise() / TINY, False
    yield "floats with noise of 1e-9", (face + noise() * 10**21).astype(float), True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--order", type=int, default=10)
    parser.add_argument("--scaled", action="store_true", help="SSTAB² instead of STAB²")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    sets = stable_sets(edgeless(options.order))
    rows = scaled_stable_set_matrices(sets) if options.scaled else stable_set_matrices(sets)
    vertices = np.array(rows, dtype=object)
    system = np.vstack([vertices.T.astype(float), np.ones(len(vertices))])
    stab2.membership([[0]])  # imports are not timed

    print(
        f"| Point, order {options.order} | answer | seconds | re-check s | HiGHS answer | HiGHS s |"
    )
    print("|---|---|--:|--:|---|--:|")
    for name, x, expected in cases(sets, vertices, np.random.default_rng(options.seed)):
        answer, seconds = timed(stab2.membership, to_matrix(x), scaled=options.scaled)
        _, check_seconds = timed(answer.check)
        if expected not in (None, answer.inside):
            raise SystemExit(f"wrong answer: {name}")
        right = np.append(x.astype(float), 1)
        peer, peer_seconds = timed(linprog, np.zeros(len(vertices)), A_eq=system, b_eq=right)
        ours, theirs = ("inside" if yes else "outside" for yes in (answer.inside, peer.success))
        cells = [
            name,
            ours,
            f"{seconds:.2f}",
            f"{check_seconds:.2f}",
            theirs,
            f"{peer_seconds:.2f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
