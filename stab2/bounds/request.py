"""Which relaxation a user, or a node of a search, wants solved."""

from dataclasses import dataclass, field
from typing import Literal

from stab2.graphs.kinds import Kind
from stab2.models.hierarchies import HIERARCHIES, Hierarchy
from stab2.polytope.forms import extra_rows
from stab2.polytope.tables.table import LARGEST_LISTED_ORDER
from stab2.runtime.arrays import Integers
from stab2.solver.instance import Instance

#: How many pairs of vertices get a row in the matrix.
WantedPairs = int | Literal["auto", "all"]

#: A level counts as solved at this gap, since published tables print four decimals.
SOLVED_GAP = 1e-4


@dataclass(frozen=True)
class BoundRequest:
    """What to compute. The arguments of `stab2.bound` have the same meanings, and more detail."""

    #: The order of the subgraphs that are constrained.
    level: int
    #: The name of the hierarchy.
    hierarchy: str = "esh"
    #: Further subsets to constrain, as positions of vertices, in a batch for each order.
    subsets: list[Integers] = field(default_factory=list)
    pairs: WantedPairs = 0
    dense_subgraphs: bool = False
    #: Whether to use every step of presolve, and not only those that keep the value of the level.
    presolves_fully: bool = False
    solver: str = "admm"
    tolerance: float = SOLVED_GAP
    seed: int = 0
    #: Whether to stop once the bound shows that no solution is better than the cutoff.
    stop_at_cutoff: bool = False
    #: Whether to spend time on reaching the value of the level itself: by projecting subsets where
    #: facets find too little, and by exhaustive separation. A node of a search branches instead.
    aims_at_level: bool = True

    @property
    def is_esh(self) -> bool:
        """Whether the ESH is solved. It stands in for the other hierarchies where they are ϑ."""
        return self.hierarchy == "esh" or (self.level < 2 and not self.subsets)

    @property
    def model(self) -> Hierarchy:
        """The hierarchy that is solved."""
        return HIERARCHIES["esh" if self.is_esh else self.hierarchy]

    @property
    def is_beyond_level(self) -> bool:
        """Whether the relaxation has more than any level of a hierarchy would give it."""
        return bool(self.pairs) or self.dense_subgraphs

    def wants_cuts(self, instance: Instance) -> bool:
        """Tell whether cuts or pairs are wanted. The plain SDP implies the lowest levels."""
        is_higher_level = self.level > 1 + extra_rows(instance.form)
        return is_higher_level or bool(instance.listed) or self.is_beyond_level


def best_level(kind: Kind) -> int:
    """Return the highest level whose facets are all listed. A max-cut counts one point more."""
    return LARGEST_LISTED_ORDER + extra_rows(kind.form)
