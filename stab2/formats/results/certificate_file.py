"""Certificates as files; docs/certificates.md and docs/tree-proofs.md describe the formats."""

from __future__ import annotations

import json
import os
import re
import reprlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from stab2.bounds.result import Bound
from stab2.errors import FormatError, InputError, TooLargeError, warn_caller
from stab2.formats.text import MAX_BYTES, Source, at, decode, open_bytes, read_rest, reading
from stab2.graphs.convert import GraphLike, reordered
from stab2.graphs.graph import Graph, check_dense_order
from stab2.graphs.problem import STABLE, Problem, stable_sets
from stab2.graphs.quadratic import as_problem
from stab2.graphs.weights import WeightsLike, weights_in_doubles
from stab2.proofs import checker, tree_certificate
from stab2.proofs.certificate import FORMAT, VERSIONS, Certificate, to_document
from stab2.proofs.completeness import proved
from stab2.proofs.leaves import as_line
from stab2.proofs.tree_certificate import TreeCertificate
from stab2.proofs.tree_checker import check_tree
from stab2.runtime import memory
from stab2.runtime.arguments import positive_number
from stab2.runtime.compression import packed_write
from stab2.search.result import SearchResult

# What a check needs for each entry of X, and for each byte of the file.
_BYTES_TO_CHECK, _BYTES_PER_BYTE = 150, 28
_GZIP_LEVEL = 1  # Higher levels gain little on digits, and would delay every autosave.
_TREE = re.compile(rf'"format"\s*:\s*"{tree_certificate.FORMAT}"')
_HEAD_BYTES = 2**20  # A tree's header is shorter.

Proof = Bound | Certificate | SearchResult | TreeCertificate


class StoredCertificate(dict[str, Any]):
    """The JSON of a certificate's file. It proves nothing until `check_certificate` accepts it."""

    def __repr__(self) -> str:
        return f"<StoredCertificate for the graph {reprlib.repr(self.get('graph'))}, unchecked>"


def check_certificate(
    certificate: Proof | Mapping[str, object] | Source,
    graph: GraphLike | Problem,
    weight: WeightsLike | None = None,
    *,
    nodelist: Iterable[Hashable] | None = None,
    max_work: float | None = None,
) -> checker.ProvedBound:
    """Check a certificate against a graph, a MaxCut or a Qubo, with the independent checker.

    Parameters
    ----------
    certificate : Bound or SearchResult, its ``certificate``, path, or dict
        A path names a certificate's file, and a dict is what `read_certificate` returns. The file
        of a tree is checked as it is read.
    graph, weight, nodelist
        As they were given to `bound` or `solve`. A file has positions and no labels, so its graph
        must have the vertices in the same order.
    max_work : float, optional
        The limit on the steps of the check, or of each leaf's. The default, 1e9, stands for about
        two minutes.

    Raises
    ------
    VerificationError
        If it belongs to another graph, or does not prove the bound that it claims.
    TooLargeError
        If the check would exceed ``max_work``, or the memory. Work is counted before it is done.

    Examples
    --------
    >>> import networkx as nx, stab2
    >>> pentagon = nx.cycle_graph(5)
    >>> verdict = check_certificate(stab2.bound(pentagon, level=0), pentagon)
    >>> round(float(verdict.upper_bound), 4)
    2.2361
    """
    limit = checker.MAX_WORK if max_work is None else positive_number(max_work, "max_work")
    proof = _proof_of(certificate)
    document = open_certificate(proof) if isinstance(proof, str | os.PathLike) else _document(proof)
    weight = list(weight) if isinstance(weight, Iterator) else weight
    problem = as_problem(graph, weight, nodelist)
    if weight is not None:
        problem = _with_weights_as_stored(problem, document, weight, graph)
    check_memory_for_checking(document, problem.n)
    if isinstance(proof, Certificate | TreeCertificate) and problem.kind == STABLE:
        problem = stable_sets(_aligned(problem.graph, proof.problem.graph))
    if _is_tree(document):
        return check_tree(map(_admitted, _records(document)), problem, limit)
    return checker.check_document(document, problem, max_work=limit)


def check_memory_for_checking(document: Mapping[str, Any], n: int) -> None:
    """Refuse a certificate whose check would not fit in memory, for a graph of n vertices."""
    check_dense_order(n)
    if not _is_tree(document):
        blocks = document.get("blocks") if document.get("version") != 1 else None
        _admit_blocks(blocks if isinstance(blocks, list) else [[0] * n], f"{n} vertices")


def _with_weights_as_stored(
    problem: Problem, document: Mapping[str, Any], weight: WeightsLike, graph: Any
) -> Problem:
    """Return the problem, with its weights rounded to doubles if the certificate is for those.

    Earlier releases rounded wider floats, and their certificates must still open.
    """
    stated, given = document.get("graph"), problem.graph
    if not isinstance(stated, Mapping) or stated.get("sha256") == problem.digest:
        return problem
    doubles = weights_in_doubles(weight, graph, given.labels)
    rounded = stable_sets(Graph(given.labels, given.edges, doubles))
    if stated.get("sha256") != rounded.digest:
        return problem
    warn_caller("the certificate is for these weights rounded to doubles, and holds only for those")
    return rounded


def _admitted(record: Any) -> Any:
    if isinstance(record, Mapping) and isinstance(record.get("blocks"), list):
        _admit_blocks(record["blocks"], "a leaf")
    return record


def _admit_blocks(blocks: list[Any], what: str) -> None:
    needed = _BYTES_TO_CHECK * sum(len(rows) ** 2 for rows in blocks if isinstance(rows, list))
    memory.require(needed, f"the check for {what}", "use a larger machine")


