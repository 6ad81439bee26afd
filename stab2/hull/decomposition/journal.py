"""Writing a certificate of completeness while the search runs, and resuming from it.

docs/internals/completeness-certificates.md describes the format. A certificate is a list of
*records*, one on a line. The records of facets and those of closed faces are numbered separately,
and each is about one set of points. A record refers to another set by a *pair*: the number of an
earlier record, and the number of a *map*, which is a symmetry that takes this other set to the
earlier record's set.

The search knows each face by its canonical form, and by a map that leads there. The file has no
canonical forms. So each such map is continued from the canonical form to the set of the record.

Until it is complete, the certificate is a *draft* beside its final path.
"""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Protocol

import numpy as np

from stab2.errors import FormatError, InputError
from stab2.hull._sets import SetTable
from stab2.hull.decomposition._pairs import MapNumbering
from stab2.hull.decomposition.cone import Located
from stab2.hull.decomposition.database import OrbitDatabase
from stab2.hull.group import Group
from stab2.hull.masks import Masks, from_words, to_words
from stab2.runtime.append_log import AppendLog, open_append_log
from stab2.runtime.compression import is_packed, packed_write
from stab2.runtime.figures import numbers_of_any_length
from stab2.runtime.files import DRAFT_SUFFIX, errors_named

# Higher levels gain little on a file of digits.
_GZIP_LEVEL = 1
# The slacks of this many facets stay in the processor's cache.
_FACETS_AT_A_TIME = 4096


class Notation(Protocol):
    """How the certificates of one polytope write its inequalities and its maps.

    Attributes
    ----------
    header : bytes
        The lines before the first record.
    subject : str
        The polytope in a few words, for messages.
    group : Group
        The symmetries, as permutations of the points.
    numbering : MapNumbering
        The number that the file has for each map.
    """

    header: bytes
    subject: str
    group: Group
    numbering: MapNumbering

    def inequalities(self, facets: Masks) -> list[list[int]]:
        """Return the row (b, a) of a·x ≤ b for some member of each facet's orbit."""

    def tight_sets(self, rows: list[list[int]]) -> Masks:
        """Return the points on each row (b, a). A row of the wrong length raises ValueError."""


def draft_of(path: str | os.PathLike[str]) -> Path:
    """Return the file in which a certificate grows, or refuse a path that cannot have one."""
    if not isinstance(path, str | os.PathLike) or os.fspath(path) in ("", "-"):
        raise InputError(f"a certificate needs a file to resume from, not {str(path)!r}")
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"{path} is no regular file, which a certificate needs for resuming")
    return Path(f"{os.fspath(path)}{DRAFT_SUFFIX}")


@contextmanager
def open_journal(notation: Notation, path: str | os.PathLike[str]) -> Iterator[OrbitDatabase]:
    """Yield the state that the draft of a certificate holds, with a recorder that continues it.

    If the whole cone is closed at the end of the block, the draft moves to ``path``.
    """
    draft = draft_of(path)
    if_locked = "another run is writing this certificate"
    with errors_named(draft), open_append_log(draft, if_locked) as log:
        database = _Journal(notation, log).resume()
        yield database
        whole_cone = (1 << notation.group.n) - 1
        if whole_cone not in database.closed:
            return
        can_be_renamed = not is_packed(path) and not os.path.lexists(path)
        if can_be_renamed:
            log.sync()
        else:
            log.stream.seek(0)
            with packed_write(path, _GZIP_LEVEL) as target:
                shutil.copyfileobj(log.stream, target)
    if can_be_renamed:
        draft.replace(path)
    else:
        draft.unlink()


