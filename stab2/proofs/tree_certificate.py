"""A tree's proof, whose leaves wait on the disk; docs/tree-proofs.md describes the format."""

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
from stab2.proofs.certificate import identity
from stab2.proofs.leaves import as_line
from stab2.runtime.figures import counted, exact_text, text_about, text_above, text_below
from stab2.runtime.files import errors_named

FORMAT, VERSION = "stab2-tree", 1
_MOST_IN_MEMORY = 2**25  # bytes


class Span(NamedTuple):
    """Where a spool has a record."""

    start: int
    length: int


class Spool:
    """Records that are kept in a temporary file once they are many. It goes with this object."""

    def __init__(self) -> None:
        self._file, self._lock = SpooledTemporaryFile(_MOST_IN_MEMORY), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def keep(self, record: bytes) -> Span:
        """Store a record."""
        with self._lock, errors_named(gettempdir()):
            return Span(self._file.seek(0, os.SEEK_END), self._file.write(record))

    def fetch(self, span: Span) -> bytes:
        """Return a record."""
        with self._lock:
            self._file.seek(span.start)
            return self._file.read(span.length)


@dataclass(frozen=True, eq=False)
class TreeCertificate:
    """The proof that the optimum lies between ``value`` and ``bound``, which are exact.

    The ``solution`` has that value. It lists positions in the problem's graph.
    """

    problem: Problem
    bound: Fraction  # from below, if the problem is minimised
    value: Fraction
    solution: tuple[int, ...]
    leaves: int
    records: tuple[bytes | Span, ...]
    spool: Spool | None

    def lines(self) -> Iterator[bytes]:
        """Yield the lines of the file, without their ends."""
        found = {"solution": self.solution, "value": str(self.value), "bound": str(self.bound)}
        yield as_line({"format": FORMAT, "version": VERSION, **identity(self.problem), **found})
        yield from map(self._fetched, self.records)

    def __repr__(self) -> str:
        statement = tree_claim(self.problem, self.bound, self.value)
        leaves = counted(self.leaves, "leaf", "leaves")
        return f"<TreeCertificate n={self.problem.n}: {statement}, with {leaves}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self, records=tuple(map(self._fetched, self.records)), spool=None))

    def _fetched(self, record: bytes | Span) -> bytes:
        if isinstance(record, bytes):
            return record
        assert self.spool is not None
        return self.spool.fetch(record)


def tree_bounds(proof: TreeCertificate) -> tuple[Fraction, Fraction]:
    """Return the lower and the upper bound."""
    return (proof.bound, proof.value) if proof.problem.minimize else (proof.value, proof.bound)


def tree_claim(problem: Problem, bound: Fraction, value: Fraction) -> str:
    """Return what a tree's proof says."""
    if bound == value:
        exact = exact_text(value)
        return f"{problem.goal} = {exact}" if exact else f"{problem.goal} {text_about(value)}"
    if problem.minimize:
        return f"{text_above(value)} >= {problem.goal} >= {text_below(bound)}"
    return f"{text_below(value)} <= {problem.goal} <= {text_above(bound)}"
