"""Going on from a checkpoint, of which nothing is believed until the checker has accepted it.

Solutions and rules are checked as they are read. Leaves take longer, and get half of a time limit
before the search and what is left after it. The result leaves out every unchecked leaf.
"""

import json
from contextlib import suppress

import numpy as np

from stab2.errors import FormatError, TooLargeError, VerificationError, warn_caller
from stab2.proofs.checker import REFUSAL, STEPS_PER_SECOND, Objective, WorkLimit, require
from stab2.proofs.tree_checker import check_leaf, check_rule, vertices_of
from stab2.runtime.clock import Clock
from stab2.runtime.deadline import now
from stab2.runtime.figures import counted
from stab2.search.checkpoint import LogEntry, SearchLog
from stab2.search.children import Rule
from stab2.search.search_tree import SearchTree
from stab2.search.subproblem import Subproblem
from stab2.search.tree import TreeNode

# However short the time limit is, a small checkpoint is read and checked whole.
_LEAST_SECONDS = 1.0


class Resumption:
    """Enters the outcomes of a checkpoint in the ledger, if there is a checkpoint."""

    def __init__(self, ledger: SearchTree, log: SearchLog | None, clock: Clock) -> None:
        self._ledger = ledger
        self._tree = ledger.tree
        self._log = log
        self._clock = clock
        # The line and the bound of each leaf that was loaded, and has not been checked.
        self._unchecked: dict[TreeNode, tuple[int, int]] = {}

    def load(self) -> None:
        """Read the checkpoint and check it, as far as the time allows."""
        if self._log is None:
            return
        earliest_end = now() + _LEAST_SECONDS
        for entry in self._log.earlier(self._ledger.unit):
            self._enter(entry)
            if now() > max(self._clock.deadline.time, earliest_end):
                warn_caller(f"the time limit ended in line {entry.line} of {self._log.name}")
                return
        self._ledger.save_to(self._log)
        useful = set(filter(_can_be_useful, self._unchecked))
        self._check(useful, max(self._clock.deadline.halfway().time, earliest_end))

    def check_the_rest(self) -> None:
        """Check the loaded leaves on which the bound still rests, as far as the time allows."""
        self._check(self._relied_on(), self._clock.deadline.time)

    def discard_unchecked(self) -> None:
        """Make the bound independent of all leaves that have not been checked."""
        relied_on = self._relied_on()
        if self._log is not None and relied_on:
            self._ledger.discard_leaves(self._still_unchecked())
            warn_caller(
                f"there was no time to check {counted(len(relied_on), 'leaf', 'leaves')} of "
                f"{self._log.name}, so this bound does without them: resume with more time"
            )

    def _still_unchecked(self) -> set[TreeNode]:
        """Return the nodes whose loaded leaf was neither checked, nor replaced by a better one."""
        return {node for node, (_, bound) in self._unchecked.items() if node.own_upper == bound}

    def _relied_on(self) -> set[TreeNode]:
        if not self._unchecked:
            return set()
        return self._still_unchecked() & {node for node, is_leaf in self._tree.proof() if is_leaf}

    def _enter(self, entry: LogEntry) -> None:
        outcome = entry.outcome
        try:
            require(0 <= entry.node < len(self._tree.nodes), "the tree has no such node")
            node = self._tree.nodes[entry.node]
            subproblem = node.subproblem = self._tree.subproblem(node)
            _check_solution(outcome.chosen, subproblem)
            if outcome.rule is not None:
                require(not node.children, "its node has a rule already")
                _check_rule(outcome.rule, subproblem)
        except VerificationError as error:
            raise self._damage(entry.line, error) from None
        if outcome.bound is not None and outcome.bound < node.own_upper:
            self._unchecked[node] = entry.line, outcome.bound
        self._ledger.enter(node, outcome)

    def _check(self, nodes: set[TreeNode], deadline: float) -> None:
        for node, subproblem in self._tree.subproblems(nodes):
            seconds = deadline - now()
            if seconds <= 0:
                return
            line, bound = self._unchecked[node]
            budget = WorkLimit(seconds * STEPS_PER_SECOND)
            try:
                with suppress(TooLargeError):  # A smaller leaf may still fit in the time.
                    _check_leaf(self._ledger.leaf(node), bound, subproblem, budget)
                    del self._unchecked[node]
            except VerificationError as error:
                raise self._damage(line, error) from None

    def _damage(self, line: int, error: VerificationError) -> FormatError:
        assert self._log is not None
        return self._log.damage(line, str(error).removeprefix(REFUSAL))


def _can_be_useful(node: TreeNode) -> bool:
    """Tell whether a node's leaf gives its best bound, or has no leaf above it to fall back on."""
    is_topmost = all(a.own_upper == a.plain_upper for a in node.ancestors() if a is not node)
    return node.own_upper == node.upper or is_topmost


def _check_solution(chosen: list[int], subproblem: Subproblem) -> None:
    x = np.zeros(subproblem.n, dtype=bool)
    x[vertices_of(chosen, subproblem.n, "its solution")] = True
    require(not x[subproblem.edges].all(axis=1).any(), "its solution holds an edge")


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
    edges = {(i, j) for i, j in subproblem.edges.tolist()}
    pairs = [(i, j) for i, j in subproblem.pairs.tolist()]
    gains = (subproblem.gains * subproblem.unit.numerator).tolist()
    return Objective(subproblem.kind, subproblem.n, edges, dict(zip(pairs, gains, strict=True)))
