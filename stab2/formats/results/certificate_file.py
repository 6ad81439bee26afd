"""Reading and writing the certificates of bounds, and those of search trees.

The file of a bound holds one JSON object. The file of a tree is in JSON Lines: a header, and then
a record for each node. docs/internals/certificates.md and docs/internals/tree-proofs.md describe
the two formats.

In memory, the content of either file is a *document*: a dict of plain JSON values. The document of
a tree has the keys of the header, and its records under the key "tree". Nothing here checks that
a document proves anything; `stab2.checking` does that.
"""

from __future__ import annotations

import json
import os
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO

from stab2.bounds.result import Bound
from stab2.errors import FormatError, InputError, TooLargeError
from stab2.formats.text import MAX_BYTES, Source, at, decode, open_bytes, read_rest, reading
from stab2.proofs import tree_certificate
from stab2.proofs.certificate import FORMAT, VERSIONS, Certificate, to_document
from stab2.proofs.completeness import proved
from stab2.proofs.leaves import as_line
from stab2.proofs.tree_certificate import TreeCertificate
from stab2.runtime import memory
from stab2.runtime.compression import packed_write
from stab2.search.result import SearchResult

# The memory that parsed JSON needs for each byte of its text.
_MEMORY_PER_BYTE = 28
# Higher levels gain little on digits, and would delay every autosave.
_GZIP_LEVEL = 1
# At most this much of the first line is read to recognise the format. A tree's header is shorter.
_HEAD_BYTES = 2**20
# The first line of a tree's file contains this.
_TREE_HEADER = re.compile(rf'"format"\s*:\s*"{tree_certificate.FORMAT}"')

#: A certificate in memory, or a result that has one.
Proof = Bound | Certificate | SearchResult | TreeCertificate


class StoredCertificate(dict[str, Any]):
    """The JSON of a certificate's file. It proves nothing until `check_certificate` accepts it."""

    def __repr__(self) -> str:
        return f"<StoredCertificate for {reprlib.repr(self.get('graph'))}, unchecked>"


def certificate_in(given: object) -> object:
    """Return the certificate of a result. Anything else is returned as it is."""
    return given.certificate if isinstance(given, Bound | SearchResult) else given


def as_document(proof: object) -> Mapping[str, Any]:
    """Return a certificate as a document. The records of a tree can be iterated only once."""
    if isinstance(proof, TreeCertificate):
        records = map(json.loads, proof.lines())
        header = next(records)
        return {**header, "tree": records}
    if isinstance(proof, Certificate):
        return to_document(proof)
    if isinstance(proof, Mapping):
        return proof
    expected = "a certificate, a Bound or a SearchResult"
    raise InputError(f"{expected} is expected, not this {type(proof).__name__}")


def is_tree(document: Mapping[str, Any]) -> bool:
    """Tell whether a document is that of a search tree, and not that of a single bound."""
    return document.get("format") == tree_certificate.FORMAT


def tree_records(document: Mapping[str, Any]) -> Iterator[Any]:
    """Yield the header of a tree, and then its records."""
    yield {key: value for key, value in document.items() if key != "tree"}
    records = document.get("tree")
    if isinstance(records, Iterable):
        yield from records


def write_certificate(path: Source, certificate: Proof | StoredCertificate) -> None:
    """Save a certificate to a file.

    Parameters
    ----------
    path : path
        The file to write. The proof of a bound is written as JSON, and a proof from `solve` as JSON
        Lines. A suffix such as ``.gz`` compresses the file.
    certificate : `Bound` or `SearchResult`, its ``certificate``, or dict
        The proof to save. A dict is what `read_certificate` returns.

    Examples
    --------
    >>> import networkx as nx, stab2, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_certificate(f"{folder}/c5.json", stab2.bound(nx.cycle_graph(5)))
    ...     stab2.read_certificate(f"{folder}/c5.json")["graph"]["m"]
    5
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the file's name comes first, and this {type(path).__name__} is none")
    lines = _lines_of(certificate_in(certificate))
    with packed_write(path, _GZIP_LEVEL) as stream:
        stream.writelines(line + b"\n" for line in lines)


def _lines_of(proof: object) -> Iterable[bytes]:
    """Return the text of a certificate's file, in pieces that each need a line feed after them."""
    if isinstance(proof, TreeCertificate):
        return proof.lines()
    document = as_document(proof)
    if is_tree(document):
        return map(as_line, tree_records(document))
    fields = [_field_as_json(key, value) for key, value in document.items()]
    return [b"{", ",\n".join(fields).encode(), b"}"]