def _is_tree(document: Mapping[str, Any]) -> bool:
    return document.get("format") == tree_certificate.FORMAT


def _records(document: Mapping[str, Any]) -> Iterator[Any]:
    """Yield a tree's header, and then its records."""
    yield {key: value for key, value in document.items() if key != "tree"}
    yield from tree if isinstance(tree := document.get("tree"), Iterable) else ()


def _aligned(graph: Graph, original: Graph) -> Graph:
    """Return the graph in the order of the certificate's own, if it needs that and allows it."""
    fits = np.array_equal(graph.edges, original.edges) and graph.weights == original.weights
    return (
        graph
        if fits or set(graph.labels) != set(original.labels)
        else reordered(graph, original.labels)
    )


def _proof_of(given: object) -> object:
    return given.certificate if isinstance(given, Bound | SearchResult) else given


def _document(proof: object) -> Mapping[str, Any]:
    if isinstance(proof, TreeCertificate):
        records = map(json.loads, proof.lines())
        return {**next(records), "tree": records}
    if not isinstance(proof, Certificate | Mapping):
        kinds = "a certificate, a Bound or a SearchResult"
        raise InputError(f"{kinds} is expected, not this {type(proof).__name__}")
    return to_document(proof) if isinstance(proof, Certificate) else proof


def write_certificate(path: Source, certificate: Proof | StoredCertificate) -> None:
    """Save a certificate as JSON, or a tree as JSON Lines. Suffixes such as .gz compress it.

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
    proof = _proof_of(certificate)
    lines = proof.lines() if isinstance(proof, TreeCertificate) else _lines(_document(proof))
    with packed_write(path, _GZIP_LEVEL) as stream:
        stream.writelines(line + b"\n" for line in lines)


def _lines(document: Mapping[str, Any]) -> Iterable[bytes]:
    if _is_tree(document):
        return map(as_line, _records(document))
    fields = []
    for key, value in document.items():
        if isinstance(value, list) and value:
            rows = ",\n".join(json.dumps(row, separators=(",", ":")) for row in value)
            fields.append(f"{json.dumps(key)}: [\n{rows}\n]")
        else:
            fields.append(f"{json.dumps(key)}: {json.dumps(value)}")
    return b"{", ",\n".join(fields).encode(), b"}"


def read_certificate(path: Source) -> StoredCertificate:
    """Load a certificate, unchecked. A tree has its header's keys, and its records under "tree".

    Examples
    --------
    >>> import networkx as nx, stab2, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_certificate(f"{folder}/p3.json", stab2.bound(nx.path_graph(3)))
    ...     check_certificate(read_certificate(f"{folder}/p3.json"), nx.path_graph(3)).upper_bound
    Fraction(2, 1)
    """
    document = open_certificate(path, is_streamed=False)
    if _is_tree(document):
        document["tree"] = [*document["tree"]]
    return document


def open_certificate(path: Source, is_streamed: bool = True) -> StoredCertificate:
    """Load a certificate. The records of a tree are read when they are asked for, and only once."""
    values = _values(path, is_streamed)
    document = StoredCertificate(next(values))
    if _is_tree(document):
        document["tree"] = values
    return document


def _values(path: Source, is_streamed: bool) -> Iterator[Any]:
    """Yield the one JSON value of a bound's file, or those of a tree's."""
    with reading(path), open_bytes(path) as stream:
        if (head := stream.readline(_HEAD_BYTES)).startswith(proved.FORMAT.encode()):
            raise FormatError(
                "this proves a list of facets complete, and is checked without a graph; one for a "
                "polytope must be in a regular file"
            )
        texts: Iterator[str | bytes]
        if is_streamed and head.endswith(b"\n") and _TREE.search(head.decode("latin-1")):
            texts = map(_whole_line, chain([head], iter(partial(stream.readline, MAX_BYTES), b"")))
        else:
            text = decode(read_rest(stream, head, bytes_per_byte=_BYTES_PER_BYTE))
            texts = iter(text.split("\n") if _TREE.search(text.partition("\n")[0]) else [text])
        yield _known(_parsed(next(texts), 1))
        yield from (_parsed(text, line) for line, text in enumerate(texts, 2) if text.strip())


def _whole_line(line: bytes) -> bytes:
    if len(line) == MAX_BYTES:
        raise TooLargeError(f"a line is longer than the limit of {MAX_BYTES >> 20} MB")
    memory.require(_BYTES_PER_BYTE * len(line), "one of its lines", "use a larger machine")
    return line.rstrip()


def _parsed(text: str | bytes, first_line: int) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        line, cause = first_line + error.lineno - 1, error.msg
    except UnicodeDecodeError:
        line, cause = first_line, "it is no text"
    except (ValueError, RecursionError):
        raise FormatError("not a certificate: a number or a nesting is too long") from None
    raise at(line, f"not a certificate, or a damaged one: {cause}")


def _known(document: Any) -> dict[str, Any]:
    is_tree = isinstance(document, dict) and _is_tree(document)
    if not (is_tree or (isinstance(document, dict) and document.get("format") == FORMAT)):
        raise FormatError(f'not a certificate: its "format" is not "{FORMAT}"')
    version, versions = document.get("version"), [tree_certificate.VERSION] if is_tree else VERSIONS
    if type(version) is not int or version not in versions:
        known = f"certificates of version {VERSIONS[0]} to {VERSIONS[-1]}"
        known = f"trees of version {tree_certificate.VERSION}" if is_tree else known
        raise FormatError(f"this stab2 reads {known}, not {version!r}")
    return document