class _RecordIndex:
    """Finds the records of facets, or those of closed faces, by the canonical forms of the sets."""

    def __init__(self, notation: Notation) -> None:
        self._numbering = notation.numbering
        self._count = 0
        # The canonical forms that have a record. The table numbers them from 0.
        self._forms = SetTable((notation.group.n + 63) // 64)
        # For each canonical form, the number of its first record. The array always ends with an
        # unused -1, which an unknown form selects, since the table gives it the number -1.
        self._first_record = np.full(1, -1, dtype=np.int64)
        # For each record, the digits of a map that takes its set to the canonical form.
        self._to_form = np.empty((1, len(self._numbering.base)), dtype=np.uint16)

    def extend(self, sets: Located) -> None:
        """Enter the next records, which are about these sets."""
        start = self._count
        self._count += len(sets)
        if self._count >= len(self._to_form):
            self._to_form = np.pad(self._to_form, ((0, self._count), (0, 0)))
            self._first_record = np.pad(self._first_record, (0, self._count), constant_values=-1)
        self._to_form[start : self._count] = self._numbering.digits(sets.maps)
        forms_before = len(self._forms)
        first_of_new_forms = self._forms.add(sets.forms)
        self._first_record[forms_before : len(self._forms)] = start + first_of_new_forms

    def pairs(self, sets: Located) -> bytes:
        """Return the text of a pair for each set. Its orbit must have a record."""
        records = self._first_record[self._forms.find(sets.forms)]
        return self._numbering.pairs(records, self._to_form, sets.maps)


class _Journal:
    """The `Recorder` that appends to a draft. Each batch of records is a single write."""

    def __init__(self, notation: Notation, log: AppendLog) -> None:
        self.probes = notation.numbering.base
        self._notation = notation
        self._log = log
        self._facet_records = _RecordIndex(notation)
        self._face_records = _RecordIndex(notation)
        # For each canonical form of a facet, the member of its orbit that its record is about.
        self._written_member: dict[int, int] = {}

    def resume(self) -> OrbitDatabase:
        """Read the draft, and return its state. A file that is no sound draft is left untouched."""
        path = self._log.path
        if not self._log.begin_with(self._notation.header):
            subject = self._notation.subject
            raise FormatError(f"{path} is no draft of a proof for {subject}: move it away")
        orbits: dict[int, int] = {}
        try:
            rows, faces = self._read_records()
            for start in range(0, len(rows), _FACETS_AT_A_TIME):
                orbits |= self._index_facets(rows[start : start + _FACETS_AT_A_TIME]).orbits()
            located = self._locate(faces)
        except (ValueError, OverflowError):
            raise FormatError(f"{path} is damaged: delete it to start afresh") from None
        self._log.drop_unfinished_line()
        self._face_records.extend(located)

        # A facet counts as closed only if a record closes its written member. A killed run may have
        # left only a record about another member.
        closed = set()
        for form, face in zip(from_words(located.forms), faces, strict=True):
            if form not in self._written_member or self._written_member[form] == face:
                closed.add(form)
        return OrbitDatabase(orbits, closed, recorder=self)

    def found(self, facets: Sequence[int]) -> None:
        """Write new orbits of facets."""
        for start in range(0, len(facets), _FACETS_AT_A_TIME):
            batch = to_words(facets[start : start + _FACETS_AT_A_TIME], self._notation.group.n)
            rows = self._notation.inequalities(batch)
            self._index_facets(rows)
            with numbers_of_any_length():
                lines = [f"facet {' '.join(map(str, row))}\n".encode() for row in rows]
            self._log.append(b"".join(lines))

    def listed(self, faces: Sequence[int], cuts: Located, counts: Sequence[int]) -> None:
        """Write faces whose facets are all cut out by known facets."""
        ranges = pairwise(accumulate(counts, initial=0))
        reasons = [self._facet_records.pairs(cuts[start:stop]) for start, stop in ranges]
        self._write_faces(b"listed", faces, reasons)

    def inside(self, face: int, cover: Located) -> None:
        """Write a face that lies in a closed face."""
        self._write_faces(b"inside", [face], [self._face_records.pairs(cover)])

    def lemma(self, face: int, apex: int | None, cuts: Located, covers: Located) -> None:
        """Write a face that the lemma closes."""
        apex_text = b"" if apex is None else b" %d" % apex
        parts = [apex_text, self._facet_records.pairs(cuts), self._face_records.pairs(covers)]
        self._write_faces(b"lemma", [face], [b" ;".join(parts)])

    def _write_faces(self, keyword: bytes, faces: Sequence[int], reasons: Sequence[bytes]) -> None:
        """Write a record for each closed face, with the text of its reason."""
        lines = [
            b"%b %x%b\n" % (keyword, face, reason)
            for face, reason in zip(faces, reasons, strict=True)
        ]
        located = self._locate(faces)
        self._face_records.extend(located)
        lines += self._close_written_members(from_words(located.forms))
        self._log.append(b"".join(lines))

    def _close_written_members(self, forms: list[int]) -> list[bytes]:
        """Enter and return a further record for each of the closed forms that is a facet.

        The checker takes an orbit of facets for closed only if a record closes the very set that
        the record of the facet is about.
        """
        members = [self._written_member[form] for form in forms if form in self._written_member]
        if not members:
            return []
        located = self._locate(members)
        lines = [
            b"inside %x%b\n" % (member, self._face_records.pairs(located[i : i + 1]))
            for i, member in enumerate(members)
        ]
        self._face_records.extend(located)
        return lines

    def _locate(self, sets: Sequence[int]) -> Located:
        group = self._notation.group
        return Located(*group.locate(to_words(sets, group.n), self.probes))

    def _index_facets(self, rows: list[list[int]]) -> Located:
        """Enter the records of some inequalities (b, a), and return the orbits of their facets."""
        members = from_words(self._notation.tight_sets(rows))
        located = self._locate(members)
        self._facet_records.extend(located)
        self._written_member.update(zip(from_words(located.forms), members, strict=True))
        return located

    def _read_records(self) -> tuple[list[list[int]], list[int]]:
        """Return the inequalities and the closed faces of the draft, or raise ValueError."""
        rows = []
        faces = []
        with numbers_of_any_length():
            for line in self._log.whole_lines(start=len(self._notation.header)):
                keyword, first_field, *_ = line.split(maxsplit=2)
                if keyword == b"facet":
                    rows.append(list(map(int, line.split()[1:])))
                    continue
                face = int(first_field, 16)
                if not 0 < face < 1 << self._notation.group.n:
                    raise ValueError("a face is no set of the points")
                faces.append(face)
        return rows, faces
