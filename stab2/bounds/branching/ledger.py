"""The tree of a whole problem, with the leaves that prove its bounds."""

from fractions import Fraction

from stab2.bounds.branching.checkpoint import SearchLog
from stab2.bounds.branching.nodes.job import Outcome
from stab2.bounds.branching.nodes.subproblem import Subproblem
from stab2.bounds.branching.revisits import Revisits
from stab2.bounds.branching.tree import Tree, TreeNode
from stab2.graphs.problem import MAXCUT, Problem
from stab2.proofs.leaves import as_line, plain_leaf
from stab2.proofs.tree_certificate import Span, Spool, TreeCertificate
from stab2.runtime.signals import signals_deferred


class Ledger:
    """Starts from what the checkpoint holds. It can make a certificate at every moment."""

    def __init__(self, problem: Problem, log: SearchLog | None) -> None:
        whole = Subproblem.of(problem)
        self.problem, self.tree, self._unit = problem, Tree(whole), whole.unit
        self._spool, self._leaves, self._log = Spool(), dict[TreeNode, Span](), None
        self.revisits = Revisits()
        for number, outcome in log.earlier(self._unit) if log else ():
            self.enter(self.tree.nodes[number], outcome)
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

    def enter(self, node: TreeNode, outcome: Outcome) -> None:
        """Take in the outcome of a node, and save it."""
        with signals_deferred():
            if outcome.bound is not None and outcome.bound < node.own_upper:
                self._leaves[node] = self._spool.keep(outcome.leaf)
            self.tree.apply(node, outcome)
            bounded = [above for above in node.ancestors() if above in self._leaves]
            if outcome.bound is not None and len(bounded) > 1 and bounded[-1].kind != MAXCUT:
                self.revisits.count(bounded[-1], len(node.x))
            if self._log is not None:
                self._log.add(node.number, outcome, self._unit)

    def is_bounded(self, node: TreeNode) -> bool:
        """Return whether the node has had work, or one above it has a leaf."""
        return bool(node.work) or any(above in self._leaves for above in node.ancestors())

    def in_users_terms(self, gain: int) -> Fraction:
        """Return the value of the objective."""
        return (-gain if self.problem.minimize else gain) * self._unit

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
                records.append(as_line(plain_leaf(node.kind, node.upper * self._unit)))
        bound, value = map(self.in_users_terms, (root.upper, root.lower))
        solution = tuple(self.tree.solution())
        return TreeCertificate(
            self.problem, bound, value, solution, leaves, tuple(records), self._spool
        )
