"""Presolving a problem until no step applies, and joining the subproblems that stay open.

Those open subproblems, side by side, are the *remainder*. It is a problem of the user's kind, and
its best gain plus a constant is the user's best gain. Only `bound` with ``best`` works on a
remainder, since most steps of presolve change the value of a level.

The steps form a tree, as in a search. docs/internals/certificates.md describes its records, and
defines the remainder for the checker.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stab2.bounds.methods import fits_in_a_matrix
from stab2.graphs.graph import Graph
from stab2.graphs.kinds import AS_MAX_CUT
from stab2.graphs.problem import Problem
from stab2.graphs.terms import Terms, diagonal_pairs, sums_by_vertex
from stab2.presolve.rules import PRESOLVE_RULES, children_add_up
from stab2.presolve.settings import PresolveSettings
from stab2.presolve.steps import PRESOLVE_STEPS
from stab2.presolve.subproblem import Child, Optimum, Rule, Subproblem, Unfinished
from stab2.proofs.certificate import PresolveProof
from stab2.proofs.leaves import as_line, plain_leaf
from stab2.runtime.arrays import Flags
from stab2.runtime.deadline import Deadline

# The record of a subproblem that is left to the relaxation.
_OPEN_RECORD = as_line({"open": True})
# These rules only restate a problem. A bound gains nothing from them alone.
_RESTATING_RULES = ("parts", "signs")


@dataclass(frozen=True)
class RemainderSettings:
    """How a problem is presolved before its bound."""

    presolve: PresolveSettings = field(default_factory=PresolveSettings)
    #: A QUBO is also presolved as a max-cut if some variable has at most this many neighbours.
    #: In a denser one, the steps for a max-cut would find too little to repay the conversion.
    most_neighbours_for_max_cut: int = 8


DEFAULT_REMAINDER_SETTINGS = RemainderSettings()


class _Replaced(NamedTuple):
    """A subproblem of order n, which a rule has replaced by its children."""

    #: The rule, and the leaves of any children that need no node.
    records: list[bytes]
    #: Whether the rule is one of the ``_RESTATING_RULES``.
    is_restating: bool
    n: int
    children: list[_Node]


class _Closed(NamedTuple):
    """A subproblem with a leaf. Its bound is the solution's value, unless the time has ended."""

    records: list[bytes]
    #: Whether the vertices were independent, so that no step was needed.
    is_restating: bool
    x: Flags
    value: int
    bound: int


class _Node:
    """A place in the tree. Its content is a subproblem for as long as that is open.

    The content is replaced in one assignment, so the tree is whole even after Ctrl-C.
    """

    def __init__(self, subproblem: Subproblem, child: Child | None = None) -> None:
        self.content: Subproblem | _Replaced | _Closed = subproblem
        self.traits = subproblem.traits
        self.postsolve = None if child is None else child.postsolve
        self.is_presolved = False

    def preorder(self) -> Iterator[_Node]:
        """Yield this node and all below it, in the order of their records."""
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            if isinstance(node.content, _Replaced):
                waiting += reversed(node.content.children)

    def records(self) -> list[bytes]:
        """Return the records of this node and all below it."""
        records = []
        for node in self.preorder():
            if isinstance(node.content, Subproblem):
                records.append(_OPEN_RECORD)
            else:
                records += node.content.records
        return records

    def is_simplified(self) -> bool:
        """Tell whether some step, here or below, has done more than to restate its subproblem."""
        contents = (node.content for node in self.preorder())
        return any(not (isinstance(c, Subproblem) or c.is_restating) for c in contents)

    def solution(self, open_solutions: dict[_Node, Flags]) -> Flags:
        """Return the solution that follows from one for each open subproblem."""
        solutions = dict(open_solutions)
        for node in reversed(list(self.preorder())):
            if isinstance(node.content, _Closed):
                solutions[node] = node.content.x
            elif isinstance(node.content, _Replaced):
                x = np.zeros(node.content.n, dtype=bool)
                for child in node.content.children:
                    assert child.postsolve is not None
                    child.postsolve.write_solution(solutions.pop(child), x)
                solutions[node] = x
            solutions[node] = node.traits.normalised(solutions[node])
        return solutions[self]


