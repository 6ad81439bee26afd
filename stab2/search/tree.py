"""The tree of subproblems: what is proved and found at each node, and which nodes are open.

All values are exact integers, in the terms of the node's own subproblem. A node is *closed* once no
solution in it can improve the whole problem, or not by more than the *gap* that the user allows. It
is *open* if it is not closed and has no children. The *leaf* of a node is the record that proves
its own bound. The proof ends at such records, though the tree may go on below them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stab2.graphs.kinds import KINDS
from stab2.presolve.rules import children_add_up
from stab2.presolve.subproblem import Child, PostsolveMap, Reconstruction, Rule, Subproblem
from stab2.runtime.arrays import Flags
from stab2.search.children import children_of, is_branching
from stab2.search.task import AnyStart, NodeResult


@dataclass(eq=False, slots=True)
class TreeNode:
    """A subproblem in the tree, with the best that is known of it."""

    #: Its place in the order of creation, by which a checkpoint names it.
    number: int
    parent: TreeNode | None
    kind: str
    postsolve: PostsolveMap | Reconstruction
    #: This is kept only while it is likely to be needed. `Tree.subproblem` can derive it again.
    subproblem: Subproblem | None
    warm_start: AnyStart | None
    #: The best solution that the work on this node itself has found.
    own_solution: Flags
    #: The upper bound that needs no leaf.
    trivial_upper: int
    #: The upper bound of its own leaf, or the trivial one as long as it has no leaf.
    own_upper: int
    #: The better of that and of the bound that its children give.
    upper: int
    #: The value of its own solution.
    own_lower: int = 0
    #: The better of that and of the value that its children give.
    lower: int = 0
    rule: Rule = field(default_factory=dict)
    children: list[TreeNode] = field(default_factory=list)
    #: The number of results that its subtree has had.
    result_count: int = 0
    #: Whether it is known to be closed. It is `Tree.open_nodes` that finds this out.
    is_closed: bool = False

    @property
    def order(self) -> int:
        """The number of vertices in its subproblem."""
        return len(self.own_solution)

    def combine(self, child_values: list[int]) -> int:
        """Return the value of this node, if its children have these."""
        values = (
            child.postsolve.parent_value(value)
            for child, value in zip(self.children, child_values, strict=True)
        )
        return sum(values) if children_add_up(self.rule) else max(values)

    def update_bounds(self) -> None:
        """Take the best of its own bounds and of those that its children give."""
        self.upper = self.own_upper
        self.lower = self.own_lower
        if self.children:
            self.upper = min(self.upper, self.combine([child.upper for child in self.children]))
            self.lower = max(self.lower, self.combine([child.lower for child in self.children]))

    def path_to_root(self) -> Iterator[TreeNode]:
        """Yield the node itself, and then each one above it."""
        node: TreeNode | None = self
        while node is not None:
            yield node
            node = node.parent


class OpenNode(NamedTuple):
    """A node that needs work, with the `NodeTask.cutoff` and the `NodeTask.gap` for that work."""

    node: TreeNode
    cutoff: int
    gap: int


class Tree:
    """A tree that grows from the results of its nodes.

    Attributes
    ----------
    root : TreeNode
    nodes : list of TreeNode
        All nodes, in the order of their creation.
    branched_nodes : int
        How many of them branchings have created. The others come from presolve.
    gap : int
        By how much the root's two bounds may differ in the end.
    """

    def __init__(
        self, subproblem: Subproblem, warm_start: AnyStart | None = None, gap: int = 0
    ) -> None:
        self.gap = gap
        self.nodes: list[TreeNode] = []
        self.branched_nodes = 0
        self._root_subproblem = subproblem
        vertices = np.arange(subproblem.n)
        identity = PostsolveMap(vertices, vertices)
        self.root = self._add_node(None, Child(subproblem, identity), warm_start)

    @property
    def is_solved(self) -> bool:
        """Whether the root's two bounds differ by at most the `gap`."""
        return self.root.upper - self.root.lower <= self.gap

    # Growing.

    def record(self, node: TreeNode, result: NodeResult) -> None:
        """Take in the result of a node. It may have a rule only if the node has none yet."""
        subproblem = self.subproblem(node)
        x = subproblem.vector(result.chosen)
        value = subproblem.value(x)
        if value > node.own_lower:
            node.own_lower = value
            # Postsolve from a max-cut to a QUBO needs x_0 = 0, so every cut is stored that way.
            node.own_solution = subproblem.traits.normalised(x)
        if result.bound is not None:
            node.own_upper = min(node.own_upper, result.bound)
        if result.rule is not None:
            self._add_children(node, subproblem, result.rule, result.warm_start or node.warm_start)
        node.subproblem = None
        for above in node.path_to_root():
            above.result_count += 1
            above.update_bounds()

    def forget_bounds(self, nodes: Iterable[TreeNode]) -> None:
        """Take back the own bounds of some nodes, which may open any node again."""
        for node in nodes:
            node.own_upper = node.trivial_upper
        for node in reversed(self.nodes):
            node.is_closed = False
            node.update_bounds()

    def _add_children(
        self, node: TreeNode, subproblem: Subproblem, rule: Rule, warm_start: AnyStart | None
    ) -> None:
        node.rule = rule
        node.warm_start = None
        for child in children_of(subproblem, rule):
            child_start = None
            if warm_start is not None:
                child_start = warm_start.for_child(child, is_component=children_add_up(rule))
            node.children.append(self._add_node(node, child, child_start))
        if is_branching(rule):
            self.branched_nodes += len(node.children)

    def _add_node(
        self, parent: TreeNode | None, child: Child, warm_start: AnyStart | None
    ) -> TreeNode:
        subproblem = child.subproblem
        node = TreeNode(
            number=len(self.nodes),
            parent=parent,
            kind=subproblem.kind,
            postsolve=child.postsolve,
            subproblem=subproblem,
            warm_start=warm_start,
            own_solution=np.zeros(subproblem.n, dtype=bool),
            trivial_upper=subproblem.trivial_bound,
            own_upper=subproblem.trivial_bound,
            upper=subproblem.trivial_bound,
        )
        self.nodes.append(node)
        return node

    # Selecting the next node.

    def open_nodes(self, cutoff: int = 0, depth_first: bool = False) -> Iterator[OpenNode]:
        """Yield the open nodes in the order in which to work on them.

        No value up to ``cutoff`` is of interest at the root. The walk goes down the tree. Below a
        branching it visits first the child with the highest bound, so the first node yielded is one
        that keeps the root's bound from falling. With ``depth_first`` it visits the children from
        left to right instead, which keeps the open nodes few. Components take turns either way.

        As a side effect, the walk marks the closed nodes that it meets, and frees their memory.
        """
        stack = [OpenNode(self.root, cutoff, self.gap)]
        while stack:
            node, cutoff, gap = stack.pop()
            cutoff = max(cutoff, node.lower)
            if node.upper <= cutoff + gap:
                _close_subtree(node)
            elif not node.children:
                yield OpenNode(node, cutoff, gap)
            elif children_add_up(node.rule):
                stack += reversed(_components_in_order(node, cutoff, gap))
            else:
                stack += reversed(_alternatives_in_order(node, cutoff, gap, depth_first))

    # Reading.

    def subproblem(self, node: TreeNode) -> Subproblem:
        """Return a node's subproblem. If it was not kept, the rules above it are applied again."""
        if node.subproblem is not None:
            return node.subproblem
        subproblem = self._root_subproblem
        for parent, child in pairwise(reversed(list(node.path_to_root()))):
            children = children_of(subproblem, parent.rule)
            subproblem = children[parent.children.index(child)].subproblem
        return subproblem

    def subproblems(self, nodes: Set[TreeNode]) -> Iterator[tuple[TreeNode, Subproblem]]:
        """Yield some nodes in preorder, with their subproblems. Each is derived only once."""
        on_the_way = {above for node in nodes for above in node.path_to_root()}
        stack = [(self.root, self._root_subproblem)]
        while stack:
            node, subproblem = stack.pop()
            if node in nodes:
                yield node, subproblem
            if on_the_way.isdisjoint(node.children):
                continue
            children = zip(node.children, children_of(subproblem, node.rule), strict=True)
            for child_node, child in reversed(list(children)):
                if child_node in on_the_way:
                    stack.append((child_node, child.subproblem))

    def root_bounds_with(self, node: TreeNode, lower: int, upper: int) -> tuple[int, int]:
        """Return the lower and the upper bound that the root would have, if a node had these."""
        lower = max(lower, node.lower)
        upper = min(upper, node.upper)
        for child, parent in pairwise(node.path_to_root()):
            lowers = [lower if other is child else other.lower for other in parent.children]
            uppers = [upper if other is child else other.upper for other in parent.children]
            lower = max(parent.lower, parent.combine(lowers))
            upper = min(parent.upper, parent.combine(uppers))
        return lower, max(lower, upper)

    def solution(self) -> list[int]:
        """Return the positions at which the best solution is 1."""
        # Go down to the nodes whose own solutions make up the best one. The list grows meanwhile.
        used = [self.root]
        for node in used:
            used += _children_in_best_solution(node)
        # Postsolve those solutions, from the bottom up.
        solutions: dict[TreeNode, Flags] = {}
        for node in reversed(used):
            if node.lower == node.own_lower:
                solutions[node] = node.own_solution
                continue
            x = np.zeros_like(node.own_solution)
            for child in _children_in_best_solution(node):
                child.postsolve.write_solution(solutions.pop(child), x)
            solutions[node] = KINDS[node.kind].normalised(x)
        return np.flatnonzero(solutions[self.root]).tolist()

    def proof(self) -> Iterator[tuple[TreeNode, bool]]:
        """Yield the nodes that the root's bound rests on, in preorder, and which are leaves.

        A node whose own bound is its best one is a leaf of the proof, even if it has children.
        """
        stack = [self.root]
        while stack:
            node = stack.pop()
            is_leaf = node.own_upper == node.upper
            yield node, is_leaf
            if not is_leaf:
                stack += reversed(node.children)


