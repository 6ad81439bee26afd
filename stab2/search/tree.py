"""The search tree: what is proved and found at each node, and which nodes still need work.

All values are exact, and in the terms of the node's own subproblem.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from stab2.graphs.problem import MAXCUT
from stab2.runtime.arrays import Flags
from stab2.search.children import Rule, cases_of
from stab2.search.subproblem import PostsolveMap, Subproblem
from stab2.search.task import NodeResult
from stab2.search.warm_start import WarmStart


@dataclass(eq=False, slots=True)
class TreeNode:
    """A case, with the best that is known of it.

    Attributes
    ----------
    subproblem : Subproblem or None
        It is kept only while it is likely to be needed.
    plain_upper : int
        The bound that needs no leaf.
    own_upper, own_lower : int
        The bound of its own leaf, and the value of its own solution ``x``.
    upper, lower : int
        The best of those and of what its children give.
    work : int
        The number of outcomes in its subtree.
    is_closed : bool
        Whether it has been seen that no better solution of the whole problem lies here.
    """

    number: int
    parent: TreeNode | None
    kind: str
    lift: PostsolveMap
    subproblem: Subproblem | None
    legacy: WarmStart | None
    x: Flags
    plain_upper: int
    own_upper: int
    upper: int
    own_lower: int = 0
    lower: int = 0
    rule: Rule = field(default_factory=dict)
    children: list[TreeNode] = field(default_factory=list)
    work: int = 0
    is_closed: bool = False

    def combined(self, values: list[int]) -> int:
        """Return what values of its children come to: they are parts, or else alternatives."""
        worths = (child.lift.worth(v) for child, v in zip(self.children, values, strict=True))
        return sum(worths) if "parts" in self.rule else max(worths)

    def update_bounds(self) -> None:
        """Take the best of its own bounds and of those that its children give."""
        self.upper, self.lower = self.own_upper, self.own_lower
        if self.children:
            self.upper = min(self.upper, self.combined([child.upper for child in self.children]))
            self.lower = max(self.lower, self.combined([child.lower for child in self.children]))

    def ancestors(self) -> Iterator[TreeNode]:
        """Yield the node itself, and then each one above it."""
        node: TreeNode | None = self
        while node is not None:
            yield node
            node = node.parent


class Tree:
    """The ``nodes`` in the order of their creation. Only branchings add to its ``size``."""

    def __init__(self, subproblem: Subproblem, legacy: WarmStart | None = None) -> None:
        self.nodes: list[TreeNode] = []
        self.size, self._whole, everything = 1, subproblem, np.arange(subproblem.n)
        self.root = self._add(
            None, subproblem, PostsolveMap(everything, everything, everything[:0]), legacy
        )

    @property
    def is_closed(self) -> bool:
        """Whether the root's two bounds agree."""
        return self.root.upper == self.root.lower

    def subproblem(self, node: TreeNode) -> Subproblem:
        """Return a node's subproblem, which may have to be derived again."""
        if node.subproblem is not None:
            return node.subproblem
        found = self._whole
        for parent, child in pairwise(reversed([*node.ancestors()])):
            found = cases_of(found, parent.rule)[parent.children.index(child)][0]
        return found

    def apply(self, node: TreeNode, outcome: NodeResult) -> None:
        """Take in the outcome of a node. It may have a rule only if the node has none yet."""
        subproblem, rule = self.subproblem(node), outcome.rule
        x = np.zeros(subproblem.n, dtype=bool)
        x[outcome.chosen] = True
        if (value := subproblem.value(x)) > node.own_lower:
            # Either side of a cut would do. That of a QUBO has vertex 0 outside, and so have all.
            node.own_lower, node.x = value, x ^ (node.kind == MAXCUT and x[0])
        if outcome.bound is not None:
            node.own_upper = min(node.own_upper, outcome.bound)
        if rule is not None:
            legacy, node.legacy, node.rule = outcome.legacy or node.legacy, None, rule
            self.size += 2 * ("branch" in rule)
            for child, lift in cases_of(subproblem, rule):
                inherited = legacy and legacy.handed_down(child, lift, "parts" in rule)
                node.children.append(self._add(node, child, lift, inherited))
        node.subproblem = None
        for above in node.ancestors():
            above.work += 1
            above.update_bounds()

    def forget_bounds(self, nodes: Iterable[TreeNode]) -> None:
        """Take back the own bounds of some nodes, which may open any node again."""
        for node in nodes:
            node.own_upper = node.plain_upper
        for node in reversed(self.nodes):
            node.is_closed = False
            node.update_bounds()

    def subproblems(self, nodes: Set[TreeNode]) -> Iterator[tuple[TreeNode, Subproblem]]:
        """Yield some nodes in preorder, with their subproblems. Each is derived only once."""
        on_the_way = {above for node in nodes for above in node.ancestors()}
        stack = [(self.root, self._whole)]
        while stack:
            node, subproblem = stack.pop()
            if node in nodes:
                yield node, subproblem
            if not on_the_way.isdisjoint(node.children):
                cases = zip(node.children, cases_of(subproblem, node.rule), strict=True)
                wanted = [(child, case[0]) for child, case in cases if child in on_the_way]
                stack += reversed(wanted)

    def open_nodes(self, floor: int = 0, is_diving: bool = False) -> Iterator[tuple[TreeNode, int]]:
        """Yield the nodes that need work, each with the value that it would have to exceed.

        No value up to ``floor`` is of interest at the root. The node that holds up the bound comes
        first, or if it ``is_diving`` the leftmost, which keeps the open nodes few.
        """
        stack = [(self.root, floor)]
        while stack:
            node, need = stack.pop()
            if node.upper <= (need := max(need, node.lower)):
                _close(node)
                continue
            children = [child for child in node.children if not child.is_closed]
            if "parts" in node.rule:
                # Parts take turns. What one need not exceed follows from the others' bounds.
                children.sort(key=lambda child: child.work)
                excess = node.combined([child.upper for child in node.children]) - need
                needs = [child.upper + (-excess) // child.lift.copies for child in children]
            else:
                children.sort(key=lambda child: 0 if is_diving else -child.lift.worth(child.upper))
                needs = [need - child.lift.constant for child in children]
            stack += reversed([*zip(children, needs, strict=True)])
            if not node.children:
                yield node, need

    def bounds_with(self, node: TreeNode, lower: int, upper: int) -> tuple[int, int]:
        """Return the bounds that the root would have, if a node had these."""
        lower, upper = max(lower, node.lower), min(upper, node.upper)
        for child, parent in pairwise(node.ancestors()):
            lowers = [lower if c is child else c.lower for c in parent.children]
            uppers = [upper if c is child else c.upper for c in parent.children]
            lower = max(parent.lower, parent.combined(lowers))
            upper = min(parent.upper, parent.combined(uppers))
        return lower, max(lower, upper)

    def solution(self) -> list[int]:
        """Return the positions at which the best solution is 1."""
        used = [self.root]
        for node in used:
            if node.lower > node.own_lower:
                best = (c for c in node.children if c.lift.worth(c.lower) == node.lower)
                used += node.children if "parts" in node.rule else [next(best)]
        found: dict[TreeNode, Flags] = {}
        for node in reversed(used):
            x = found[node] = node.x & (node.lower == node.own_lower)
            for child in filter(found.__contains__, node.children):
                child.lift.write(found.pop(child), x)
        return np.flatnonzero(found[self.root]).tolist()

    def proof(self) -> Iterator[tuple[TreeNode, bool]]:
        """Yield the nodes that the root's bound rests on, in preorder, and which are leaves."""
        stack = [self.root]
        while stack:
            node = stack.pop()
            yield node, (is_leaf := node.own_upper == node.upper)
            stack += [] if is_leaf else reversed(node.children)

    def _add(
        self,
        parent: TreeNode | None,
        subproblem: Subproblem,
        lift: PostsolveMap,
        legacy: WarmStart | None,
    ) -> TreeNode:
        bound, x = subproblem.plain_bound, np.zeros(subproblem.n, dtype=bool)
        number, kind = len(self.nodes), subproblem.kind
        node = TreeNode(number, parent, kind, lift, subproblem, legacy, x, bound, bound, bound)
        self.nodes.append(node)
        return node


def _close(top: TreeNode) -> None:
    stack = [top]
    while stack:
        node = stack.pop()
        node.is_closed, node.subproblem, node.legacy = True, None, None
        stack += [child for child in node.children if not child.is_closed]
