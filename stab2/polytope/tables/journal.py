"""Writing a certificate of completeness as an enumeration goes, and resuming from it.

docs/completeness.md describes the format. The enumeration names every face by its canonical form,
and a map leads there. The file has no canonical forms, so each map goes on to the member written.
"""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise, permutations
from pathlib import Path
from typing import BinaryIO

import numpy as np

from stab2.errors import FormatError, InputError
from stab2.hull.decomposition.cone import Located
from stab2.hull.decomposition.knowledge import Cover, Knowledge
from stab2.hull.group import Permutations, inverse
from stab2.hull.masks import from_flag_rows, from_words, to_words
from stab2.polytope import symmetry
from stab2.polytope.coordinates import dimension
from stab2.polytope.tables.representatives import representatives
from stab2.runtime.arrays import Integers
from stab2.runtime.compression import packed_write
from stab2.runtime.files import errors_named, lock

_HEAD = "stab2-completeness 1\nk {}\n"
_GZIP_LEVEL = 1  # Higher levels gain little on digits.
_FACETS_AT_A_TIME = 4096


@contextmanager
def open_journal(k: int, path: str | os.PathLike[str]) -> Iterator[Knowledge]:
    """Continue the draft of a certificate. If it is whole in the end, it moves to ``path``."""
    if not isinstance(path, str | os.PathLike) or os.fspath(path) in ("", "-"):
        raise InputError(f"a certificate needs a file to resume from, not {str(path)!r}")
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"{path} is no regular file, which a certificate needs for resuming")
    draft = Path(f"{os.fspath(path)}.part")
    with errors_named(draft), draft.open("a+b") as stream:
        lock(stream, f"{draft}: another run is writing this certificate")
        known = _Journal(k, stream, draft).known
        yield known
        if (1 << 2**k) - 1 not in known.closed:
            return
        stream.seek(0)
        with packed_write(path, _GZIP_LEVEL) as target:
            shutil.copyfileobj(stream, target)
    draft.unlink()


