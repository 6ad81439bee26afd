"""What `stab2.implies` and `stab2.exact_level` return."""

from __future__ import annotations

import json
from collections.abc import Hashable
from dataclasses import dataclass, field
from fractions import Fraction

from stab2.errors import InputError, VerificationError
from stab2.graphs.graph import Graph
from stab2.graphs.problem import stable_sets
from stab2.implication import checker
from stab2.implication.proof import LevelDual, LevelPoint
from stab2.implication.question import claim_of
from stab2.polytope.formulas import displayed
from stab2.polytope.inequalities.inequality import Inequality
from stab2.proofs.tree_certificate import TreeCertificate
from stab2.proofs.tree_checker import check_tree

# A notebook shows an inequality only if it has at most this many terms.
_MOST_DISPLAYED_TERMS = 60


@dataclass(frozen=True, eq=False)
class Implication:
    """Whether every point of a level satisfies an inequality, with the proof.

    As a condition it stands for ``holds``. If that is None, the condition raises an error, so that
    an undecided answer is never taken for a no.

    Attributes
    ----------
    holds : bool or None
        None if neither answer could be proved.
    reason : str
        What the proof consists of, or why there is none.
    dual : LevelDual or None
        If it holds: the ``cuts`` with their multipliers, and the semidefinite ``matrix``, that add
        up to the inequality.
    point : LevelPoint or None
        If it fails: ``point.X`` is a matrix of fractions that lies in the level and violates it.
    violation : Fraction or None
        a·X - b at that point. Other points may violate the inequality more.
    inequality : `Inequality`
        The inequality that was asked about, in the form "boolean".
    level : int
        The level that was asked about.
    hierarchy : {"esh", "cesh", "sesh"}
        The hierarchy of that level.
    graph : `Graph`
        The graph G.
    nodes : tuple
        The vertex of each row of X.
    """

    holds: bool | None
    reason: str
    dual: LevelDual | None
    point: LevelPoint | None
    inequality: Inequality
    level: int
    hierarchy: str
    graph: Graph

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex of each row of X."""
        return self.graph.labels

    @property
    def violation(self) -> Fraction | None:
        """The excess a·X - b at the point, if there is one."""
        if self.point is None:
            return None
        X = self.point.X
        terms = self.inequality.terms.items()
        return sum((a * X[i][j] for (i, j), a in terms), Fraction(-self.inequality.b))

    def __bool__(self) -> bool:
        if self.holds is None:
            raise InputError(f"the answer is neither true nor false, since {self.reason}")
        return self.holds

    def __repr__(self) -> str:
        verdict = {True: "holds", False: "fails", None: "undecided"}[self.holds]
        where = f"level {self.level} of the {self.hierarchy.upper()}"
        return f"<Implication n={self.graph.n}: {verdict} at {where}, since {self.reason}>"

    def _repr_latex_(self) -> str:
        verb = {True: "implies", False: "does not imply", None: "may or may not imply"}[self.holds]
        title = rf"\text{{Level {self.level} of the {self.hierarchy.upper()} {verb}}}"
        if len(self.inequality.terms) > _MOST_DISPLAYED_TERMS:
            lines = [rf"&\text{{an inequality with {len(self.inequality.terms)} terms}}"]
        else:
            lines = ["&" + self.inequality._repr_latex_().strip("$")]
        return displayed(title, [*lines, rf"&\text{{since {self.reason}}}"])

    def check(self) -> None:
        """Re-check the proof by separate code, and raise `VerificationError` if it is wrong.

        An undecided answer has no proof, so it raises that error too.

        Examples
        --------
        >>> import networkx as nx, stab2
        >>> stab2.implies(nx.cycle_graph(5), "x1 + x2 + x3 + x4 + x5 <= 2", 3).check()
        """
        claim = claim_of(self.graph, self.inequality, self.level, self.hierarchy)
        if self.holds is True and self.dual is not None:
            checker.check_dual(claim, self.dual)
        elif self.holds is False and self.point is not None:
            checker.check_point(claim, self.point)
        else:
            raise VerificationError(f"there is no proof to check: {self.reason}")


@dataclass(frozen=True, eq=False)
class ExactLevel:
    """The least level of a hierarchy whose value is α, with the proofs in both directions.

    Attributes
    ----------
    level : int or None
        Levels count from 0, so it is 0 if ϑ = α. It is None if it could not be proved.
    at_least, at_most : int
        The range in which it is proved to lie. Level n always has the value α.
    reason : str
        What was proved, or why the level is undecided.
    alpha : int or None
        The stability number. It is None only if the time ran out before it was known.
    stable_set : tuple
        The vertices of a stable set of that size.
    upper : `Implication` or None
        The proof that the value of level ``at_most`` is at most α, if one was found.
    lower : `Implication` or None
        The proof that the value of level ``at_least - 1`` exceeds α, unless ``at_least`` is 0.
    hierarchy : {"esh", "cesh", "sesh"}
        The hierarchy that was asked about.
    graph : `Graph`
        The graph G.
    nodes : tuple
        The vertex of each row of X.
    """

    level: int | None
    reason: str
    alpha: int | None
    stable_set: tuple[Hashable, ...]
    upper: Implication | None
    lower: Implication | None
    hierarchy: str
    graph: Graph
    # The proof of α by branch and cut, which is needed only if there is no `upper`.
    _alpha_proof: TreeCertificate = field(repr=False)

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex of each row of X."""
        return self.graph.labels

    @property
    def at_least(self) -> int:
        """The least level that is not proved to exceed α."""
        return 0 if self.lower is None else self.lower.level + 1

    @property
    def at_most(self) -> int:
        """The least level that is proved to have the value α."""
        return self.graph.n if self.upper is None else self.upper.level

    def __repr__(self) -> str:
        alpha = "alpha" if self.alpha is None else f"alpha = {self.alpha}"
        claim = f"the {self.hierarchy.upper()} reaches {alpha} at {self._where}"
        return f"<ExactLevel n={self.graph.n}: {claim}>"

    def _repr_latex_(self) -> str:
        z = f"z^{{{self.hierarchy[0].upper()}}}"
        chain = rf"{z}_{{{self.at_most}}}(G) = \alpha(G)"
        if self.lower is not None:
            chain = f"{z}_{{{self.lower.level}}}(G) > {chain}"
        if self.alpha is not None:
            chain += f" = {self.alpha}"
        remark = f"the {self.hierarchy.upper()} is exact from {self._where}"
        return rf"$${chain} \qquad \text{{({remark})}}$$"

    @property
    def _where(self) -> str:
        if self.level is not None:
            return f"level {self.level}"
        return f"a level from {self.at_least} to {self.at_most}, undecided since {self.reason}"

    def check(self) -> None:
        """Re-check α and both proofs by separate code. A fault raises `VerificationError`.

        If the level is undecided, this confirms the range from ``at_least`` to ``at_most``.

        Examples
        --------
        >>> import networkx as nx, stab2
        >>> stab2.exact_level(nx.cycle_graph(5)).check()
        """
        if self.alpha is None:
            raise VerificationError(f"there is no proof to check: {self.reason}")
        if self.level is not None and not self.at_least == self.level == self.at_most:
            raise VerificationError(f"the proofs are not those of level {self.level}")
        bound = objective_at_most(self.graph.n, self.alpha, self.hierarchy)
        claim = claim_of(self.graph, bound, self.at_most, self.hierarchy)
        members = self.graph.positions(self.stable_set)
        checker.check_stable_set(claim.n, claim.edges, members, self.alpha)

        # The proofs are checked against this claim, whatever they say that they are about.
        if self.upper is None:
            records = map(json.loads, self._alpha_proof.lines())
            if check_tree(records, stable_sets(self.graph)).optimum != self.alpha:
                raise VerificationError(f"the stability number is not proved to be {self.alpha}")
        elif self.upper.dual is None:
            raise VerificationError("the upper proof has no dual")
        else:
            checker.check_dual(claim, self.upper.dual)
        if self.lower is not None:
            if self.lower.point is None:
                raise VerificationError("the lower proof has no point")
            checker.check_point(claim._replace(level=self.lower.level), self.lower.point)


def objective_at_most(n: int, bound: int | Fraction, hierarchy: str) -> Inequality:
    """Return the inequality that bounds a hierarchy's objective, for a graph of n vertices.

    That is the trace of X in the ESH, and else the sum of all its entries.
    """
    terms = {(i, i): 1 for i in range(n)}
    if hierarchy != "esh":
        terms |= {(i, j): 2 for j in range(n) for i in range(j)}
    return Inequality.from_terms(terms, bound)
