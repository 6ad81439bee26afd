"""The state of an adjacency decomposition, and the reasons for each step."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from stab2.errors import FormatError
from stab2.hull.decomposition.cone import Located, Orbits
from stab2.hull.group import Group, Permutations
from stab2.hull.masks import to_words

# The form of a closed face, and a map as in `Located` that takes some other face into that form.
Cover = tuple[int, Permutations]


class Recorder(Protocol):
    """Is told why each face is closed, in an order in which a step rests on earlier ones only.

    A face comes with its canonical form, and ``cuts`` are facets of the cone. The `Cone` must have
    the recorder's ``probes``.
    """

    probes: tuple[int, ...]

    def found(self, facets: Sequence[int]) -> None:
        """Record new orbits of facets."""

    def listed(self, faces: dict[int, int], cuts: Located, counts: Sequence[int]) -> None:
        """Record faces, and for each in turn so many ``cuts``, which cut out all its facets."""

    def inside(self, form: int, face: int, cover: Cover) -> None:
        """Record a face of a closed face."""

    def reduced(
        self, form: int, face: int, apex: int | None, cuts: Located, covers: Sequence[Cover]
    ) -> None:
        """Record a use of the lemma."""


@dataclass
class Knowledge:
    """Faces in canonical form: all that a checkpoint needs to hold.

    Attributes
    ----------
    facets : dict
        The known orbits of facets, with their sizes.
    closed : set
        The faces that the known facets describe completely, within the space that the face spans.
    open : set
        The known orbits of facets that are not closed.
    count : int
        The number of known facets.
    """

    facets: Orbits = field(default_factory=dict)
    closed: set[int] = field(default_factory=set)
    recorder: Recorder | None = None
    open: set[int] = field(init=False)
    count: int = field(init=False)

    def __post_init__(self) -> None:
        self.open, self.count = self.facets.keys() - self.closed, sum(self.facets.values())

    def add(self, facets: Orbits) -> list[int]:
        """Record orbits of facets, and return the new ones."""
        new = [facet for facet in facets if facet not in self.facets]
        if new and self.recorder:
            self.recorder.found(new)
        for facet in new:
            self.facets[facet] = facets[facet]
            self.count += facets[facet]
        self.open.update(new)
        return new

    def close(self, forms: Iterable[int]) -> None:
        """Record closed faces."""
        for form in forms:
            self.closed.add(form)
            self.open.discard(form)

    def lines(self) -> list[str]:
        """Return the state as a checkpoint has it."""
        roles = ("facet", self.facets), ("closed", self.closed)
        return [f"{role} {face:x}" for role, faces in roles for face in sorted(faces)]

    @classmethod
    def from_lines(cls, lines: list[list[str]], group: Group) -> "Knowledge":
        """Return the state that has these words in its `lines`."""
        faces: dict[str, list[int]] = {"facet": [], "closed": []}
        try:
            for role, digits in lines:
                faces[role].append(int(digits, 16))
        except (KeyError, ValueError):
            raise FormatError("it is damaged: a line is no facet and no closed face") from None
        if not all(0 < face < 1 << group.n for listed in faces.values() for face in listed):
            raise FormatError("it is damaged: a face is no set of vertices")
        # Any member stands for its orbit, so the choice of canonical forms is free to change.
        facets, closed = (group.orbits_of(to_words(listed, group.n)) for listed in faces.values())
        return cls(facets, set(closed))

    def __str__(self) -> str:
        return (
            f"{self.count:,} facets in {len(self.facets):,} orbits, "
            f"{len(self.open):,} of them open; {len(self.closed):,} faces closed"
        )
