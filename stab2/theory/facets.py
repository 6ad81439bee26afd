"""Proofs about the facet tables: that they are right, and what sympy derives for each class.

A *class* holds the facets that differ only by a permutation of the vertices. Such a permutation
only renames the symbols, so one facet stands for its whole class. The *slack* of a facet a·x ≤ b is
b - a·x, and the facet is *homogeneous* if b = 0.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sympy as sp

from stab2.errors import Stab2Warning
from stab2.polytope.coordinates import index_pairs, order
from stab2.polytope.tables import cache
from stab2.polytope.tables.enumeration import enumerate_orbits
from stab2.polytope.tables.table import (
    LARGEST_LISTED_ORDER,
    LARGEST_ORDER,
    LARGEST_SMALL_ORDER,
    FacetTable,
    facet_table,
)
from stab2.polytope.tables.verification import verify_symmetries
from stab2.proofs.completeness.compiled import check_pieces
from stab2.proofs.completeness.proved import ProvedFacets
from stab2.runtime.warning_filter import warnings_filtered
from stab2.theory.outcome import Effort, Evidence, Refuted
from stab2.theory.symbolic import (
    factor_slack,
    inequality,
    is_homogeneous,
    scaling_counterexample,
    scaling_defect,
    slack,
    symbolic_matrix,
)

# The orders whose facets are few enough to be listed one by one.
_LISTED_ORDERS = range(1, LARGEST_LISTED_ORDER + 1)
# The orders whose orbits are few enough to be computed again, and to be checked one by one.
_SMALL_ORDERS = range(1, LARGEST_SMALL_ORDER + 1)

#: The a and the b of one facet, and the number of facets in its class.
FacetClass = tuple[tuple[int, ...], int, int]


def tables(_: Effort) -> Evidence:
    """Verify every stored table, and have the checker confirm a fresh proof for the small ones."""
    # Loading igraph takes half a second, which the other claims need not wait for.
    from stab2.proofs.completeness.tables import confirm_table

    for k in range(1, LARGEST_ORDER + 1):
        verify_symmetries(k)
        table = _stored_table(k)  # Loading verifies each facet and each size.
        if k in _SMALL_ORDERS:
            confirm_table(table, _enumerate_and_check(k))
    evidence = (
        f"facets and orbit sizes for k ≤ {LARGEST_ORDER}, "
        f"and by checked certificates that none is missing for k ≤ {LARGEST_SMALL_ORDER}"
    )
    # The last table's certificate is too large to ship. What its check found is on record.
    verdict = cache.recorded_verdict(table.k)
    if verdict:
        if (verdict["facets"], verdict["orbits"]) != (table.count, len(table.orbits)):
            raise Refuted(f"the table of k = {table.k} has other counts than its certificate")
        evidence += f"; for k = {table.k}, the counts of the certificate {verdict['sha256']}"
    return Evidence(evidence)


def homogeneity(_: Effort) -> Evidence:
    """Derive homogeneity by substituting tX, and compare with the integer classification."""
    counts = []
    for k in _LISTED_ORDERS:
        homogeneous = 0
        covered = 0
        for a, b, size in _classes(k):
            if is_homogeneous(a, b) != (b == 0):
                raise Refuted(f"{inequality(a, b)} is classified differently by sympy")
            if b == 0:
                homogeneous += size
            covered += size
        table = facet_table(k)
        stated = table.homogeneous_count
        listed = int((table.b == 0).sum())
        if covered != table.count or homogeneous != stated or homogeneous != listed:
            raise Refuted(
                f"for k = {k} sympy finds {homogeneous} of {covered} facets homogeneous, but the "
                f"table states {stated} and lists {listed} of {table.count}"
            )
        counts.append(homogeneous)
    return Evidence(f"{_coverage()}; homogeneous: {', '.join(map(str, counts))}")


def scaling(_: Effort) -> Evidence:
    """Prove Section 3.4: for γ > 1, X/γ keeps every facet, and γX just the homogeneous ones."""
    # sympy can assume that a symbol is positive, but not that it exceeds 1. So γ is 1 + δ.
    at_least_one = 1 + sp.Symbol("delta", nonnegative=True)
    above_one = 1 + sp.Symbol("delta", positive=True)
    gamma = sp.Symbol("gamma")
    inhomogeneous_classes = 0
    for a, b, _size in _all_classes():
        f = slack(a, b)
        # If f(cX) - c·f(X) ≥ 0 for some c > 0, then f(X) ≥ 0 implies f(cX) ≥ 0.
        defect = scaling_defect(f, 1 / gamma).subs(gamma, at_least_one)
        if not sp.together(defect).is_nonnegative:
            raise Refuted(f"X/γ need not keep {inequality(a, b)}")
        if b == 0:
            if scaling_defect(f, at_least_one) != 0:
                raise Refuted(f"γX need not keep {inequality(a, b)}")
            continue
        X = scaling_counterexample(a, b)
        if X is None or not sp.expand(_value_at(f, above_one * X)).is_negative:
            raise Refuted(
                f"no stable set matrix X was found for which γX breaks {inequality(a, b)}"
            )
        inhomogeneous_classes += 1
    return Evidence(
        f"{_coverage()}; a counterexample for each of {inhomogeneous_classes} inhomogeneous classes"
    )


def hypermetric(_: Effort) -> Evidence:
    """Factor every hypermetric facet, and multiply the factors out again."""
    orbits = [orbit for k in _SMALL_ORDERS for orbit in facet_table(k).orbits]
    for orbit in orbits:
        if _slack_factors(orbit.a, orbit.b) != (orbit.hypermetric is not None):
            raise Refuted(f"sympy and the table disagree on {inequality(orbit.a, orbit.b)}")
    for k in _LISTED_ORDERS:
        expected = sum(o.size for o in facet_table(k).orbits if o.hypermetric is not None)
        factored = sum(size for a, b, size in _classes(k) if _slack_factors(a, b))
        if factored != expected:
            raise Refuted(f"for k = {k}, {factored} facets factor, but {expected} are hypermetric")
    count = sum(o.hypermetric is not None for o in facet_table(LARGEST_SMALL_ORDER).orbits)
    return Evidence(
        f"every hypermetric facet of k ≤ {LARGEST_LISTED_ORDER} by classes, "
        f"and the {count} such orbits of k = {LARGEST_SMALL_ORDER}"
    )


def _enumerate_and_check(k: int) -> ProvedFacets:
    """Compute the facets of order k anew, and return what the checker accepts of their proof."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "certificate.txt")
        enumerate_orbits(k, engine="integer", certificate=path)
        return check_pieces([path.read_bytes()])


