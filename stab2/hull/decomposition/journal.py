"""Writing a certificate of completeness as a search goes, and resuming from it.

docs/completeness-certificates.md describes the format. The search names every face by its canonical
form, and a map leads there. The file has no canonical forms, so each map goes on to the member that
was written.
"""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise
from pathlib import Path
from typing import BinaryIO, Protocol

import numpy as np

from stab2.errors import FormatError, InputError
from stab2.hull._sets import SetTable
from stab2.hull.decomposition._pairs import MapNumbering
from stab2.hull.decomposition.cone import Located
from stab2.hull.decomposition.database import OrbitDatabase
from stab2.hull.group import Group
from stab2.hull.masks import Masks, from_words, to_words
from stab2.runtime.compression import is_packed, packed_write
from stab2.runtime.figures import numbers_of_any_length
from stab2.runtime.files import errors_named, lock

_GZIP_LEVEL = 1  # Higher levels gain little on digits.
_FACETS_AT_A_TIME = 4096  # Their slacks stay in the processor's cache.


class Notation(Protocol):
    """How the certificates of one polytope write its inequalities and its maps.

    Attributes
    ----------
    header : bytes
        The lines before the first record.
    subject : str
        The polytope in a few words, for messages.
    group : Group
    numbering : MapNumbering
    """

    header: bytes
    subject: str
    group: Group
    numbering: MapNumbering

    def inequalities(self, facets: Masks) -> list[list[int]]:
        """Return a row (b, a) for some member of each facet's orbit."""

    def tight_sets(self, rows: list[list[int]]) -> Masks:
        """Return the points on each row (b, a). A row of the wrong length raises ValueError."""


def draft_of(path: str | os.PathLike[str]) -> Path:
    """Return the file in which a certificate grows, or refuse a path that cannot have one."""
    if not isinstance(path, str | os.PathLike) or os.fspath(path) in ("", "-"):
        raise InputError(f"a certificate needs a file to resume from, not {str(path)!r}")
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"{path} is no regular file, which a certificate needs for resuming")
    return Path(f"{os.fspath(path)}.part")


@contextmanager
def open_journal(notation: Notation, path: str | os.PathLike[str]) -> Iterator[OrbitDatabase]:
    """Continue the draft of a certificate. If it is whole in the end, it moves to ``path``."""
    draft = draft_of(path)
    with errors_named(draft), draft.open("a+b") as stream:
        lock(stream, f"{draft}: another run is writing this certificate")
        known = _Journal(notation, stream, draft).known
        yield known
        if (1 << notation.group.n) - 1 not in known.closed:
            return
        can_be_renamed = not is_packed(path) and not os.path.lexists(path)
        if can_be_renamed:
            os.fsync(stream.fileno())
        else:
            stream.seek(0)
            with packed_write(path, _GZIP_LEVEL) as target:
                shutil.copyfileobj(stream, target)
    if can_be_renamed:
        draft.replace(path)
    else:
        draft.unlink()


