"""Certificates as JSON files; docs/certificates.md describes the format."""

from __future__ import annotations

import json
import os
import reprlib
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from stab2.bounds.result import Bound
from stab2.errors import FormatError, InputError
from stab2.formats.text import Source, at, decode, open_bytes, read_rest, reading
from stab2.graphs.convert import GraphLike, reordered
from stab2.graphs.graph import Graph, check_dense_order
from stab2.graphs.problem import STABLE, Problem, stable_sets
from stab2.graphs.quadratic import as_problem
from stab2.graphs.weights import WeightsLike
from stab2.proofs import checker, completeness
from stab2.proofs.certificate import FORMAT, VERSIONS, Certificate, to_document
from stab2.runtime import memory
from stab2.runtime.arguments import positive_number
from stab2.runtime.compression import packed_write

# What a check needs for each entry of X, and for each byte of the file.
_BYTES_TO_CHECK, _BYTES_PER_BYTE = 150, 28
_GZIP_LEVEL = 1  # Higher levels gain little on digits, and would delay every autosave.


class StoredCertificate(dict[str, Any]):
    """The JSON of a certificate's file. It proves nothing until `check_certificate` accepts it."""

    def __repr__(self) -> str:
        return f"<StoredCertificate for the graph {reprlib.repr(self.get('graph'))}, unchecked>"


def check_certificate(
    certificate: Bound | Certificate | Mapping[str, object] | Source,
    graph: GraphLike | Problem,
    weight: WeightsLike | None = None,
    *,
    nodelist: Iterable[Hashable] | None = None,
    max_work: float | None = None,
) -> checker.ProvedBound:
    """Check a certificate against a graph, a MaxCut or a Qubo, with the independent checker.

    Parameters
    ----------
    certificate : Bound, its ``certificate``, path, or dict
        A path names a certificate's file, and a dict is what `read_certificate` returns.
    graph, weight, nodelist
        As they were given to `bound`. A file has positions and no labels, so its graph must have
        the vertices in the same order.
    max_work : float, optional
        The limit on the steps of the check. The default, 1e9, stands for about two minutes.

    Raises
    ------
    VerificationError
        If it belongs to another graph, or does not prove the bound that it claims.
    TooLargeError
        If the check would exceed ``max_work``, or the memory. It has not begun by then.

    Examples
    --------
    >>> import networkx as nx, stab2
    >>> pentagon = nx.cycle_graph(5)
    >>> verdict = check_certificate(stab2.bound(pentagon, level=0), pentagon)
    >>> round(float(verdict.upper_bound), 4)
    2.2361
    """
    limit = checker.MAX_WORK if max_work is None else positive_number(max_work, "max_work")
    proof = certificate.certificate if isinstance(certificate, Bound) else certificate
    document = read_certificate(proof) if isinstance(proof, str | os.PathLike) else _document(proof)
    problem = as_problem(graph, weight, nodelist)
    admit_to_check(document, problem.n)
    if isinstance(proof, Certificate) and problem.kind == STABLE:
        problem = stable_sets(_aligned(problem.graph, proof.graph))
    return checker.check_document(document, problem, max_work=limit)


def admit_to_check(document: Mapping[str, Any], n: int) -> None:
    """Refuse a certificate whose check would not fit in memory, for a graph of n vertices."""
    check_dense_order(n)
    blocks = document.get("blocks") if document.get("version") != 1 else None
    orders = [len(b) for b in blocks if isinstance(b, list)] if isinstance(blocks, list) else [n]
    needed = _BYTES_TO_CHECK * sum(order * order for order in orders)
    memory.require(needed, f"the check for {n} vertices", "use a larger machine")


def _aligned(graph: Graph, original: Graph) -> Graph:
    """Return the graph in the order of the certificate's own, if it needs that and allows it."""
    fits = np.array_equal(graph.edges, original.edges) and graph.weights == original.weights
    return (
        graph
        if fits or set(graph.labels) != set(original.labels)
        else reordered(graph, original.labels)
    )


def _document(certificate: object) -> Mapping[str, Any]:
    proof = certificate.certificate if isinstance(certificate, Bound) else certificate
    if not isinstance(proof, Certificate | Mapping):
        raise InputError(f"a certificate or a Bound is expected, not this {type(proof).__name__}")
    return to_document(proof) if isinstance(proof, Certificate) else proof


def write_certificate(path: Source, certificate: Bound | Certificate | StoredCertificate) -> None:
    """Save a certificate as JSON, which is compressed if the name ends in .gz.

    Examples
    --------
    >>> import networkx as nx, stab2, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_certificate(f"{folder}/c5.json", stab2.bound(nx.cycle_graph(5)))
    ...     read_certificate(f"{folder}/c5.json")["graph"]["m"]
    5
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the file's name comes first, and this {type(path).__name__} is none")
    fields = []
    for key, value in _document(certificate).items():
        if isinstance(value, list) and value:
            rows = ",\n".join(json.dumps(row, separators=(",", ":")) for row in value)
            fields.append(f"{json.dumps(key)}: [\n{rows}\n]")
        else:
            fields.append(f"{json.dumps(key)}: {json.dumps(value)}")
    with packed_write(path, _GZIP_LEVEL) as stream:
        stream.write(("{\n" + ",\n".join(fields) + "\n}\n").encode())


def read_certificate(path: Source) -> StoredCertificate:
    """Load a certificate, unchecked.

    Examples
    --------
    >>> import networkx as nx, stab2, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_certificate(f"{folder}/p3.json", stab2.bound(nx.path_graph(3)))
    ...     check_certificate(read_certificate(f"{folder}/p3.json"), nx.path_graph(3)).upper_bound
    Fraction(2, 1)
    """
    with reading(path):
        with open_bytes(path) as stream:
            if (head := stream.read(len(completeness.FORMAT))) == completeness.FORMAT.encode():
                raise FormatError("this proves a table complete, and is checked without a graph")
            text = decode(read_rest(stream, head, bytes_per_byte=_BYTES_PER_BYTE))
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            raise at(error.lineno, f"not a certificate, or a damaged one: {error.msg}") from None
        except (ValueError, RecursionError):
            raise FormatError("not a certificate: a number or a nesting is too long") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise FormatError(f'not a certificate: its "format" is not "{FORMAT}"')
        version = document.get("version")
        if type(version) is not int or version not in VERSIONS:
            known = f"{VERSIONS[0]} to {VERSIONS[-1]}"
            raise FormatError(f"this stab2 reads certificates of version {known}, not {version!r}")
        return StoredCertificate(document)
