"""The tree of a whole problem, with the leaves that prove its bounds."""

from collections.abc import Collection
from fractions import Fraction

from stab2.graphs.problem import MAXCUT, Problem
from stab2.proofs.leaves import as_line, plain_leaf
from stab2.proofs.tree_certificate import Span, Spool, TreeCertificate
from stab2.runtime.signals import signals_deferred
from stab2.search.checkpoint import SearchLog
from stab2.search.revisits import Revisits
from stab2.search.subproblem import Subproblem
from stab2.search.task import NodeResult
from stab2.search.tree import Tree, TreeNode


class SearchTree:
    """Takes in the outcomes of nodes. It can make a certificate at every moment."""

    def __init__(self, problem: Problem) -> None:
        whole = Subproblem.of(problem)
        self.problem = problem
        self.tree = Tree(whole)
        self.unit = whole.unit
        self.revisits = Revisits()
        self._spool = Spool()
        self._leaves: dict[TreeNode, Span] = {}
        self._log: SearchLog | None = None

    def save_to(self, log: SearchLog) -> None:
        """Add all further outcomes to a checkpoint, whose own have been entered."""
        self._log = log
        self.revisits.forget_due()

    @property
    def is_saved(self) -> bool:
        """Whether outcomes go to a checkpoint."""
        return self._log is not None

    @property
    def has_leaves(self) -> bool:
        """Whether any node has got a bound."""
        return bool(self._leaves)

    def enter(self, node: TreeNode, outcome: NodeResult) -> None:
        """Take in the outcome of a node, and save it."""
        with signals_deferred():
            if outcome.bound is not None and outcome.bound < node.own_upper:
                self._leaves[node] = self._spool.keep(outcome.leaf)
            self.tree.apply(node, outcome)
            bounded = [above for above in node.ancestors() if above in self._leaves]
            if outcome.bound is not None and len(bounded) > 1 and bounded[-1].kind != MAXCUT:
                self.revisits.count(bounded[-1], len(node.x))
            if self._log is not None:
                self._log.add(node.number, outcome, self.unit)

    def leaf(self, node: TreeNode) -> bytes:
        """Return the record that proves a node's own bound."""
        return self._spool.fetch(self._leaves[node])

    def discard_leaves(self, nodes: Collection[TreeNode]) -> None:
        """Go back to the bounds that hold without the leaves of these nodes."""
        for node in nodes:
            del self._leaves[node]
        self.tree.forget_bounds(nodes)

    def is_bounded(self, node: TreeNode) -> bool:
        """Return whether the node has had work, or one above it has a leaf."""
        return bool(node.work) or any(above in self._leaves for above in node.ancestors())

    def in_users_terms(self, gain: int) -> Fraction:
        """Return the value of the objective."""
        return (-gain if self.problem.minimize else gain) * self.unit

    def certificate(self) -> TreeCertificate:
        """Return the proof of the root's bounds."""
        records: list[bytes | Span] = []
        leaves, root = 0, self.tree.root
        for node, is_leaf in self.tree.proof():
            leaves += is_leaf
            if not is_leaf:
                records.append(as_line(node.rule))
            elif node in self._leaves:
                records.append(self._leaves[node])
            else:
                records.append(as_line(plain_leaf(node.kind, node.upper * self.unit)))
        bound, value = map(self.in_users_terms, (root.upper, root.lower))
        solution = tuple(self.tree.solution())
        return TreeCertificate(
            self.problem, bound, value, solution, leaves, tuple(records), self._spool
        )
