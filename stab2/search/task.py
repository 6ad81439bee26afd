"""What goes into the work on a node, and what comes out. Both travel between processes."""

from typing import NamedTuple

from stab2.presolve.subproblem import Rule, Subproblem
from stab2.search.linear.warm_start import LinearStart
from stab2.search.settings import NodeSettings
from stab2.search.warm_start import WarmStart

#: Where a node starts: from the SDP of an ancestor, or from its LP.
AnyStart = WarmStart | LinearStart


class NodeTask(NamedTuple):
    """A node to work on."""

    subproblem: Subproblem
    #: Only solutions of a higher value than this are of interest.
    cutoff: int
    #: A bound closes the node if it exceeds the cutoff, or a solution's value, by at most this.
    gap: int
    warm_start: AnyStart | None
    seed: int
    settings: NodeSettings


class NodeResult(NamedTuple):
    """What the work on a node has given."""

    #: The vertices at which the best solution found is 1.
    chosen: list[int]
    #: An exact upper bound, if the node got one.
    bound: int | None = None
    #: The record that proves the bound, as a line of JSON.
    leaf: bytes = b""
    #: How the node is replaced by children, if it is still open.
    rule: Rule | None = None
    #: Where the solvers of the children start.
    warm_start: AnyStart | None = None
    #: Whether the time limit ended the work before the node was closed or had a rule.
    timed_out: bool = False
