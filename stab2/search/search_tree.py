"""The tree of a whole problem, with the leaves that prove its bounds."""

from collections.abc import Collection
from fractions import Fraction

from stab2.graphs.problem import Problem
from stab2.presolve.subproblem import Subproblem
from stab2.proofs.leaves import as_line, plain_leaf
from stab2.proofs.tree_certificate import Span, Spool, TreeCertificate
from stab2.runtime.signals import signals_deferred
from stab2.search.checkpoint import SearchLog
from stab2.search.settings import SearchSettings
from stab2.search.task import NodeResult
from stab2.search.tree import Tree, TreeNode


class SearchTree(Tree):
    """A `Tree` that also keeps the leaves and the checkpoint, and can always give a certificate.

    Attributes
    ----------
    problem : Problem
    unit : Fraction
        What a gain of 1 in the tree is worth to the user.
    """

    def __init__(self, problem: Problem, gap: Fraction, settings: SearchSettings) -> None:
        whole = Subproblem.of(problem)
        super().__init__(whole, gap=gap // whole.unit)
        self.problem = problem
        self.unit = whole.unit
        self._spool = Spool(settings.leaf_bytes_in_memory)
        self._leaves: dict[TreeNode, Span] = {}
        self._log: SearchLog | None = None

    @property
    def is_saved(self) -> bool:
        """Whether results go to a checkpoint."""
        return self._log is not None

    @property
    def has_leaves(self) -> bool:
        """Whether any node has got a bound."""
        return bool(self._leaves)

    def save_to(self, log: SearchLog) -> None:
        """Add all further results to a checkpoint, whose earlier ones have been recorded."""
        self._log = log

    def record(self, node: TreeNode, result: NodeResult) -> None:
        """Take in the result of a node, keep its leaf, and save it."""
        # Ctrl-C has to wait, or a bound could be left without its leaf.
        with signals_deferred():
            if result.bound is not None and result.bound < node.own_upper:
                self._leaves[node] = self._spool.keep(result.leaf)
            super().record(node, result)
            if self._log is not None:
                self._log.add(node.number, result, self.unit)

    def leaf(self, node: TreeNode) -> bytes:
        """Return the record that proves a node's own bound."""
        return self._spool.fetch(self._leaves[node])

    def discard_leaves(self, nodes: Collection[TreeNode]) -> None:
        """Go back to the bounds that hold without the leaves of these nodes."""
        for node in nodes:
            del self._leaves[node]
        self.forget_bounds(nodes)

    def has_only_trivial_bound(self, node: TreeNode) -> bool:
        """Tell whether a node has had no work, and no node above it has a leaf."""
        return not node.result_count and not any(
            above in self._leaves for above in node.path_to_root()
        )

    def users_value(self, gain: int) -> Fraction:
        """Return the value of the user's objective for a gain at the root."""
        return self.problem.value_of_gain(gain * self.unit)

    def certificate(self) -> TreeCertificate:
        """Return the proof of the root's bounds."""
        records: list[bytes | Span] = []
        leaves = 0
        for node, is_leaf in self.proof():
            if is_leaf:
                leaves += 1
                records.append(self._leaf_record(node))
            else:
                records.append(as_line(node.rule))
        return TreeCertificate(
            problem=self.problem,
            bound=self.users_value(self.root.upper),
            value=self.users_value(self.root.lower),
            solution=tuple(self.solution()),
            leaves=leaves,
            records=tuple(records),
            spool=self._spool,
        )

    def _leaf_record(self, node: TreeNode) -> bytes | Span:
        if node in self._leaves:
            return self._leaves[node]
        return as_line(plain_leaf(node.kind, node.upper * self.unit))
