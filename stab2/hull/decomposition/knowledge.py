"""The state of an adjacency decomposition, which is all that a checkpoint needs to hold."""

from dataclasses import dataclass, field


@dataclass
class Knowledge:
    """Faces in canonical form.

    Attributes
    ----------
    facets : dict
        The known orbits of facets, with their sizes.
    closed : set
        The faces that the known facets describe completely, within the space that the face spans.
    """

    facets: dict[int, int] = field(default_factory=dict)
    closed: set[int] = field(default_factory=set)

    def add(self, facets: dict[int, int]) -> bool:
        """Record orbits of facets, and tell whether any is new."""
        before = len(self.facets)
        self.facets.update(facets)
        return len(self.facets) > before

    def __str__(self) -> str:
        return (
            f"{sum(self.facets.values()):,} facets in {len(self.facets)} orbits, "
            f"{len(self.facets.keys() - self.closed)} of them open; {len(self.closed)} faces closed"
        )
