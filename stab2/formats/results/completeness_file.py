"""Certificates of completeness as files; docs/completeness.md describes the format."""

import codecs
import hashlib
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from stab2.errors import FormatError, TooLargeError, VerificationError
from stab2.formats.text import MAX_BYTES, Source, open_bytes, reading, source_name
from stab2.polytope.tables.table import FacetTable, facet_table
from stab2.polytope.tables.verification import verify_coverage
from stab2.proofs.completeness import ProvedTable, check_lines
from stab2.runtime.arguments import Reporter, check_callback, whole_number
from stab2.runtime.executors import open_executor
from stab2.runtime.process_pool import WorkerLostError
from stab2.runtime.signals import WAKE_SECONDS


@dataclass(frozen=True)
class Completeness:
    """A checked proof that no facet is missing from a table.

    Attributes
    ----------
    table : FacetTable
        The stored table, which has the orbit of every facet in the certificate.
    faces : int
        The number of faces that the certificate closes.
    sha256 : str
        The digest of the certificate, unpacked.
    """

    table: FacetTable
    faces: int
    sha256: str


def check_completeness(
    path: Source, *, jobs: int = 1, progress: Reporter | None = None
) -> Completeness:
    """Check a certificate from ``facet_table(k, certificate=path)``, with the independent checker.

    Parameters
    ----------
    path : path
        The file, which may be gzipped, or ``-`` for standard input.
    jobs : int
        Processes that share the records, if the file can be read several times.
    progress : callable, optional
        Receives a line of text now and then.

    Raises
    ------
    VerificationError
        If a step of the proof is false or missing, or the stored table lacks one of its facets.
    FormatError
        If the file is no such certificate.

    Examples
    --------
    >>> import stab2, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = stab2.facet_table(6, certificate=f"{folder}/k6.txt")
    ...     check_completeness(f"{folder}/k6.txt").table
    <FacetTable k=6: 116764 facets in 11 orbits>
    """
    shares = whole_number(jobs, "jobs", minimum=1)
    check_callback(progress)
    shares = shares if str(path) != "-" and Path(str(path)).is_file() else 1
    others: list[Future[tuple[ProvedTable, str]]] = []

    def observe(message: str) -> None:
        for other in filter(Future.done, others):
            _share_of(other)
        if progress:
            progress(message)

    with ExitStack() as stack:
        if shares > 1:
            pool, _ = stack.enter_context(open_executor(jobs=shares - 1, processes=True))
            others += [pool.submit(_check_share, path, i, shares) for i in range(1, shares)]
        proved, digest = _check_share(path, 0, shares, observe)
        # On Windows no signal ends a wait, so a long wait is made of short ones.
        while wait(others, WAKE_SECONDS).not_done:
            observe("waiting for the other processes")
        if any(_share_of(other)[1] != digest for other in others):
            raise FormatError(f"{path} has changed during the check")
    table = facet_table(proved.k)
    verify_coverage(table.orbits, proved.facets)
    return Completeness(replace(table, complete=True), proved.faces, digest)


def _share_of(future: Future[tuple[ProvedTable, str]]) -> tuple[ProvedTable, str]:
    try:
        return future.result()
    except WorkerLostError:
        # Another error would suggest that the proof is false.
        raise TooLargeError("a worker died, perhaps for lack of memory: use fewer jobs") from None


def _check_share(
    path: Source, share: int, shares: int, progress: Reporter | None = None
) -> tuple[ProvedTable, str]:
    digest = hashlib.sha256()

    def lines(stream: BinaryIO) -> Iterator[bytes]:
        for number, line in enumerate(iter(partial(stream.readline, MAX_BYTES), b""), start=1):
            if len(line) == MAX_BYTES:
                raise TooLargeError(f"line {number}: it has more than {MAX_BYTES >> 20} MB")
            if number == 1 and line.lstrip(codecs.BOM_UTF8 + b" ").startswith(b"{"):
                raise FormatError("this is JSON: the certificate of a bound needs its graph too")
            digest.update(line)
            yield line.removeprefix(codecs.BOM_UTF8) if number == 1 else line

    try:
        with reading(path), open_bytes(path) as stream:
            return check_lines(lines(stream), share, shares, progress), digest.hexdigest()
    except VerificationError as error:
        raise VerificationError(f"{source_name(path)} is no proof: {error}") from None