class _Journal:
    """The recorder of an enumeration. ``known`` is what the stream held, and all that follows."""

    def __init__(self, k: int, stream: BinaryIO, name: Path) -> None:
        self.probes = (0, *(1 << i for i in range(k)))
        self._k, self._stream, self._group = k, stream, symmetry.symmetry_group(k)
        # By canonical form: the number of each record, and the set that it speaks of.
        self._facets: dict[int, tuple[int, int]] = {}
        self._faces: dict[int, tuple[int, int]] = {}
        self._face_count = 0
        # For each facet, a map from the canonical form to the member written.
        self._onward = np.empty((0, 2**k), dtype=np.min_scalar_type(2**k - 1))
        self._digits = (k + 1) ** np.arange(k, -1, -1)
        self._orders = np.array(list(permutations(range(k + 1))), dtype=np.int8) @ self._digits
        self.known = self._resume(name)

    def found(self, facets: Sequence[int]) -> None:
        """Write new orbits of facets."""
        A, b = representatives(self._k, to_words(facets, self._group.n))
        rows = np.column_stack([b, A])
        self._register(rows)
        self._write(f"facet {_words(row)}\n" for row in rows.tolist())

    def listed(self, faces: dict[int, int], cuts: Located, counts: Sequence[int]) -> None:
        """Write faces whose facets are all listed."""
        pairs, ends = self._cuts(cuts), pairwise(accumulate(counts, initial=0))
        reasons = (_words(pairs[2 * start : 2 * stop]) for start, stop in ends)
        self._write_faces("listed", faces, reasons)

    def inside(self, form: int, face: int, cover: Cover) -> None:
        """Write a face of a closed face."""
        self._write_faces("inside", {form: face}, [_words(self._covers([cover]))])

    def reduced(
        self, form: int, face: int, apex: int | None, cuts: Located, covers: Sequence[Cover]
    ) -> None:
        """Write a use of the lemma."""
        parts = [[] if apex is None else [apex], self._cuts(cuts), self._covers(covers)]
        self._write_faces("lemma", {form: face}, [" ; ".join(map(_words, parts))])

    def _write_faces(self, kind: str, faces: dict[int, int], reasons: Iterable[str]) -> None:
        lines = []
        for (form, face), reason in zip(faces.items(), reasons, strict=True):
            lines.append(f"{kind} {face:x} {reason}\n")
            self._count(form, face)
        # An orbit is closed by a record about its own member.
        if facets := [form for form in faces if form in self._facets]:
            written = [self._facets[form][1] for form in facets]
            maps = self._group.locate(to_words(written, self._group.n), self.probes)[2]
            pairs = self._covers(list(zip(facets, maps, strict=True)))
            for i, (form, member) in enumerate(zip(facets, written, strict=True)):
                lines.append(f"inside {member:x} {_words(pairs[2 * i : 2 * i + 2])}\n")
                self._count(form, member)
        self._write(lines)

    def _count(self, form: int, face: int) -> None:
        self._faces[form] = self._face_count, face
        self._face_count += 1

    def _write(self, lines: Iterable[str]) -> None:
        self._stream.write("".join(lines).encode())
        self._stream.flush()

    def _cuts(self, cuts: Located) -> list[int]:
        numbers = np.array([self._facets[form][0] for form in cuts.orbits])[cuts.places]
        return self._pairs(numbers, self._onward[numbers[:, None], cuts.maps])

    def _covers(self, covers: Sequence[Cover]) -> list[int]:
        if not covers:
            return []
        numbers, faces = zip(*(self._faces[form] for form, _ in covers), strict=True)
        onward = inverse(self._to_forms(faces)[2])
        maps = np.take_along_axis(onward, np.array([moved for _, moved in covers]), axis=1)
        return self._pairs(np.array(numbers), maps)

    def _to_forms(self, faces: Iterable[int]) -> tuple[list[int], Integers, Permutations]:
        n = self._group.n
        forms, sizes, maps = self._group.locate(to_words(faces, n), np.arange(n))
        return from_words(forms), sizes, maps

    def _pairs(self, numbers: Integers, maps: Permutations) -> list[int]:
        """Return each number, followed by that of the map with the given images of the probes."""
        k, columns = self._k, maps[:, 1:] ^ maps[:, :1]
        # One negative sign stays one, unless it becomes y_0 and all the others turn.
        places = np.where(np.bitwise_count(columns) == 1, np.bitwise_count(columns - 1) + 1, 0)
        first = dimension(k) - places.sum(axis=1, dtype=np.int64)
        orders = self._orders.searchsorted(np.column_stack([first, places]) @ self._digits)
        return np.column_stack([numbers, orders << k | maps[:, 0]]).ravel().tolist()

    def _register(self, rows: Integers) -> dict[int, int]:
        """Give numbers to the facets with the rows (b, a), and return their orbits."""
        members = from_words(from_flag_rows(symmetry.slack_rows(rows[:, 1:], rows[:, 0]) == 0))
        forms, sizes, maps = self._to_forms(members)
        start, stop = len(self._facets), len(self._facets) + len(rows)
        if stop > len(self._onward):
            self._onward = np.pad(self._onward, ((0, stop), (0, 0)))
        self._onward[start:stop] = inverse(maps)
        self._facets.update(zip(forms, enumerate(members, start), strict=True))
        return dict(zip(forms, sizes.tolist(), strict=True))

    def _resume(self, name: Path) -> Knowledge:
        head, stream = _HEAD.format(self._k), self._stream
        stream.seek(0)
        if not head.encode().startswith(stream.read(len(head))):
            raise FormatError(f"{name} is no draft of a proof for k = {self._k}: move it away")
        if stream.tell() < len(head):
            stream.truncate(0)
            self._write([head])
        try:
            rows, faces = self._read()
            orbits: dict[int, int] = {}
            for start in range(0, len(rows), _FACETS_AT_A_TIME):
                orbits |= self._register(rows[start : start + _FACETS_AT_A_TIME])
            forms = self._group.canonical_forms(to_words(faces, self._group.n))
        except (ValueError, OverflowError):
            raise FormatError(f"{name} is damaged: delete it to start afresh") from None
        closed = set()
        for form, face in zip(forms, faces, strict=True):
            self._count(form, face)
            if form not in self._facets or self._facets[form][1] == face:
                closed.add(form)
        return Knowledge(orbits, closed, self)

    def _read(self) -> tuple[Integers, list[int]]:
        """Return the facets' rows and the closed faces, and cut off a line that is not whole."""
        rows, faces, size = [], [], self._stream.tell()
        for line in self._stream:
            if not line.endswith(b"\n"):
                break
            size += len(line)
            kind, first, rest = line.split(maxsplit=2)
            if kind == b"facet":
                rows.append(np.array([first, *rest.split()], dtype=np.int64))
            else:
                faces.append(int(first, 16))
        self._stream.truncate(size)
        return np.array(rows, dtype=np.int64).reshape(len(rows), 1 + dimension(self._k)), faces


def _words(numbers: Iterable[int]) -> str:
    return " ".join(map(str, numbers))
