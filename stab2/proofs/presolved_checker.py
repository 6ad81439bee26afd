"""An independent check of the certificate of a bound that begins with presolve: version 5.

Its records of presolve are those of a tree, which `tree_checker` verifies, except that some cases
are left open. The open cases, side by side, are the *remainder*. The rest of the certificate bounds
that, which `checker` verifies. Like those two, this module shares no code with the solver.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from stab2.errors import VerificationError
from stab2.proofs.cases import without_zeros
from stab2.proofs.checker import (
    COMPLEMENT_KEY,
    MAX_WORK,
    Objective,
    Pair,
    ProvedBound,
    check_bound,
    clique_objective_of,
    field,
    objective_of,
    require,
)
from stab2.proofs.tree_checker import TreeWalk


def check_presolved(
    certificate: Mapping[str, Any], problem: Any, max_work: float = MAX_WORK
) -> ProvedBound:
    """Verify that no solution of a problem is better than the bound that a certificate claims.

    ``max_work`` limits the steps for each record of presolve, and those for the remainder.
    """
    name = field(certificate, "format", str)
    version = field(certificate, "version", int)
    require(name == "stab2-certificate" and version == 5, "its format or version is unknown")
    if COMPLEMENT_KEY in field(certificate, "graph", dict):
        root = clique_objective_of(certificate, problem)
    else:
        root = objective_of(certificate, problem)
    walk = TreeWalk(root, version=3, max_work=max_work)
    open_cases = []
    for number, record in enumerate(field(certificate, "presolve", list), start=1):
        try:
            if isinstance(record, Mapping) and "open" in record:
                require(len(record) == 1 and record["open"] is True, "an open case has other data")
                open_cases.append(walk.leave_open())
            else:
                walk.take(record)
        except VerificationError as error:
            raise VerificationError(f"record {number} of presolve: {error}") from None
    # The walk has given each open case the bound 0.
    constant = walk.root_bound()

    def bound_of_root(bound_of_remainder: Fraction) -> Fraction:
        return max([constant + bound_of_remainder, *walk.alternatives])

    remainder = _remainder(problem.kind, open_cases, walk.scale)
    verdict = check_bound(certificate, problem, remainder, max_work, bound_of_root)
    # Presolve keeps the optimum, but need not keep the value of any level.
    return replace(verdict, order=None)


def _remainder(kind: str, open_cases: list[tuple[Objective, int]], scale: int) -> Objective:
    """Return the open cases side by side, as one objective of the problem's kind.

    Each case comes with the number of times that it counts, by which its terms are multiplied. They
    are divided by the ``scale`` of the walk. The best value of the result is then the sum of the
    best values of the cases, as the root counts them.
    """
    whole = Objective(kind, 0, edges=set(), terms={})
    for case, copies in open_cases:
        if case.is_max_cut and whole.is_qubo:
            case = _as_qubo(case, kind)
        require(case.kind == kind, "an open case is of another kind than the problem")
        n = whole.n
        whole.edges.update((n + i, n + j) for i, j in case.edges)
        for (i, j), c in case.terms.items():
            whole.terms[n + i, n + j] = Fraction(copies * c, scale)
        whole = whole._replace(n=n + case.n)
    return whole


def _as_qubo(max_cut: Objective, kind: str) -> Objective:
    """Return the QUBO in which s_v says whether the vertex v + 1 lies opposite to the vertex 0.

    A term c |s_i - s_j| is c s_i + c s_j - 2 c s_i s_j, and s is 0 at the max-cut's vertex 0.
    """
    terms: dict[Pair, int] = defaultdict(int)
    for (i, j), c in max_cut.terms.items():
        terms[j - 1, j - 1] += c
        if i > 0:
            terms[i - 1, i - 1] += c
            terms[i - 1, j - 1] -= 2 * c
    return Objective(kind, max(max_cut.n - 1, 0), set(), without_zeros(terms))
