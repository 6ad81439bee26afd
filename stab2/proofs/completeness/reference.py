"""The reference checker of certificates of completeness, which is written to be read.

docs/completeness.md has the lemma, and docs/completeness-certificates.md has the format. This
checker computes in integers of any length. It gives the same verdicts as checker.c, in the same
words.
"""

import re
from collections.abc import Callable, Iterable

import numpy as np

from stab2.errors import FormatError, TooLargeError, VerificationError
from stab2.proofs.completeness.arrays import (
    close_pairs,
    codimensions,
    distinct,
    facets_of,
    holders,
    packed,
    rank_of,
    slacks_of,
    tableau_of,
    unpacked,
)
from stab2.proofs.completeness.header import SymmetricPolytope, read_header, read_integers, require
from stab2.proofs.completeness.proved import Array, ProvedFacets

MOST_OPEN_FACETS = 2**29
# A double description may hold so many rays for each pair of its record, and so many more.
_RAYS_PER_PAIR = 100
_SPARE_RAYS = 100_000
_FIRST_SPARE_RAYS = 2000  # Its first try ends far earlier.


def check_lines(
    lines: Iterable[bytes], progress: Callable[[str], None] | None = None
) -> ProvedFacets:
    """Check a certificate, or raise an error that names the first line at fault."""
    rest = iter(lines)
    number = 0

    def next_line() -> bytes:
        nonlocal number
        number += 1
        return next(rest, b"")

    try:
        proof = Proof(read_header(next_line))
        for line in rest:
            number += 1
            proof.take(line)
            if progress and number % 100 == 0:
                progress(f"line {number:,}: {len(proof.open):,} orbits are open")
    except (FormatError, TooLargeError, VerificationError) as error:
        raise type(error)(f"line {number}: {error}") from None
    counts = f"{len(proof.open)} of {len(proof.facets)} orbits are open"
    require(proof.is_complete, f"no record closes the polytope; {counts}")
    polytope = proof.polytope
    rows = np.array(proof.inequalities or np.empty((0, polytope.points.shape[1]), dtype=np.int64))
    return ProvedFacets(polytope.k, polytope.points, polytope.symmetries, rows, len(proof.faces))


