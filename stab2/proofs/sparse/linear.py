"""The check of a leaf of the linear level, whose inequalities are those of cliques and cycles.

Each inequality a·x ≤ b has a multiplier m ≥ 0, so the objective is at most itself plus
p Σ m (b - a·x). That sum is linear in variables x that are 0 or 1. Its constant and its positive
coefficients give the bound. The variables are the s_v of a stable set, or in a max-cut the
|s_i - s_j|.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import Any

from stab2.proofs.cases import as_max_cut
from stab2.proofs.checker import (
    Objective,
    Pair,
    WorkLimit,
    are_integers,
    field,
    fraction,
    ordered,
    require,
)

#: A multiplier, the coefficients a by their variables, and the right side b.
_Inequality = tuple[int, list[tuple[Pair, int]], int]


def bound_from_cycles(record: Any, objective: Objective, scale: int, budget: WorkLimit) -> Fraction:
    """Verify the inequalities of a leaf, and return the bound that they give."""
    p = scale * fraction(record, "multiplier_scale")
    # Everything is multiplied by this. The terms are then even, so a QUBO's can be halved.
    times = 2 * p.denominator
    whole_p = 2 * p.numerator
    terms = {pair: times * c for pair, c in objective.terms.items()}

    if objective.is_stable_set:
        inequalities = _inequalities_of_stable_sets(record, objective, budget)
    elif objective.is_max_cut:
        inequalities = _inequalities_of_cuts(record, objective.n)
    else:
        # No solution holds an edge, so a term on an edge changes no value.
        terms |= dict.fromkeys(objective.edges, -whole_p * field(record, "penalty", int))
        terms = as_max_cut(objective._replace(terms=terms)).terms
        inequalities = _inequalities_of_cuts(record, objective.n + 1)

    coefficients = defaultdict(int, terms)
    constant = 0
    for multiplier, a, b in inequalities:
        weight = whole_p * multiplier
        constant += weight * b
        for variable, c in a:
            coefficients[variable] -= weight * c
    return Fraction(constant + sum(c for c in coefficients.values() if c > 0), times)


def count_inequalities(record: Any, objective: Objective) -> int:
    """Return the number of inequalities in a leaf that has been verified."""
    has_cliques = objective.is_stable_set or objective.is_clique
    return len(record["cycles"]) + (len(record["clique_inequalities"]) if has_cliques else 0)


def _inequalities_of_cuts(record: Any, n: int) -> Iterator[_Inequality]:
    """Yield the inequality of each closed walk, of which an odd number of steps must be marked.

    A cut takes an even number of the steps. So it lacks a marked step or has an unmarked one.
    """
    for multiplier, rows in _entries(record, "cycles"):
        vertices = _vertices_of_rows([abs(row) for row in rows], n)
        marked = sum(row < 0 for row in rows)
        require(marked % 2 == 1, "a cycle has an even number of marked steps")
        signs = [1 if row < 0 else -1 for row in rows]
        yield multiplier, list(zip(_steps_of(vertices), signs, strict=True)), marked - 1


def _inequalities_of_stable_sets(
    record: Any, objective: Objective, budget: WorkLimit
) -> Iterator[_Inequality]:
    """Yield that a stable set has one vertex of a clique, and half of a closed walk, at most."""
    for multiplier, rows in _entries(record, "clique_inequalities"):
        vertices = _vertices_of_rows(rows, objective.n)
        budget.spend(len(vertices) ** 2)
        pairs = combinations(sorted(vertices), 2)
        require(objective.edges.issuperset(pairs), "a clique has two vertices that no edge joins")
        yield multiplier, [((v, v), 1) for v in vertices], 1
    for multiplier, rows in _entries(record, "cycles"):
        vertices = _vertices_of_rows(rows, objective.n)
        require(objective.edges.issuperset(_steps_of(vertices)), "a step of a cycle is no edge")
        yield multiplier, [((v, v), 1) for v in vertices], len(vertices) // 2


def _entries(record: Any, key: str) -> Iterator[tuple[int, list[int]]]:
    """Yield the multiplier and the rows of each list at a key."""
    for entry in field(record, key, list):
        is_entry = are_integers(entry) and len(entry) >= 2 and entry[0] >= 0
        require(is_entry, f"one of its {key} is not a multiplier ≥ 0 followed by rows")
        yield entry[0], entry[1:]


def _vertices_of_rows(rows: list[int], n: int) -> list[int]:
    """Verify that each row is v + 1 for a vertex v, and return those vertices."""
    require(all(1 <= row <= n for row in rows), "an inequality has a row that is no vertex")
    return [row - 1 for row in rows]


def _steps_of(walk: list[int]) -> list[Pair]:
    """Return each vertex of a closed walk together with the next."""
    return list(map(ordered, walk, walk[1:] + walk[:1]))