class _Records:
    """The records of one numbering, which are found by the canonical forms of their sets."""

    def __init__(self, notation: Notation) -> None:
        self._numbering = notation.numbering
        self._forms = SetTable((notation.group.n + 63) // 64)
        self._count = 0
        # For each form, the number of its first record. The last entry is -1, for an unknown form.
        self._first_record = np.full(1, -1, dtype=np.int64)
        # For each record, the digits of a map from its set to the form.
        self._to_form = np.empty((1, len(self._numbering.base)), dtype=np.uint16)

    def extend(self, sets: Located) -> None:
        """Give the next numbers to these sets."""
        start = self._count
        self._count += len(sets)
        if self._count >= len(self._to_form):
            self._to_form = np.pad(self._to_form, ((0, self._count), (0, 0)))
            self._first_record = np.pad(self._first_record, (0, self._count), constant_values=-1)
        self._to_form[start : self._count] = self._numbering.digits(sets.maps)
        forms_before = len(self._forms)
        new = self._forms.add(sets.forms)
        self._first_record[forms_before : len(self._forms)] = start + new

    def pairs(self, sets: Located) -> bytes:
        """Return the text of a pair for each set. Its orbit must have a record."""
        records = self._first_record[self._forms.find(sets.forms)]
        return self._numbering.pairs(records, self._to_form, sets.maps)


class _Journal:
    """The recorder of a search. ``known`` is what the stream held, and all that follows."""

    def __init__(self, notation: Notation, stream: BinaryIO, name: Path) -> None:
        self.probes = notation.numbering.base
        self._notation = notation
        self._stream = stream
        self._facets = _Records(notation)
        self._faces = _Records(notation)
        # By canonical form, the set of each facet record.
        self._members: dict[int, int] = {}
        self.known = self._resume(name)

    def found(self, facets: Sequence[int]) -> None:
        """Write new orbits of facets."""
        for start in range(0, len(facets), _FACETS_AT_A_TIME):
            part = to_words(facets[start : start + _FACETS_AT_A_TIME], self._notation.group.n)
            rows = self._notation.inequalities(part)
            self._number_facets(rows)
            with numbers_of_any_length():
                self._write([f"facet {' '.join(map(str, row))}\n".encode() for row in rows])

    def listed(self, faces: Sequence[int], cuts: Located, counts: Sequence[int]) -> None:
        """Write faces whose facets are all listed."""
        ends = pairwise(accumulate(counts, initial=0))
        reasons = [self._facets.pairs(cuts[start:stop]) for start, stop in ends]
        self._write_faces(b"listed", faces, reasons)

    def inside(self, face: int, cover: Located) -> None:
        """Write a face of a closed face."""
        self._write_faces(b"inside", [face], [self._faces.pairs(cover)])

    def reduced(self, face: int, apex: int | None, cuts: Located, covers: Located) -> None:
        """Write a use of the lemma."""
        first_part = b"" if apex is None else b" %d" % apex
        parts = [first_part, self._facets.pairs(cuts), self._faces.pairs(covers)]
        self._write_faces(b"lemma", [face], [b" ;".join(parts)])

    def _write_faces(self, kind: bytes, faces: Sequence[int], reasons: Sequence[bytes]) -> None:
        lines = [b"%b %x%b\n" % (kind, *record) for record in zip(faces, reasons, strict=True)]
        located = self._locate(faces)
        self._faces.extend(located)
        # An orbit is closed by a record about the very set of its facet record.
        forms = from_words(located.forms)
        if members := [self._members[form] for form in forms if form in self._members]:
            located = self._locate(members)
            for i, member in enumerate(members):
                lines.append(b"inside %x%b\n" % (member, self._faces.pairs(located[i : i + 1])))
            self._faces.extend(located)
        self._write(lines)

    def _write(self, lines: list[bytes]) -> None:
        self._stream.write(b"".join(lines))
        self._stream.flush()

    def _locate(self, sets: Sequence[int]) -> Located:
        group = self._notation.group
        return Located(*group.locate(to_words(sets, group.n), self.probes))

    def _number_facets(self, rows: list[list[int]]) -> Located:
        members = from_words(self._notation.tight_sets(rows))
        located = self._locate(members)
        self._facets.extend(located)
        self._members.update(zip(from_words(located.forms), members, strict=True))
        return located

    def _resume(self, name: Path) -> OrbitDatabase:
        header = self._notation.header
        self._stream.seek(0)
        if not header.startswith(self._stream.read(len(header))):
            subject = self._notation.subject
            raise FormatError(f"{name} is no draft of a proof for {subject}: move it away")
        if self._stream.tell() < len(header):
            self._stream.truncate(0)
            self._write([header])
        orbits: dict[int, int] = {}
        try:
            rows, faces, length = self._read()
            for start in range(0, len(rows), _FACETS_AT_A_TIME):
                orbits |= self._number_facets(rows[start : start + _FACETS_AT_A_TIME]).orbits()
            located = self._locate(faces)
        except (ValueError, OverflowError):
            raise FormatError(f"{name} is damaged: delete it to start afresh") from None
        self._stream.truncate(length)
        self._faces.extend(located)
        pairs = zip(from_words(located.forms), faces, strict=True)
        closed = {form for form, face in pairs if self._members.get(form, face) == face}
        return OrbitDatabase(orbits, closed, self)

    def _read(self) -> tuple[list[list[int]], list[int], int]:
        """Return the facets' rows, the closed faces, and where the last whole line ends."""
        rows = []
        faces = []
        length = self._stream.tell()
        with numbers_of_any_length():
            for line in self._stream:
                if not line.endswith(b"\n"):
                    break
                length += len(line)
                kind, first, *_ = line.split(maxsplit=2)
                if kind == b"facet":
                    rows.append(list(map(int, line.split()[1:])))
                elif 0 < int(first, 16) < 1 << self._notation.group.n:
                    faces.append(int(first, 16))
                else:
                    raise ValueError("a face is no set of the points")
        return rows, faces, length