class Remainder:
    """What presolve leaves of a problem.

    Attributes
    ----------
    problem : Problem
        The open subproblems side by side. It is maximised, and has no offset.
    gained : Fraction
        What the user's solution gains on top of the remainder's.
    constant : Fraction
        What the user's bound has on top of the remainder's. It is more than ``gained`` only if the
        time has ended a step.
    proof : PresolveProof
    """

    def __init__(
        self, users_problem: Problem, root: _Node, unit: Fraction, known_solution: list[int]
    ) -> None:
        self._users_problem = users_problem
        self._root = root
        self._known_solution = known_solution
        self._is_cut = users_problem.traits.is_cut
        # The positions that the vertices of each open node have in the remainder.
        self._places: dict[_Node, slice] = {}
        no_pairs = np.empty((0, 2), dtype=np.int64)
        edges = [no_pairs]
        pairs = [no_pairs]
        gains = [np.empty(0, dtype=object)]
        n = 0
        sums = _add_up(root)
        for node, subproblem, copies in sums.open_nodes:
            if self._has_become_a_cut(node):
                subproblem = _as_qubo(subproblem, users_problem.kind)
            edges.append(subproblem.edges + n)
            pairs.append(subproblem.pairs + n)
            gains.append(subproblem.gains * copies)
            self._places[node] = slice(n, n + subproblem.n)
            n += subproblem.n

        graph = Graph(tuple(range(n)), np.vstack(edges))
        terms = Terms(np.vstack(pairs), np.concatenate(gains), unit)
        self.problem = Problem(users_problem.kind, graph, terms)
        self.gained = sums.value * unit
        self.constant = sums.bound * unit
        self.proof = PresolveProof(tuple(root.records()), self.problem)

    def users_solution(self, x: Flags) -> Flags:
        """Return the solution of the user's problem for one of the remainder."""
        open_solutions = {}
        for node, place in self._places.items():
            own_x = x[place]
            if self._has_become_a_cut(node):
                own_x = np.append(False, own_x)
            open_solutions[node] = own_x
        users_x = self._root.solution(open_solutions)
        gain = self._users_problem.gain
        if self._known_solution and gain(self._known_solution) > gain(np.flatnonzero(users_x)):
            users_x[:] = False
            users_x[self._known_solution] = True
        return users_x

    def _has_become_a_cut(self, node: _Node) -> bool:
        return node.traits.is_cut and not self._is_cut


class Presolver:
    """Applies the steps of presolve to a problem, and to the children of each rule in turn."""

    def __init__(self, problem: Problem, settings: RemainderSettings, deadline: Deadline) -> None:
        self._problem = problem
        self._settings = settings
        self._skipped_steps = set(settings.presolve.skipped_steps)
        # Half of the time is kept for the relaxation, unless that needs presolve to fit at all.
        self._needs_presolve = not fits_in_a_matrix(problem.n)
        self._deadline = deadline if self._needs_presolve else deadline.halfway()
        # A solution that a step has found, and that the remainder's heuristic might miss.
        self._known_solution: list[int] = []
        subproblem = Subproblem.of(problem)
        self._unit = subproblem.unit
        self._root = _Node(subproblem)

    def run(self) -> None:
        """Presolve until no step applies, or until the deadline."""
        if self._needs_presolve:
            self._presolve(self._root)  # Even without any time, a step may give a first bound.
        self._presolve_below(self._root)

    def remainder(self) -> Remainder | None:
        """Return what is left so far, or None if that is still the whole problem."""
        if not self._root.is_simplified():
            return None
        return Remainder(self._problem, self._root, self._unit, self._known_solution)

    def _presolve_below(self, root: _Node) -> None:
        waiting = [root]
        while waiting and not self._deadline.has_passed():
            node = waiting.pop()
            self._presolve(node)
            if isinstance(node.content, _Replaced):
                waiting += reversed(node.content.children)

    def _presolve(self, node: _Node) -> None:
        if isinstance(node.content, Subproblem) and not node.is_presolved:
            node.content = self._after_one_step(node.content)
            node.is_presolved = True

    def _after_one_step(self, subproblem: Subproblem) -> Subproblem | _Replaced | _Closed:
        """Return the result of the first step that is of use, or else the subproblem."""
        if not subproblem.has_links:
            return _solved_by_signs_of_weights(subproblem)
        for name in subproblem.traits.presolve:
            if not self._is_worth_trying(name, subproblem):
                continue
            found = PRESOLVE_STEPS[name].find(subproblem, self._settings.presolve, self._deadline)
            if found is None:
                continue
            if isinstance(found, Unfinished) and fits_in_a_matrix(subproblem.n):
                break  # Even a cover by cliques is likely to give a better bound.
            if isinstance(found, Optimum | Unfinished):
                return _closed_by(found, subproblem)
            replaced = self._after_rule(subproblem, found, name)
            if replaced is not None:
                return replaced
        return subproblem

    def _is_worth_trying(self, step: str, subproblem: Subproblem) -> bool:
        if step in self._skipped_steps:
            return False
        if step != AS_MAX_CUT:
            return True
        neighbours = np.bincount(subproblem.links.ravel(), minlength=subproblem.n)
        return neighbours.min() <= self._settings.most_neighbours_for_max_cut

    def _after_rule(self, subproblem: Subproblem, rule: Rule, step: str) -> _Replaced | None:
        """Apply a rule. Return None if a bound is better off without it."""
        key = next(iter(rule))
        if key == "cliques":
            self._skipped_steps.add(step)  # It would only repeat the searches that it gave up.
            return self._with_one_core(subproblem, rule)
        children = [_Node(c.subproblem, c) for c in PRESOLVE_RULES[key](subproblem, rule)]
        if len(children) > 1 and not children_add_up(rule):
            return None  # A remainder can only add its subproblems up.
        if step == AS_MAX_CUT:
            [max_cut] = children
            self._presolve_below(max_cut)
            orders = [left.n for _, left, _ in _add_up(max_cut).open_nodes]
            if max(orders, default=0) >= subproblem.n:
                return None  # The loss of one variable does not repay that of the symmetries.
        return _Replaced([as_line(rule)], key in _RESTATING_RULES, subproblem.n, children)

    def _with_one_core(self, subproblem: Subproblem, rule: Rule) -> _Replaced | None:
        """Apply a rule "cliques" with its cores joined, so that only its last child stays open.

        The core also gets the heaviest clique, which is the first child. So the bound of the core
        is that of the whole. A certificate can state this only for the root.
        """
        core = sorted(set(rule["heaviest"]).union(*rule["cores"]))
        if subproblem is not self._root.content or len(core) == subproblem.n:
            return None
        rule = {**rule, "cores": [core]}
        _, child = PRESOLVE_RULES["cliques"](subproblem, rule)
        self._known_solution = rule["heaviest"]
        records = [as_line(rule), as_line(plain_leaf(subproblem.kind, Fraction(0)))]
        return _Replaced(records, False, subproblem.n, [_Node(child.subproblem, child)])


