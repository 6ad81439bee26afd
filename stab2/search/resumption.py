"""Going on from a checkpoint, of which nothing is believed until the checker has accepted it.

Solutions and rules are checked as they are read. Leaves take longer, and get half of a time limit
before the search and what is left after it. The result leaves out every unchecked leaf.
"""

import json
from contextlib import suppress
from math import comb
from typing import NamedTuple

from stab2.errors import FormatError, TooLargeError, VerificationError, warn_caller
from stab2.presolve.subproblem import Rule, Subproblem
from stab2.proofs.cases import vertices_of
from stab2.proofs.checker import REFUSAL, Objective, WorkLimit, require
from stab2.proofs.tree_checker import check_leaf, check_rule
from stab2.runtime.clock import Clock
from stab2.runtime.deadline import Deadline
from stab2.runtime.figures import counted
from stab2.search.checkpoint import LogEntry, SearchLog
from stab2.search.search_tree import SearchTree
from stab2.search.settings import SearchSettings
from stab2.search.tree import TreeNode


class _UncheckedLeaf(NamedTuple):
    """The line of the checkpoint that a leaf came from, and the bound that it claims."""

    line: int
    bound: int


class Resumption:
    """Records the results of a checkpoint in the tree, if there is a checkpoint."""

    def __init__(
        self, tree: SearchTree, log: SearchLog | None, clock: Clock, settings: SearchSettings
    ) -> None:
        self._tree = tree
        self._log = log
        self._clock = clock
        self._settings = settings
        self._unchecked: dict[TreeNode, _UncheckedLeaf] = {}

    def load(self) -> None:
        """Read the checkpoint and check it, as far as the time allows."""
        if self._log is None:
            return
        earliest_end = Deadline.after(self._settings.least_seconds_to_resume)
        for entry in self._log.earlier_entries(self._tree.unit):
            self._record(entry)
            if max(self._clock.deadline, earliest_end).has_passed():
                warn_caller(f"the time limit ended in line {entry.line} of {self._log.name}")
                return
        self._tree.save_to(self._log)
        useful = set(filter(_can_be_useful, self._unchecked))
        self._check(useful, max(self._clock.deadline.halfway(), earliest_end))

    def check_the_rest(self) -> None:
        """Check the loaded leaves on which the bound still rests, as far as the time allows."""
        self._check(self._relied_on(), self._clock.deadline)

    def discard_unchecked(self) -> None:
        """Make the bound independent of all leaves that have not been checked."""
        relied_on = self._relied_on()
        if self._log is not None and relied_on:
            self._tree.discard_leaves(self._still_unchecked())
            warn_caller(
                f"there was no time to check {counted(len(relied_on), 'leaf', 'leaves')} of "
                f"{self._log.name}, so this bound does without them: resume with more time"
            )

    def _still_unchecked(self) -> set[TreeNode]:
        """Return the nodes whose loaded leaf was neither checked, nor replaced by a better one."""
        return {node for node, (_, bound) in self._unchecked.items() if node.own_upper == bound}

    def _relied_on(self) -> set[TreeNode]:
        """Return the nodes with an unchecked leaf on which the root's bound rests."""
        if not self._unchecked:
            return set()
        return self._still_unchecked() & {node for node, is_leaf in self._tree.proof() if is_leaf}

    def _record(self, entry: LogEntry) -> None:
        """Check the solution and the rule of an entry, and record it with its leaf unchecked."""
        result = entry.result
        try:
            require(0 <= entry.node < len(self._tree.nodes), "the tree has no such node")
            node = self._tree.nodes[entry.node]
            subproblem = self._tree.subproblem(node)
            node.subproblem = subproblem  # Recording the result needs it again.
            _check_solution(result.chosen, subproblem)
            if result.rule is not None:
                require(not node.children, "its node has a rule already")
                _check_rule(result.rule, subproblem)
        except VerificationError as error:
            raise self._damage(entry.line, error) from None
        if result.bound is not None and result.bound < node.own_upper:
            self._unchecked[node] = _UncheckedLeaf(entry.line, result.bound)
        self._tree.record(node, result)

    def _check(self, nodes: set[TreeNode], deadline: Deadline) -> None:
        """Check the leaves of some nodes, as far as there is time."""
        for node, subproblem in self._tree.subproblems(nodes):
            seconds = deadline.remaining()
            if seconds <= 0:
                return
            line, bound = self._unchecked[node]
            budget = WorkLimit(seconds * self._settings.checker_steps_per_second)
            try:
                with suppress(TooLargeError):  # A smaller leaf may still fit in the time.
                    _check_leaf(self._tree.leaf(node), bound, subproblem, budget)
                    del self._unchecked[node]
            except VerificationError as error:
                raise self._damage(line, error) from None

    def _damage(self, line: int, error: VerificationError) -> FormatError:
        assert self._log is not None
        return self._log.damage(line, str(error).removeprefix(REFUSAL))


def _can_be_useful(node: TreeNode) -> bool:
    """Tell whether a node's leaf gives its best bound, or has no leaf above it to fall back on."""
    nodes_above = (above for above in node.path_to_root() if above is not node)
    is_topmost = all(above.own_upper == above.trivial_upper for above in nodes_above)
    return node.own_upper == node.upper or is_topmost


def _check_solution(chosen: list[int], subproblem: Subproblem) -> None:
    x = subproblem.vector(vertices_of(chosen, subproblem.n, "its solution"))
    if subproblem.has_unlisted_edges:
        is_stable = x[subproblem.non_edges].all(axis=1).sum() == comb(len(chosen), 2)
    else:
        is_stable = not x[subproblem.edges].all(axis=1).any()
    require(is_stable, "its solution breaks a constraint")


def _check_rule(rule: Rule, subproblem: Subproblem) -> None:
    if isinstance(rule, dict) and "branch" in rule and rule.get("automorphisms") == []:
        # Such a branching is right whatever the terms are, and listing them would be slow.
        check_rule(rule, Objective(subproblem.kind, subproblem.n, set(), {}))
    else:
        check_rule(rule, _objective(subproblem))


def _check_leaf(leaf: bytes, bound: int, subproblem: Subproblem, budget: WorkLimit) -> None:
    try:
        record = json.loads(leaf)
    except (ValueError, RecursionError):
        raise VerificationError("its leaf is no JSON") from None
    numerator, denominator = subproblem.unit.as_integer_ratio()
    proved = check_leaf(record, _objective(subproblem), denominator, budget)
    require(proved == bound * numerator, "its leaf does not prove its bound")


def _objective(subproblem: Subproblem) -> Objective:
    """Return the checker's form of a subproblem, times the denominator of its unit."""
    pairs = [(i, j) for i, j in subproblem.pairs.tolist()]
    gains = (subproblem.gains * subproblem.unit.numerator).tolist()
    terms = dict(zip(pairs, gains, strict=True))
    if subproblem.has_unlisted_edges:
        non_edges = {(i, j) for i, j in subproblem.non_edges.tolist()}
        return Objective("clique", subproblem.n, non_edges, terms)
    edges = {(i, j) for i, j in subproblem.edges.tolist()}
    return Objective(subproblem.kind, subproblem.n, edges, terms)
