"""Certificates as JSON files; docs/certificates.md describes the format."""

import json
import os
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from stab2.errors import FormatError, InputError
from stab2.formats.text import Source, at, read_text, reading
from stab2.graphs.convert import as_graph, reordered
from stab2.graphs.graph import Graph
from stab2.proofs.certificate import FORMAT, VERSION, to_document
from stab2.runtime import memory
from stab2.runtime.arguments import positive_number
from stab2.runtime.compression import packed_write

if TYPE_CHECKING:
    from stab2.proofs.certificate import Certificate
    from stab2.proofs.checker import ProvedBound


# What a check needs for each entry of X, and for each byte of the file.
_BYTES_TO_CHECK, _BYTES_PER_BYTE = 150, 28
_GZIP_LEVEL = 1  # Higher levels gain little on digits, and would delay every autosave.


def check_certificate(
    certificate: Any,
    graph: Any,
    weight: Any = None,
    *,
    nodelist: Iterable[Hashable] | None = None,
    max_work: float | None = None,
) -> "ProvedBound":
    """Check a certificate against a graph, with the independent checker.

    Parameters
    ----------
    certificate : Bound, its ``certificate``, path, or dict
        A path names a file from ``stab2 bound --certificate``, and a dict is such a file's JSON.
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
    from stab2.proofs import checker

    limit = checker.MAX_WORK if max_work is None else positive_number(max_work, "max_work")
    # Attributes tell the kinds apart, so that checking a file loads nothing of the solver.
    document = getattr(certificate, "certificate", certificate)
    is_object = hasattr(document, "multiplier_scale")
    if not is_object and not isinstance(document, str | os.PathLike | Mapping):
        kind = type(certificate).__name__
        raise InputError(f"a certificate, a Bound or a file name is expected, not this {kind}")
    plain = as_graph(graph, weight, nodelist)
    admit_to_check(plain.n)
    if is_object:
        plain, document = _aligned(plain, document.graph), to_document(document)
    elif not isinstance(document, Mapping):
        document = read_certificate(document)
    return checker.check_document(document, plain, max_work=limit)


def admit_to_check(n: int) -> None:
    """Refuse a graph of n vertices, if the check of its certificate would not fit in memory."""
    memory.require(_BYTES_TO_CHECK * n * n, f"the check for {n} vertices", "use a larger machine")


def _aligned(graph: Graph, original: Graph) -> Graph:
    """Return the graph in the order of the certificate's own, if it needs that and allows it."""
    fits = np.array_equal(graph.edges, original.edges) and graph.weights == original.weights
    return (
        graph
        if fits or set(graph.labels) != set(original.labels)
        else reordered(graph, original.labels)
    )


def write_certificate(path: str | os.PathLike[str], certificate: "Certificate") -> None:
    """Write a certificate, with a line for each cut and each row; compressed if it ends in .gz.

    Examples
    --------
    >>> import networkx as nx, stab2, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_certificate(f"{folder}/c5.json", stab2.bound(nx.cycle_graph(5)).certificate)
    ...     read_certificate(f"{folder}/c5.json")["graph"]["m"]
    5
    """
    fields = []
    for key, value in to_document(certificate).items():
        if isinstance(value, list) and value:
            rows = ",\n".join(json.dumps(row, separators=(",", ":")) for row in value)
            fields.append(f'"{key}": [\n{rows}\n]')
        else:
            fields.append(f'"{key}": {json.dumps(value)}')
    with packed_write(path, _GZIP_LEVEL) as stream:
        stream.write(("{\n" + ",\n".join(fields) + "\n}\n").encode())


def read_certificate(path: Source) -> dict[str, Any]:
    """Return the document in a file, unchecked. `write_certificate` has an example."""
    text = read_text(path, _BYTES_PER_BYTE)
    with reading(path):
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            raise at(error.lineno, f"not a certificate, or a damaged one: {error.msg}") from None
        except (ValueError, RecursionError):
            raise FormatError("not a certificate: a number or a nesting is too long") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise FormatError(f'not a certificate: its "format" is not "{FORMAT}"')
        version = document.get("version")
        if type(version) is not int or version != VERSION:
            raise FormatError(
                f"this stab2 reads certificates of version {VERSION}, not {version!r}"
            )
        return document
