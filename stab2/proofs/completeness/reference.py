"""The reference checker for certificates of completeness, which is written to be read.

docs/internals/completeness.md has the lemma, and docs/internals/completeness-certificates.md has
the format. This checker computes in integers of any length. It gives the same verdicts as
checker.c, in the same words.

P is the polytope. The facets in the orbits of the `facet` records are *known*, and define a
polyhedron Q ⊇ P. A set F of points is *closed* if Q has nothing outside P in the affine hull of F.
A known facet is *open* until it has been shown closed. A facet Y of P *cuts out* F ∩ Y, unless it
contains F. Each record of the kinds `inside`, `listed` and `lemma` shows that one set is closed.
Once the set of all points is closed, Q is P, and so no facet is missing.
"""

import re
from collections.abc import Callable, Iterable

import numpy as np

from stab2.errors import FormatError, TooLargeError, VerificationError
from stab2.proofs.completeness.arrays import (
    close_pairs,
    codimensions,
    count_supersets,
    distinct,
    facets_of,
    packed,
    rank_of,
    slacks_of,
    tableau_of,
    unpacked,
)
from stab2.proofs.completeness.header import (
    SymmetricPolytope,
    read_header,
    read_integers,
    require,
    split_off_words,
)
from stab2.proofs.completeness.limits import (
    FIRST_SPARE_RAYS,
    MOST_OPEN_FACETS,
    RAYS_PER_PAIR,
    SPARE_RAYS,
)
from stab2.proofs.completeness.proved import Array, ProvedFacets
from stab2.proofs.completeness.settings import DEFAULTS, CheckSettings

# Progress is reported after this many lines.
_LINES_PER_REPORT = 100


def check_lines(
    lines: Iterable[bytes],
    progress: Callable[[str], None] | None = None,
    settings: CheckSettings = DEFAULTS,
) -> ProvedFacets:
    """Verify that every facet of a certificate's polytope is an image of one of its inequalities.

    If that is not proved, the error names the first line at fault.
    """
    unread = iter(lines)
    number = 0

    def next_line() -> bytes:
        nonlocal number
        number += 1
        return next(unread, b"")

    try:
        proof = Proof(read_header(next_line), settings)
        for line in unread:
            number += 1
            proof.take(line)
            if progress and number % _LINES_PER_REPORT == 0:
                progress(f"line {number:,}: {len(proof.open_orbits):,} orbits are open")
    except (FormatError, TooLargeError, VerificationError) as error:
        raise type(error)(f"line {number}: {error}") from None
    return proof.result()


class _RecordSets:
    """The sets of the records that share a numbering, as a growing array of rows of flags."""

    def __init__(self, n: int) -> None:
        self.flags = np.zeros((1, n), dtype=bool)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def append(self, flags: Array) -> None:
        """Add the set of the next record. A full array is first doubled in size."""
        if self._count == len(self.flags):
            self.flags = np.vstack([self.flags, self.flags])
        self.flags[self._count] = flags
        self._count += 1