def _stored_table(k: int) -> FacetTable:
    # Elsewhere a damaged file is skipped with a warning. Here it refutes the claim.
    with warnings_filtered("error", category=Stab2Warning):
        try:
            return facet_table(k)
        except Stab2Warning as warning:
            raise Refuted(str(warning)) from None


def _slack_factors(a: tuple[int, ...], b: int) -> bool:
    """Tell whether `factor_slack` succeeds, and check that its product equals the slack."""
    product = factor_slack(a, b)
    if product is None:
        return False
    s = sp.Matrix(sp.symbols(f"s_1:{order(len(a)) + 1}"))
    difference = sp.expand(product - _value_at(slack(a, b), s * s.T))
    # A stable set has s_i² = s_i.
    if difference.xreplace({entry**2: entry for entry in s}) != 0:
        raise Refuted(f"{product} is not the slack of {inequality(a, b)}")
    return True


def _value_at(expression: Any, X: Any) -> Any:
    """Return an expression in the symbols X_ij, with the entries of a matrix in their places."""
    symbols = symbolic_matrix(X.rows)
    return expression.xreplace({symbols[pair]: X[pair] for pair in index_pairs(X.rows)})


def _classes(k: int) -> list[FacetClass]:
    return facet_table(k).permutation_classes()


def _all_classes() -> Iterator[FacetClass]:
    for k in _LISTED_ORDERS:
        yield from _classes(k)


def _coverage() -> str:
    """Say which facets a proof by classes has covered."""
    classes = _classes(LARGEST_LISTED_ORDER)
    facets = sum(size for *_, size in classes)
    return f"k ≤ {LARGEST_LISTED_ORDER}, the last by {len(classes)} classes of {facets} facets"
