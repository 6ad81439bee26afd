"""What has become of the vertices of an ancestor, after presolve and branching below it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stab2.presolve.subproblem import Child, PostsolveMap
from stab2.runtime.arrays import Flags, Integers

#: The place of an ancestor's vertex that is no longer a variable.
GONE = -1


class Ancestry(NamedTuple):
    """Traces the vertices of an ancestor to the *present node*, where some are fixed or merged."""

    kind: str
    #: For each vertex of the ancestor, the vertex that stands for it now, or `GONE`.
    places: Integers
    #: The ancestor's vertices whose x postsolve switches: fixed at 1, or opposite to their place.
    switched: Flags

    @classmethod
    def at_ancestor(cls, kind: str, n: int) -> Ancestry:
        """Return the ancestry in which each vertex is still itself."""
        return cls(kind, np.arange(n), np.zeros(n, dtype=bool))

    @property
    def is_gone(self) -> Flags:
        """Which vertices of the ancestor are no longer variables."""
        return self.places == GONE

    def for_child(self, child: Child) -> Ancestry | None:
        """Return the ancestry of a child of the present node, if it only fixes and merges."""
        subproblem, postsolve = child
        if subproblem.kind != self.kind or not isinstance(postsolve, PostsolveMap):
            return None
        # Of several equal components, the first stands for all.
        first_copy = slice(len(postsolve.parent_vertices) // postsolve.copies)
        # The extra entry at the end is the one for the index -1, so what is gone stays gone.
        place_in_child = np.full(len(self.places) + 1, GONE)
        place_in_child[postsolve.parent_vertices[first_copy]] = postsolve.child_vertices[first_copy]
        switched = self.switched ^ np.isin(self.places, postsolve.switched)
        return Ancestry(self.kind, place_in_child[self.places], switched)
