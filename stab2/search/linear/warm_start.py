"""Starting the LP of a node from the last one that was solved above it, at its *ancestor*."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from stab2.presolve.subproblem import Child
from stab2.runtime.arrays import Flags, Integers
from stab2.search.ancestry import Ancestry
from stab2.search.linear.inequalities import Inequalities


class Basis(NamedTuple):
    """The state of each variable in the simplex method. One that is not basic is 0 or 1."""

    is_basic: Flags
    is_one: Flags


@dataclass(frozen=True, eq=False)
class LinearStart:
    """An ancestor's tight inequalities and its basis, and what has become of its vertices."""

    ancestry: Ancestry
    inequalities: Inequalities
    #: The vertices of each of the ancestor's variables.
    pairs: Integers
    basis: Basis
    #: Whether the SDP has been tried above, and has given no better bound than the LP.
    has_beaten_sdp: bool

    def for_child(self, child: Child, is_component: bool) -> LinearStart | None:
        """Return the warm start for a child of the present node, if its vertices can be traced."""
        ancestry = self.ancestry.for_child(child)
        return None if ancestry is None else replace(self, ancestry=ancestry)