def _field_as_json(key: str, value: object) -> str:
    """Return a key with its value. Each item of a list gets a line of its own."""
    if isinstance(value, list) and value:
        items = ",\n".join(json.dumps(item, separators=(",", ":")) for item in value)
        return f"{json.dumps(key)}: [\n{items}\n]"
    return f"{json.dumps(key)}: {json.dumps(value)}"


def read_certificate(path: Source) -> StoredCertificate:
    """Load a certificate from a file, without checking it.

    Parameters
    ----------
    path : path
        A file from `write_certificate`, which may be compressed.

    Returns
    -------
    dict
        The content of the file, which `check_certificate` accepts. For a proof from `solve`, the
        dict has the keys of the first line, and the list of the other lines under "tree".

    Examples
    --------
    >>> import networkx as nx, stab2, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     stab2.write_certificate(f"{folder}/p3.json", stab2.bound(nx.path_graph(3)))
    ...     stored = read_certificate(f"{folder}/p3.json")
    >>> stab2.check_certificate(stored, nx.path_graph(3)).upper_bound
    Fraction(2, 1)
    """
    document = open_certificate(path, is_streamed=False)
    if is_tree(document):
        document["tree"] = list(document["tree"])
    return document


def open_certificate(path: Source, is_streamed: bool = True) -> StoredCertificate:
    """Load a certificate. The records of a tree are parsed when they are asked for, and only once.

    If ``is_streamed``, their text is not read before that either.
    """
    values = _json_values(path, is_streamed)
    document = StoredCertificate(next(values))
    if is_tree(document):
        document["tree"] = values
    return document


def _json_values(path: Source, is_streamed: bool) -> Iterator[Any]:
    """Yield the one JSON value in the file of a bound, or each value in the file of a tree."""
    with reading(path), open_bytes(path) as stream:
        texts = _json_texts(stream, is_streamed)
        first = _parsed(next(texts), first_line=1)
        _require_known_format(first)
        yield first
        for line, text in enumerate(texts, start=2):
            if text.strip():
                yield _parsed(text, first_line=line)


def _json_texts(stream: BinaryIO, is_streamed: bool) -> Iterator[str | bytes]:
    """Return the lines of a tree's file, or the whole of any other file as a single text."""
    head = stream.readline(_HEAD_BYTES)
    if head.startswith(proved.FORMAT.encode()):
        raise FormatError(
            "this proves a list of facets complete, and is checked without a graph; one for a "
            "polytope must be in a regular file"
        )
    if is_streamed and head.endswith(b"\n") and _TREE_HEADER.search(head.decode("latin-1")):
        return _streamed_lines(head, stream)
    # This may still be a tree: for example, one in UTF-16 is recognised only after decoding.
    text = decode(read_rest(stream, head, bytes_per_byte=_MEMORY_PER_BYTE))
    first_line = text.partition("\n")[0]
    if _TREE_HEADER.search(first_line):
        return iter(text.split("\n"))
    return iter([text])


def _streamed_lines(first_line: bytes, stream: BinaryIO) -> Iterator[bytes]:
    """Yield a line that has been read and then the others, unless one is too long to parse."""
    line = first_line
    while line:
        if len(line) == MAX_BYTES:
            raise TooLargeError(f"a line is longer than the limit of {MAX_BYTES >> 20} MB")
        memory.require(_MEMORY_PER_BYTE * len(line), "one of its lines", "use a larger machine")
        line = line.rstrip()
        yield line
        line = stream.readline(MAX_BYTES)


def _parsed(text: str | bytes, first_line: int) -> Any:
    """Return the JSON value of a text. Errors count the file's lines from ``first_line``."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        cause = error.msg
    except UnicodeDecodeError:
        line = first_line
        cause = "it is no text"
    except (ValueError, RecursionError):
        raise FormatError("not a certificate: a number or a nesting is too long") from None
    raise at(line, f"not a certificate, or a damaged one: {cause}")


def _require_known_format(document: Any) -> None:
    """Refuse the first JSON value of a file, unless this release reads its format and version."""
    name = document.get("format") if isinstance(document, dict) else None
    if name == tree_certificate.FORMAT:
        proofs = "trees"
        versions = list(tree_certificate.VERSIONS)
    elif name == FORMAT:
        proofs = "certificates"
        versions = list(VERSIONS)
    else:
        raise FormatError(f'not a certificate: its "format" is not "{FORMAT}"')
    version = document.get("version")
    if type(version) is not int or version not in versions:
        readable = f"{proofs} of version {versions[0]} to {versions[-1]}"
        raise FormatError(f"this stab2 reads {readable}, not {version!r}")
