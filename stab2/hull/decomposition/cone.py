"""The cone that is decomposed, and the terms for its faces and their symmetry.

The cone is spanned by integer vectors, which are called its *points*. A *face* is given by the set
of the points on it, as an int with one bit for each point. Its *rank* is the dimension of the space
that it spans, which is one more than its dimension as a polytope. Its *surplus* is the number of
its points beyond those of a simplex. A *ridge* of a face is a facet of one of its facets, and lies
in exactly two of them. A *flag* is a sequence of faces from the whole cone downwards, in which each
is a facet of the one before.

A group permutes the points, and so the faces. The *orbit* of a face is the set of its images. One
member of each orbit, which is the same whichever member is given, is its *canonical form*.

A facet Y of the cone *cuts out* the intersection F ∩ Y of a face F, unless Y contains F. Some
orbits of facets of the cone are *known*. A face is *closed* if the known facets describe it
completely within the space that it spans. That is so if they cut out all of its facets, and also if
it lies in a closed face. A known facet is *open* until it has been shown to be closed. No facet is
missing once the whole cone is closed.

To *list* a face is to compute all of its facets by the double description method. A face is *small*
if that succeeds within a limit on the number of rays, and otherwise it is *large*.
"""

from dataclasses import dataclass, field

from stab2.hull._cone import Face
from stab2.hull.decomposition.settings import DecompositionSettings
from stab2.hull.group import Group, Permutations
from stab2.hull.masks import Masks, from_words, to_words
from stab2.runtime.arrays import Integers

#: The size of each orbit, by its canonical form.
Orbits = dict[int, int]
Flag = tuple[int, ...]


@dataclass(frozen=True)
class Cone:
    """A pointed cone with its symmetries, and how its faces are to be treated.

    Every task receives this object, and needs no other shared state.

    Attributes
    ----------
    points : ndarray
        The integer vectors that span the cone. Their first coordinate is positive.
    group : Group
        Permutations of the points that come from linear maps.
    cddlib : bool
        Whether cddlib lists the small faces too, and has to agree with the integer kernel.
    limit : int
        A face is small if its double description never holds more rays than this.
    probes : tuple of int
        Points whose images tell the elements of the group apart. Only a certificate needs them.
    normal : Group, optional
        A small normal subgroup. It divides the memory for a large orbit by its order.
    halt : bytearray
        One byte. Setting it ends the long tasks that run in this process.
    settings : DecompositionSettings
        The tuning parameters.
    """

    points: Integers
    group: Group
    cddlib: bool = False
    limit: int = 1600
    probes: tuple[int, ...] = ()
    normal: Group | None = None
    halt: bytearray = field(default_factory=lambda: bytearray(1))
    settings: DecompositionSettings = field(default_factory=DecompositionSettings)

    @property
    def whole(self) -> int:
        """The cone as a face of itself: the set of all points."""
        return (1 << len(self.points)) - 1

    def words(self, *sets: int) -> Masks:
        """Return sets of points as rows of 64-bit words, which is how the kernels take them."""
        return to_words(sets, len(self.points))

    def face(self, *flag: int) -> Face:
        """Return the kernel's object for the last face of a flag."""
        upwards = self.words(*reversed(flag))
        return Face(self.points, mask=upwards[0], above=upwards[1:])

    def locate(self, faces: Masks, cache: str = "facets") -> "Located":
        """Return the orbit of each face. `Group.locate` explains the ``cache``."""
        return Located(*self.group.locate(faces, self.probes, cache))


@dataclass(frozen=True)
class Located:
    """A list of faces, each given by its orbit and its place in it. Indexing selects some of them.

    Attributes
    ----------
    forms : ndarray
        For each face, its canonical form.
    sizes : ndarray
        For each face, the size of its orbit.
    maps : ndarray
        For each face, a symmetry that takes it to its canonical form. The symmetry is given by the
        images of the cone's probes.
    """

    forms: Masks
    sizes: Integers
    maps: Permutations

    def __len__(self) -> int:
        return len(self.forms)

    def __getitem__(self, indices: slice | Integers) -> "Located":
        return Located(self.forms[indices], self.sizes[indices], self.maps[indices])

    def orbits(self) -> Orbits:
        """Return the size of each orbit, by its canonical form."""
        return dict(zip(from_words(self.forms), self.sizes.tolist(), strict=True))