class Proof:
    """What the records so far have established.

    The methods take a ``face`` as the ascending numbers of its points. They hold a subset of that
    face as a row with one flag for each of those points.
    """

    def __init__(self, polytope: SymmetricPolytope, settings: CheckSettings = DEFAULTS) -> None:
        self.polytope = polytope
        self.settings = settings
        self.points = polytope.points
        self.n = len(self.points)
        self.rank = rank_of(self.points)
        #: Whether the set of all points is closed.
        self.is_complete = False
        #: The row (b, a) of each `facet` record.
        self.inequalities: list[Array] = []
        #: The points on each of those facets.
        self.facets = _RecordSets(self.n)
        #: The set of each other record. These sets are closed.
        self.faces = _RecordSets(self.n)
        #: The open orbits, by the flags of the member that a record gave. Each value is None until
        #: a lemma needs the orbit, and is then its `SymmetricPolytope.members`.
        self.open_orbits: dict[bytes, tuple[Array, int] | None] = {}

    def take(self, line: bytes, examine: bool = True) -> None:
        """Verify a record, and add what it shows. Without ``examine``, a face is taken on trust."""
        kind, first, rest = split_off_words(line, 2)
        rules = {b"inside": self.inside, b"listed": self.listed, b"lemma": self.lemma}
        if not kind:
            return
        if kind == b"facet":
            self.facet(self._integers(first + b" " + rest))
            return
        if kind not in rules:
            raise FormatError("a record starts with facet, listed, inside or lemma")
        flags = self._flags_from_hexadecimal(first)
        if examine:
            rules[kind](np.flatnonzero(flags), rest)
        self.faces.append(flags)
        # If this set is a known facet, then it is closed now, and so are all its images.
        self.open_orbits.pop(flags.tobytes(), None)
        if flags.all():
            self.is_complete = True

    def result(self) -> ProvedFacets:
        """Verify that a record has closed the set of all points, and return what is proved."""
        counts = f"{len(self.open_orbits)} of {len(self.facets)} orbits are open"
        require(self.is_complete, f"no record closes the polytope; {counts}")
        if self.inequalities:
            inequalities = np.array(self.inequalities)
        else:
            inequalities = np.empty((0, self.points.shape[1]), dtype=np.int64)
        return ProvedFacets(
            k=self.polytope.k,
            points=self.points,
            symmetries=self.polytope.symmetries,
            inequalities=inequalities,
            faces=len(self.faces),
        )

    # ---- The four records ------------------------------------------------------------------------

    def facet(self, row: Array) -> None:
        """Verify that the row (b, a) is a facet a·x ≤ b. Its orbit is then known and open."""
        if len(row) != self.points.shape[1]:
            raise FormatError(f"a facet has {self.points.shape[1]} numbers, not {len(row)}")
        slacks = slacks_of(self.points, row)
        require(slacks.min() >= 0, "a vertex violates the inequality")
        is_tight = slacks == 0
        is_facet = is_tight.any() and rank_of(self.points[is_tight]) == self.rank - 1
        require(is_facet, "the inequality is no facet")
        self.inequalities.append(row)
        self.facets.append(is_tight)
        self.open_orbits.setdefault(is_tight.tobytes(), None)

    def inside(self, face: Array, reason: bytes) -> None:
        """Verify that a face lies in an image of a closed set, so that it is closed too."""
        covers = self.preimages(self.faces, reason, face)
        require(covers.all(axis=1).any(), "the face lies in no closed face that is named")

    def listed(self, face: Array, reason: bytes) -> None:
        """Verify that known facets cut out all facets of a face, so that it is closed."""
        cuts = self.preimages(self.facets, reason, face)
        if rank_of(self.points[face]) == 1:
            return  # A single point has no facets.
        order, facets = _facets_in_a_good_order(self.points[face], cuts, self.settings)
        cut_out = distinct(packed(cuts[:, order]))
        missing = len(distinct(np.vstack([cut_out, facets]))) - len(cut_out)
        require(not missing, f"{missing} of the face's facets are cut out by no facet named")

    def lemma(self, face: Array, reason: bytes) -> None:
        """Verify the three conditions of the lemma for a face F, so that it is closed.

        The lemma spares a set S of facets of F. If the record names an *apex*, S consists of the
        facets through that point. Otherwise S is whatever condition 1 needs, and must have fewer
        than dim F members. The *sections* are the subsets of F that open facets cut out.

        1. Each section that is a facet of F outside S is closed.
        2. If a section is a ridge of F without the apex, known facets cut out both facets at it.
        3. A known facet cuts out some facet of F outside S.
        """
        if reason.count(b";") != 2:
            raise FormatError("a lemma has three parts, with a semicolon between them")
        apex_text, cuts_text, covers_text = reason.split(b";")
        apex = self._apex(apex_text, face)
        cuts = self.preimages(self.facets, cuts_text, face)
        cuts = cuts[~cuts.all(axis=1)]  # A facet that contains F cuts out nothing.
        closed_sets = packed(self.preimages(self.faces, covers_text, face))
        tableau, basis = tableau_of(self.points[face])
        dimension = len(basis) - 1
        require(dimension >= 2, "the lemma needs a face of dimension 2 or more")

        # Only the ridges and the facets of F matter, and a ridge has at least dim F - 1 points.
        sections = self.sections(face, least=dimension - 1)
        cut_out = distinct(packed(np.vstack([sections, cuts])))
        sections = _without_apex(sections, apex)

        # Condition 2. Each section lies in itself. If it lies in two more of the sets that are cut
        # out, then it is no facet, and if it is a ridge, then those two are the facets at it. So
        # such a section needs no further look, and none of the others may be a ridge.
        sections = sections[count_supersets(packed(sections), cut_out, self.settings) < 3]
        codimension = codimensions(tableau, basis, sections)
        require(2 not in codimension, "condition 2 fails: a facet at a ridge is not cut out")

        # Condition 1. Those facets that lie in no closed set have to be in S.
        facets = sections[codimension == 1]
        spared = facets[count_supersets(packed(facets), closed_sets, self.settings) == 0]
        most_spared = 0 if len(apex) else dimension - 1
        fault = f"condition 1 fails: {len(spared)} facets are not closed"
        require(len(spared) <= most_spared, fault)

        # Condition 3.
        cuts = _without_apex(cuts, apex)
        cuts = cuts[count_supersets(packed(cuts), packed(spared), self.settings) == 0]
        has_facet = any(codimensions(tableau, basis, cut[None])[0] == 1 for cut in cuts)
        require(has_facet, "condition 3 fails: no facet that is not spared is cut out")

    # ---- The subsets of a face -------------------------------------------------------------------

    def preimages(self, sets: _RecordSets, pairs: bytes, face: Array) -> Array:
        """Flag for each pair (record, map) the face's points that the map takes into that set.

        This verifies that the record is an earlier one and that the map exists. Each row is then
        the intersection of the face with an image of the record's set.
        """
        numbers = self._integers(pairs)
        if len(numbers) % 2:
            raise FormatError("a number lacks its map")
        records = numbers[::2]
        maps = numbers[1::2]
        require(((records >= 0) & (records < len(sets))).all(), "a record named is not earlier")
        require(((maps >= 0) & (maps < self.polytope.map_count)).all(), "a map does not exist")
        images = self.polytope.images(maps.astype(np.int64), face)
        return sets.flags[records.astype(np.int64)[:, None], images]

    def sections(self, face: Array, least: int) -> Array:
        """Flag each subset of ``least`` or more points that an open facet cuts out of a face.

        This goes through all members of all open orbits. It also verifies that the given set is
        the intersection of those that contain it, and hence really is a face.
        """
        in_face = np.zeros(self.n, dtype=bool)
        in_face[face] = True
        switched_faces = self.polytope.switchings(packed(in_face[None]))[:, 0]
        intersection = np.ones(self.n, dtype=bool)
        found = [packed(np.zeros((0, len(face)), dtype=bool))]
        open_facets = 0
        for orbit in self.open_orbits:
            sets, switchings = self._members(orbit)
            open_facets += len(sets) * switchings
            if open_facets > MOST_OPEN_FACETS:
                raise TooLargeError(f"more than {MOST_OPEN_FACETS:,} facets are open")
            members = self._members_near(switched_faces[:switchings], sets, least)
            on_face = members[:, face]
            contains_face = on_face.all(axis=1)
            intersection &= members[contains_face].all(axis=0)
            found.append(packed(on_face[~contains_face]))
        require((intersection == in_face).all(), "the set is not an intersection of open facets")
        return unpacked(distinct(np.vstack(found)))[:, : len(face)]

    def _members(self, orbit: bytes) -> tuple[Array, int]:
        """Return the members of an open orbit, which are listed only once."""
        members = self.open_orbits[orbit]
        if members is None:
            members = self.polytope.members(np.frombuffer(orbit, dtype=bool), self.settings)
            self.open_orbits[orbit] = members
        return members

    def _members_near(self, switched_faces: Array, sets: Array, least: int) -> Array:
        """Return as flags those switchings of the sets that have ``least`` points in a face.

        A set that is switched by t shares as many points with the face as the set itself shares
        with the face that is switched by t. So only the few sets that qualify are ever switched.
        """
        t, i = close_pairs(switched_faces, sets, least, self.settings)
        flags = unpacked(sets[i])[:, : self.n]
        if len(switched_faces) == 1:
            return flags
        return flags[np.arange(len(t))[:, None], np.arange(self.n) ^ t[:, None]]

    # ---- Reading ---------------------------------------------------------------------------------

    def _apex(self, text: bytes, face: Array) -> Array:
        """Verify that a text is empty or names a point of the face. Return its place, if any."""
        named = self._integers(text).tolist()
        places = np.flatnonzero([point in named for point in face.tolist()])
        require(len(places) == len(named) <= 1, "the apex is not one vertex of the face")
        return places

    def _integers(self, text: bytes) -> Array:
        return read_integers(text, self.polytope.most_digits)

    def _flags_from_hexadecimal(self, digits: bytes) -> Array:
        """Return the flags of a set that is not empty. Bit v of the number stands for point v."""
        if not re.fullmatch(rb"[0-9a-f]+", digits) or not 0 < int(digits, 16) < 1 << self.n:
            raise FormatError("the face is no set of vertices in hexadecimal digits")
        octets = np.frombuffer(int(digits, 16).to_bytes(self.n, "little"), dtype=np.uint8)
        return np.unpackbits(octets, count=self.n, bitorder="little").view(bool)


def _without_apex(subsets: Array, apex: Array) -> Array:
    """Return the subsets that lack the apex. If there is no apex, these are all of them."""
    return subsets[~subsets[:, apex].any(axis=1)]


def _facets_in_a_good_order(
    points: Array, cuts: Array, settings: CheckSettings
) -> tuple[Array, Array]:
    """Return an order of a face's points, and the facets as packed sets of places in that order.

    Any order gives the same facets, but the wrong one can take far more rays on the way. So two
    orders are tried in turn, with a higher limit on the rays each time. In the first, the points on
    most of the ``cuts`` come last. The second is the given order.
    """
    orders = [np.argsort(cuts.sum(axis=0), kind="stable"), np.arange(len(points))]
    highest_limit = RAYS_PER_PAIR * len(cuts) + SPARE_RAYS
    limit = 2 * len(cuts) + FIRST_SPARE_RAYS
    while True:
        for order in orders:
            facets = facets_of(points[order], limit, settings)
            if facets is not None:
                return order, facets
        if limit == highest_limit:
            raise TooLargeError("the face has far more intermediate facets than the record names")
        limit = min(4 * limit, highest_limit)
