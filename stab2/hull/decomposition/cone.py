"""The cone that is decomposed, and its faces up to symmetry.

A face is a set of generators. A flag is a chain of faces from the whole cone down, each a facet of
the one before. Orbits are given as {canonical member: size}.
"""

from dataclasses import dataclass, field

from stab2.hull._cone import Face
from stab2.hull.group import Group, Permutations
from stab2.hull.masks import Masks, from_words, to_words
from stab2.runtime.arrays import Integers

Orbits = dict[int, int]
Flag = tuple[int, ...]


@dataclass(frozen=True)
class Cone:
    """A pointed cone, and how its faces are to be solved.

    Attributes
    ----------
    points : ndarray
        Integer generators, whose first coordinate is positive.
    group : Group
        Permutations of the generators that come from linear maps.
    cddlib : bool
        Whether cddlib solves the small faces too, and has to agree with the integer kernel.
    limit : int
        A face is small if its double description never holds more rays than this.
    probes : tuple of int
        For a certificate: generators whose images tell the group's elements apart.
    normal : Group, optional
        A small normal subgroup, by whose order the memory for large orbits is divided.
    halt : bytearray
        Setting its byte ends the long tasks of this process.
    """

    points: Integers
    group: Group
    cddlib: bool = False
    limit: int = 1600
    probes: tuple[int, ...] = ()
    normal: Group | None = None
    halt: bytearray = field(default_factory=lambda: bytearray(1))

    @property
    def whole(self) -> int:
        """The set of all generators."""
        return (1 << len(self.points)) - 1

    def words(self, *sets: int) -> Masks:
        """Return the sets as the kernels take them."""
        return to_words(sets, len(self.points))

    def face(self, *flag: int) -> Face:
        """Return the kernel's view of the last face."""
        upwards = self.words(*reversed(flag))
        return Face(self.points, upwards[0], upwards[1:])

    def locate(self, faces: Masks, memory: str = "facets") -> "Located":
        """Return the orbits of faces, as `Group.locate` does."""
        return Located(*self.group.locate(faces, self.probes, memory))


@dataclass(frozen=True)
class Located:
    """A list of faces, each as a member of its orbit. Indexing selects some of them.

    Attributes
    ----------
    forms : ndarray
        For each face, the canonical member of its orbit.
    sizes : ndarray
        For each face, the size of its orbit.
    maps : ndarray
        For each face, the probes' images under an element that takes it to the canonical member.
    """

    forms: Masks
    sizes: Integers
    maps: Permutations

    def __len__(self) -> int:
        return len(self.forms)

    def __getitem__(self, places: slice | Integers) -> "Located":
        return Located(self.forms[places], self.sizes[places], self.maps[places])

    def orbits(self) -> Orbits:
        """Return the size of each orbit, by its canonical member."""
        return dict(zip(from_words(self.forms), self.sizes.tolist(), strict=True))