class Proof:
    """What the records so far have established."""

    def __init__(self, polytope: SymmetricPolytope) -> None:
        self.polytope = polytope
        self.points = polytope.points
        self.n = len(self.points)
        self.rank = rank_of(self.points)
        self.is_complete = False
        self.inequalities: list[Array] = []
        self.facets = _Sets(self.n)
        self.faces = _Sets(self.n)
        # The open orbits, by the flags of the member given, and their members once needed.
        self.open: dict[bytes, tuple[Array, int] | None] = {}

    def take(self, line: bytes, examine: bool = True) -> None:
        """Take in a record. Unless it is examined, a face record is taken on trust."""
        kind, first, rest = [*line.split(maxsplit=2), b"", b"", b""][:3]
        rules = {b"listed": self.listed, b"inside": self.inside, b"lemma": self.lemma}
        if kind == b"facet":
            self.facet(self._integers(first + b" " + rest))
        elif kind in rules:
            face = self._flags(first)
            if examine:
                rules[kind](np.flatnonzero(face), rest)
            self.faces.append(face)
            self.open.pop(face.tobytes(), None)
            self.is_complete |= bool(face.all())
        elif kind:
            raise FormatError("a record starts with facet, listed, inside or lemma")

    def facet(self, row: Array) -> None:
        """Confirm that the row (b, a) is a facet, and open its orbit."""
        if len(row) != self.points.shape[1]:
            raise FormatError(f"a facet has {self.points.shape[1]} numbers, not {len(row)}")
        slacks = slacks_of(self.points, row)
        require(slacks.min() >= 0, "a vertex violates the inequality")
        tight = slacks == 0
        is_facet = tight.any() and rank_of(self.points[tight]) == self.rank - 1
        require(is_facet, "the inequality is no facet")
        self.inequalities.append(row)
        self.facets.append(tight)
        self.open.setdefault(tight.tobytes())

    def inside(self, face: Array, reason: bytes) -> None:
        """Confirm that a face lies in a closed one."""
        covers = self.preimages(self.faces, reason, face)
        require(covers.all(axis=1).any(), "the face lies in no closed face that is named")

    def listed(self, face: Array, reason: bytes) -> None:
        """Confirm that known facets cut out all facets of a face. A single point has none."""
        flags = self.preimages(self.facets, reason, face)
        if rank_of(self.points[face]) == 1:
            return
        order, facets = _facets_in_a_good_order(self.points[face], flags)
        cuts = distinct(packed(flags[:, order]))
        missing = len(distinct(np.vstack([cuts, facets]))) - len(cuts)
        require(not missing, f"{missing} of the face's facets are cut out by no facet named")

    def lemma(self, face: Array, reason: bytes) -> None:
        """Confirm the conditions of the lemma."""
        if reason.count(b";") != 2:
            raise FormatError("a lemma has three parts, with a semicolon between them")
        first, second, third = reason.split(b";")
        named = self._integers(first).tolist()
        apex = np.flatnonzero([point in named for point in face.tolist()])
        require(len(apex) == len(named) <= 1, "the apex is not one vertex of the face")
        cuts = self.preimages(self.facets, second, face)
        cuts = cuts[~cuts.all(axis=1)]
        covers = packed(self.preimages(self.faces, third, face))
        tableau, basis = tableau_of(self.points[face])
        require(len(basis) >= 3, "the lemma needs a face of dimension 2 or more")

        sections = self.sections(face, least=len(basis) - 2)
        known = distinct(packed(np.vstack([sections, cuts])))
        sections = sections[~sections[:, apex].any(axis=1)]
        # A face that lies in two more is no facet, and if it is a ridge these are its facets.
        sections = sections[holders(packed(sections), known) < 3]
        deficits = codimensions(tableau, basis, sections)
        require(2 not in deficits, "condition 2 fails: a facet at a ridge is not cut out")

        facets = sections[deficits == 1]
        spared = facets[holders(packed(facets), covers) == 0]
        most_spared = 0 if len(apex) else len(basis) - 2
        fault = f"condition 1 fails: {len(spared)} facets are not closed"
        require(len(spared) <= most_spared, fault)

        cuts = cuts[~cuts[:, apex].any(axis=1) & (holders(packed(cuts), packed(spared)) == 0)]
        require(
            any(1 in codimensions(tableau, basis, cut[None]) for cut in cuts),
            "condition 3 fails: no facet that is not spared is cut out",
        )

    def preimages(self, sets: "_Sets", pairs: bytes, face: Array) -> Array:
        """Flag for each pair (set, map) the face's vertices that the map takes into the set."""
        numbers = self._integers(pairs)
        if len(numbers) % 2:
            raise FormatError("a number lacks its map")
        records, maps = numbers[::2], numbers[1::2]
        require(((records >= 0) & (records < len(sets))).all(), "a record named is not earlier")
        require(((maps >= 0) & (maps < self.polytope.map_count)).all(), "a map does not exist")
        images = self.polytope.images(maps.astype(np.int64), face)
        return sets.flags[records.astype(np.int64)[:, None], images]

    def sections(self, face: Array, least: int) -> Array:
        """Flag the proper subsets of a face, with ``least`` or more vertices, on open facets."""
        flags = np.bincount(face, minlength=self.n) > 0
        switched_faces = self.polytope.switchings(packed(flags[None]))[:, 0]
        hull = np.ones(self.n, dtype=bool)
        found = [packed(np.zeros((0, len(face)), dtype=bool))]
        members = 0
        for facet, kept in self.open.items():
            sets, switchings = kept or self.polytope.members(np.frombuffer(facet, bool))
            self.open[facet] = sets, switchings
            members += len(sets) * switchings
            if members > MOST_OPEN_FACETS:
                raise TooLargeError(f"more than {MOST_OPEN_FACETS:,} facets are open")
            # A set that is switched meets the face as the set meets the face that is switched.
            t, i = close_pairs(switched_faces[:switchings], sets, least)
            near = unpacked(sets[i])[:, : self.n]
            if switchings > 1:
                near = near[np.arange(len(t))[:, None], np.arange(self.n) ^ t[:, None]]
            inside = near[:, face]
            contains_face = inside.all(axis=1)
            hull &= near[contains_face].all(axis=0)
            found.append(packed(inside[~contains_face]))
        require((hull == flags).all(), "the set is not an intersection of open facets")
        return unpacked(distinct(np.vstack(found)))[:, : len(face)]

    def _integers(self, text: bytes) -> Array:
        return read_integers(text, self.polytope.most_digits)

    def _flags(self, digits: bytes) -> Array:
        if not re.fullmatch(rb"[0-9a-f]+", digits) or not 0 < int(digits, 16) < 1 << self.n:
            raise FormatError("the face is no set of vertices in hexadecimal digits")
        octets = np.frombuffer(int(digits, 16).to_bytes(self.n, "little"), dtype=np.uint8)
        return np.unpackbits(octets, count=self.n, bitorder="little").view(bool)


def _facets_in_a_good_order(points: Array, cuts: Array) -> tuple[Array, Array]:
    """Return an order of a face's points, and the facets as sets of places in that order.

    Any order gives the same facets, but the wrong one can take far more rays on the way. So two are
    tried in turn, with room for more rays each time. The first has the points on most cuts last.
    """
    orders = np.argsort(cuts.sum(axis=0), kind="stable"), np.arange(len(points))
    most = _RAYS_PER_PAIR * len(cuts) + _SPARE_RAYS
    room = 2 * len(cuts) + _FIRST_SPARE_RAYS
    while True:
        for order in orders:
            if (facets := facets_of(points[order], room)) is not None:
                return order, facets
        if room == most:
            raise TooLargeError("the face has far more intermediate facets than the record names")
        room = min(4 * room, most)


class _Sets:
    """A growing list of sets, as rows of flags."""

    def __init__(self, n: int) -> None:
        self.flags = np.zeros((1, n), dtype=bool)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def append(self, flags: Array) -> None:
        if self._count == len(self.flags):
            self.flags = np.vstack([self.flags, self.flags])
        self.flags[self._count] = flags
        self._count += 1