def _closed_by(found: Optimum | Unfinished, subproblem: Subproblem) -> _Closed:
    x = subproblem.vector(found.chosen)
    value = subproblem.value(x)
    bound = found.bound if isinstance(found, Unfinished) else value
    return _Closed([as_line(found.leaf)], False, x, value, bound)


def _solved_by_signs_of_weights(subproblem: Subproblem) -> _Closed:
    """Solve a subproblem whose vertices are independent of each other."""
    x = subproblem.weights > 0
    value = subproblem.value(x)
    leaf = plain_leaf(subproblem.kind, value * subproblem.unit)
    return _Closed([as_line(leaf)], True, x, value, value)


class _Sums(NamedTuple):
    """The value and the bound of a tree without its open subproblems, and those in preorder."""

    value: int
    bound: int
    #: Each open node, with its subproblem and with the number of times that it counts.
    open_nodes: list[tuple[_Node, Subproblem, int]]


def _add_up(root: _Node) -> _Sums:
    constant = 0
    value = 0
    bound = 0
    open_nodes = []
    copies_of_parent = {root: 1}
    for node in root.preorder():
        copies = copies_of_parent.pop(node)
        if node.postsolve is not None:
            constant += copies * node.postsolve.constant
            copies *= node.postsolve.copies
        if isinstance(node.content, _Replaced):
            copies_of_parent.update(dict.fromkeys(node.content.children, copies))
        elif isinstance(node.content, _Closed):
            value += copies * node.content.value
            bound += copies * node.content.bound
        else:
            open_nodes.append((node, node.content, copies))
    return _Sums(constant + value, constant + bound, open_nodes)


def _as_qubo(max_cut: Subproblem, kind: str) -> Subproblem:
    """Return a max-cut as a QUBO again, since only a QUBO can have rows for pairs.

    There x_v says whether vertex v + 1 lies opposite to vertex 0. Each term is replaced through
    |x_i - x_j| = x_i + x_j - 2 x_i x_j.
    """
    n = max_cut.n - 1
    is_product = max_cut.pairs[:, 0] > 0
    linear_gains = sums_by_vertex(max_cut.n, max_cut.pairs, max_cut.gains)[1:]
    pairs = np.vstack([diagonal_pairs(n), max_cut.pairs[is_product] - 1])
    gains = np.concatenate([linear_gains, -2 * max_cut.gains[is_product]])
    return replace(max_cut, kind=kind).with_terms(n, max_cut.edges, pairs, gains)
