"""The proof of a search in memory; docs/internals/tree-proofs.md describes its file.

The leaves of a large tree can take more memory than there is. So their text is kept in a `Spool`,
and the certificate holds only where to find each.
"""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from tempfile import SpooledTemporaryFile, gettempdir
from typing import Any, NamedTuple

from stab2.graphs.problem import Problem
from stab2.proofs.certificate import identity_in_search, is_named_by_complement, states_offset
from stab2.proofs.leaves import as_line
from stab2.runtime.figures import counted, equation_text, text_above, text_below
from stab2.runtime.files import errors_named

FORMAT = "stab2-tree"
VERSIONS = (1, 2, 3)

# How the records of versions 1 and 2 begin. Any other has its own key first, and needs version 3.
_EARLY_RECORDS = (b'{"bound"', b'{"branch"', b'{"drop"', b'{"parts"', b'{"signs"')
_LONGEST_BEGINNING = max(map(len, _EARLY_RECORDS))


class Span(NamedTuple):
    """The place of a record in a `Spool`, in bytes."""

    start: int
    length: int


class Spool:
    """A store of records, which several threads may use.

    The records stay in memory until they exceed ``memory_limit`` bytes, and then move to a
    temporary file. That file is deleted when the spool is garbage collected.
    """

    def __init__(self, memory_limit: int) -> None:
        self._file = SpooledTemporaryFile(memory_limit)  # noqa: SIM115 (the finalizer closes it)
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def keep(self, record: bytes) -> Span:
        """Store a record, and return its place."""
        with self._lock, errors_named(gettempdir()):
            start = self._file.seek(0, os.SEEK_END)
            length = self._file.write(record)
            return Span(start, length)

    def fetch(self, span: Span) -> bytes:
        """Return the record at a place."""
        with self._lock:
            self._file.seek(span.start)
            return self._file.read(span.length)


@dataclass(frozen=True, eq=False)
class TreeCertificate:
    """The proof that the optimum lies between ``value`` and ``bound``, which are exact.

    Attributes
    ----------
    problem : Problem
        The problem that was solved.
    bound : Fraction
        What the tree proves: an upper bound, or a lower bound if the problem is minimised.
    value : Fraction
        The value of the ``solution``.
    solution : tuple of int
        The chosen vertices, as positions in the problem's graph.
    leaves : int
        The number of leaves of the tree.
    """

    problem: Problem
    bound: Fraction
    value: Fraction
    solution: tuple[int, ...]
    leaves: int
    records: tuple[bytes | Span, ...]
    spool: Spool | None

    def lines(self) -> Iterator[bytes]:
        """Yield the lines of the certificate's file as bytes, without their line feeds."""
        header = {
            "format": FORMAT,
            "version": self._version(),
            **identity_in_search(self.problem),
            "solution": self.solution,
            "value": str(self.value),
            "bound": str(self.bound),
        }
        yield as_line(header)
        yield from map(self._line_of, self.records)

    def __repr__(self) -> str:
        statement = tree_claim(self.problem, self.bound, self.value)
        leaves = counted(self.leaves, "leaf", "leaves")
        return f"<TreeCertificate n={self.problem.n}: {statement}, with {leaves}>"

    def __getstate__(self) -> dict[str, Any]:
        # A temporary file cannot be pickled, so the pickle gets the lines themselves.
        lines = tuple(map(self._line_of, self.records))
        return vars(replace(self, records=lines, spool=None))

    def _version(self) -> int:
        """Return the lowest version that holds the proof, so that programs for it can read it."""
        if is_named_by_complement(self.problem):
            return 3
        for record in self.records:
            if isinstance(record, Span):
                record = record._replace(length=min(record.length, _LONGEST_BEGINNING))
            if not self._line_of(record).startswith(_EARLY_RECORDS):
                return 3
        return 2 if states_offset(self.problem) else 1

    def _line_of(self, record: bytes | Span) -> bytes:
        if isinstance(record, bytes):
            return record
        assert self.spool is not None
        return self.spool.fetch(record)


def tree_bounds(proof: TreeCertificate) -> tuple[Fraction, Fraction]:
    """Return the lower and the upper bound on the optimum."""
    if proof.problem.minimize:
        return proof.bound, proof.value
    return proof.value, proof.bound


def tree_claim(problem: Problem, bound: Fraction, value: Fraction) -> str:
    """Return in words what a tree proves, such as "alpha = 5" or "4 <= alpha <= 6"."""
    if bound == value:
        return equation_text(problem.goal, value)
    if problem.minimize:
        return f"{text_above(value)} >= {problem.goal} >= {text_below(bound)}"
    return f"{text_below(value)} <= {problem.goal} <= {text_above(bound)}"