def _alternatives_in_order(
    node: TreeNode, cutoff: int, gap: int, depth_first: bool
) -> list[OpenNode]:
    """Return the children of which the best counts, with their cutoffs, in the order of visit."""
    children = [child for child in node.children if not child.is_closed]
    if not depth_first:
        children.sort(key=lambda child: -child.postsolve.parent_value(child.upper))
    return [OpenNode(child, cutoff - child.postsolve.constant, gap) for child in children]


def _components_in_order(node: TreeNode, cutoff: int, gap: int) -> list[OpenNode]:
    """Return the children whose values add up, with their cutoffs and gaps. They take turns."""
    children = [child for child in node.children if not child.is_closed]
    children.sort(key=lambda child: child.result_count)
    # The parent is closed once the sum of the bounds falls by this much. So no component has to
    # lower its own bound further than would achieve that without the others.
    excess = node.combine([child.upper for child in node.children]) - (cutoff + gap)
    components = []
    for child, share in zip(children, _shares_of_gap(node, children, gap), strict=True):
        sufficient_bound = child.upper + (-excess) // child.postsolve.copies
        components.append(OpenNode(child, sufficient_bound - share, share))
    return components


def _shares_of_gap(node: TreeNode, open_children: list[TreeNode], gap: int) -> list[int]:
    """Divide a node's gap among its open components, since their gaps add up like their values.

    They share what the closed ones have left, in proportion to their orders. So a share never
    shrinks, and no closed node has to be opened again.
    """
    closed_children = [child for child in node.children if child.is_closed]
    used = sum(child.postsolve.copies * (child.upper - child.lower) for child in closed_children)
    total_order = sum(child.postsolve.copies * child.order for child in open_children)
    return [(gap - used) * child.order // total_order for child in open_children]


def _children_in_best_solution(node: TreeNode) -> list[TreeNode]:
    """Return the children that give a node its best solution. There are none if it is its own."""
    if node.lower == node.own_lower:
        return []
    if children_add_up(node.rule):
        return node.children
    best = [
        child for child in node.children if child.postsolve.parent_value(child.lower) == node.lower
    ]
    return best[:1]


def _close_subtree(top: TreeNode) -> None:
    """Mark a subtree as closed, and free the memory that only open nodes need."""
    stack = [top]
    while stack:
        node = stack.pop()
        node.is_closed = True
        node.subproblem = None
        node.warm_start = None
        stack += [child for child in node.children if not child.is_closed]
