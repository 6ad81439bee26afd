"""The state of an adjacency decomposition, and the reasons for each step."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from stab2.errors import FormatError
from stab2.hull._sets import SetTable
from stab2.hull.decomposition.cone import Located, Orbits
from stab2.hull.group import Group
from stab2.hull.masks import Masks, to_words
from stab2.runtime.arrays import Flags


class Recorder(Protocol):
    """Is told why each face is closed, in an order in which a step rests on earlier ones only.

    ``cuts`` are facets of the cone, and ``covers`` are closed faces. The `Cone` must have the
    recorder's ``probes``.
    """

    probes: tuple[int, ...]

    def found(self, facets: Sequence[int]) -> None:
        """Record new orbits of facets."""

    def listed(self, faces: Sequence[int], cuts: Located, counts: Sequence[int]) -> None:
        """Record faces, and for each in turn so many ``cuts``, which cut out all its facets."""

    def inside(self, face: int, cover: Located) -> None:
        """Record a face of a closed face."""

    def reduced(self, face: int, apex: int | None, cuts: Located, covers: Located) -> None:
        """Record a use of the lemma."""


@dataclass
class OrbitDatabase:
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
        self.open = self.facets.keys() - self.closed
        self.count = sum(self.facets.values())
        # These tables look up many faces at once. They are made when the first ones come.
        self._facets_seen: SetTable | None = None
        self._closed_table: SetTable | None = None
        self._closed_lately = list(self.closed)

    def add(self, facets: Located) -> list[int]:
        """Record the orbits of some facets, and return the new ones."""
        if self._facets_seen is None:
            self._facets_seen = SetTable(facets.forms.shape[1])
        if not len(unseen := self._facets_seen.add(facets.forms)):
            return []
        sizes = facets[unseen].orbits()
        new = [facet for facet in sizes if facet not in self.facets]
        if new and self.recorder:
            self.recorder.found(new)
        for facet in new:
            self.facets[facet] = sizes[facet]
            self.count += sizes[facet]
        self.open.update(new)
        return new

    def close(self, forms: Iterable[int]) -> None:
        """Record closed faces."""
        for form in forms:
            self.closed.add(form)
            self._closed_lately.append(form)
            self.open.discard(form)

    def are_closed(self, forms: Masks) -> Flags:
        """Return which of the canonical forms are closed."""
        words = forms.shape[1]
        if self._closed_table is None:
            self._closed_table = SetTable(words)
        if self._closed_lately:
            self._closed_table.add(to_words(self._closed_lately, 64 * words))
            self._closed_lately.clear()
        return self._closed_table.find(forms) >= 0

    def lines(self) -> list[str]:
        """Return the state as a checkpoint has it."""
        roles = ("facet", self.facets), ("closed", self.closed)
        return [f"{role} {face:x}" for role, faces in roles for face in sorted(faces)]

    @classmethod
    def from_lines(cls, lines: list[list[str]], group: Group) -> "OrbitDatabase":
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

    def summary(self, noun: str = "facets") -> str:
        """Return a line of progress. The ``noun`` says what the cone's facets are to the user."""
        orbits = "orbit" if len(self.facets) == 1 else "orbits"
        return (
            f"{self.count:,} {noun} in {len(self.facets):,} {orbits}, "
            f"{len(self.open):,} of them open; {len(self.closed):,} faces closed"
        )
