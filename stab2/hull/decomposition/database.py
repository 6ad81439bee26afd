"""The state of an adjacency decomposition: the known orbits of facets, and the closed faces.

The module `cone` defines the terms.
"""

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
    """Receives each new orbit of facets, and the reason why each face is closed.

    The calls come in an order in which every reason rests on earlier calls only. In their
    arguments, ``cuts`` are known facets of the cone that cut out facets of the face, and a *cover*
    of a face is a closed face that contains it.

    Attributes
    ----------
    probes : tuple of int
        The points by whose images the recorder tells symmetries apart. The `Cone` must have the
        same probes.
    """

    probes: tuple[int, ...]

    def found(self, facets: Sequence[int]) -> None:
        """Record new orbits of facets of the cone, given by their canonical forms."""

    def listed(self, faces: Sequence[int], cuts: Located, counts: Sequence[int]) -> None:
        """Record faces that are closed because the ``cuts`` cut out all of their facets.

        The first ``counts[0]`` cuts belong to the first face, and so on.
        """

    def inside(self, face: int, cover: Located) -> None:
        """Record a face that is closed because it lies in a closed face."""

    def lemma(self, face: int, apex: int | None, cuts: Located, covers: Located) -> None:
        """Record a face that is closed by the lemma of docs/internals/completeness.md.

        The ``covers`` prove its condition 1, and the ``cuts`` its conditions 2 and 3. The ``apex``
        is the point on the spared facets, or None if Balinski's criterion spares them.
        """


@dataclass
class OrbitDatabase:
    """The known facets and the closed faces, in canonical form. A checkpoint needs nothing else.

    Attributes
    ----------
    facets : dict
        The size of each known orbit of facets.
    closed : set
        The faces, of any rank, that are known to be closed.
    recorder : Recorder, optional
        The writer of a certificate. `add` reports to it, but whoever calls `close` has to give it
        the reason.
    open : set
        The known orbits of facets that are not closed.
    count : int
        The number of known facets, which is the sum of the sizes of their orbits.
    """

    facets: Orbits = field(default_factory=dict)
    closed: set[int] = field(default_factory=set)
    recorder: Recorder | None = None
    open: set[int] = field(init=False)
    count: int = field(init=False)

    def __post_init__(self) -> None:
        self.open = self.facets.keys() - self.closed
        self.count = sum(self.facets.values())
        # These two tables look up a whole array of canonical forms in one call. Each is made on
        # its first use, which tells the number of words in a set.
        self._added_table: SetTable | None = None
        self._closed_table: SetTable | None = None
        self._not_yet_in_closed_table = list(self.closed)

    def add(self, facets: Located) -> list[int]:
        """Make the orbits of some facets known, and return the canonical forms of the new ones."""
        if self._added_table is None:
            self._added_table = SetTable(facets.forms.shape[1])
        first_seen = self._added_table.add(facets.forms)
        if len(first_seen) == 0:
            return []
        sizes = facets[first_seen].orbits()
        # The table lacks the orbits with which a resumed run has started.
        new = [facet for facet in sizes if facet not in self.facets]
        if new and self.recorder:
            self.recorder.found(new)
        for facet in new:
            self.facets[facet] = sizes[facet]
            self.count += sizes[facet]
        self.open.update(new)
        return new

    def close(self, forms: Iterable[int]) -> None:
        """Mark the faces with these canonical forms as closed."""
        for form in forms:
            self.closed.add(form)
            self._not_yet_in_closed_table.append(form)
            self.open.discard(form)

    def are_closed(self, forms: Masks) -> Flags:
        """Return which of these canonical forms are closed."""
        words = forms.shape[1]
        if self._closed_table is None:
            self._closed_table = SetTable(words)
        if self._not_yet_in_closed_table:
            self._closed_table.add(to_words(self._not_yet_in_closed_table, 64 * words))
            self._not_yet_in_closed_table.clear()
        return self._closed_table.find(forms) >= 0

    def lines(self) -> list[str]:
        """Return the state as the lines of a checkpoint, with each face in hexadecimal digits."""
        facet_lines = [f"facet {facet:x}" for facet in sorted(self.facets)]
        closed_lines = [f"closed {face:x}" for face in sorted(self.closed)]
        return facet_lines + closed_lines

    @classmethod
    def from_lines(cls, lines: list[list[str]], group: Group) -> "OrbitDatabase":
        """Return the state that `lines` has written. Each line comes split at its blanks."""
        faces: dict[str, list[int]] = {"facet": [], "closed": []}
        try:
            for keyword, digits in lines:
                faces[keyword].append(int(digits, 16))
        except (KeyError, ValueError):
            raise FormatError("it is damaged: a line is no facet and no closed face") from None
        if not all(0 < face < 1 << group.n for face in faces["facet"] + faces["closed"]):
            raise FormatError("it is damaged: a face is no set of vertices")
        # The canonical forms are computed again. So any member can stand for its orbit, and a
        # checkpoint stays valid if another release chooses other canonical forms.
        facets = group.orbits_of(to_words(faces["facet"], group.n))
        closed = group.orbits_of(to_words(faces["closed"], group.n))
        return cls(facets, set(closed))

    def summary(self, noun: str = "facets") -> str:
        """Return a line of progress. The ``noun`` says what the cone's facets are to the user."""
        orbits = "orbit" if len(self.facets) == 1 else "orbits"
        return (
            f"{self.count:,} {noun} in {len(self.facets):,} {orbits}, "
            f"{len(self.open):,} of them open; {len(self.closed):,} faces closed"
        )
