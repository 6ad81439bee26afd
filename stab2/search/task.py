"""What goes into the work on a node, and what comes out. Both travel between processes."""

from typing import NamedTuple

from stab2.search.children import Rule
from stab2.search.subproblem import Subproblem
from stab2.search.warm_start import WarmStart


class NodeTask(NamedTuple):
    """A subproblem, whose values matter only above ``need``. With ``pairs`` it is only bounded."""

    subproblem: Subproblem
    need: int
    legacy: WarmStart | None
    seed: int
    pairs: int = 0


class NodeResult(NamedTuple):
    """What work on a node gave: a solution, a ``bound`` and the ``leaf`` to prove it, a rule."""

    chosen: list[int]
    bound: int | None = None
    leaf: bytes = b""
    rule: Rule | None = None
    legacy: WarmStart | None = None
    is_cut_short: bool = False  # by the time limit
