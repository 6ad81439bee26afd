"""Files of vertex subsets: one a line as people write them, or JSON as stab2 does."""

import json
import re
from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any

from stab2.errors import FormatError, InputError
from stab2.formats.numerals import as_count, is_number
from stab2.formats.text import (
    Source,
    at,
    in_line,
    is_comment,
    numbered_lines,
    quoted,
    read_text,
    reading,
    warn,
)
from stab2.graphs.graph import Graph
from stab2.runtime.compression import packed_write

FORMAT = "stab2-subsets"
VERSION = 1

_BYTES_PER_BYTE = 60

Subset = tuple[Hashable, ...]

_JSON_START = re.compile(r'\s*+(\{\s*+"[^"]*+"\s*+:|\[\s*+[\[\]])')
# As Python and Mathematica print them: [(1, 2), (3, 4)] or {{1, 2}, {3, 4}}.
_NESTED_NUMBERS = re.compile(r"\s*+[\[({]\s*+[\[({][0-9,\s\[\](){}]*+")
_WORD = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'(?!\w)|#.*|([^\s,;()\[\]{}]+)|(\S))""")


def read_subsets(path: Source, graph: Graph) -> list[Subset]:
    """Return the subsets in a file, as tuples of the graph's labels."""
    text = "\n".join(
        "" if is_comment(line.strip()) else line
        for line in read_text(path, _BYTES_PER_BYTE).split("\n")
    )
    with reading(path):
        if _NESTED_NUMBERS.fullmatch(text):
            text = re.sub(r",(?=\s*+\])", "", text.translate(str.maketrans("(){}", "[][]")))
        return _from_json(text, graph) if _JSON_START.match(text) else _from_lines(text, graph)


def write_subsets(path: Source, subsets: Iterable[Iterable[Hashable]]) -> None:
    """Write subsets of labels as JSON, one subset a line."""
    rows = ",\n".join(json.dumps([_encode(label) for label in subset]) for subset in subsets)
    with packed_write(path) as stream:
        head = f'{{"format": "{FORMAT}", "version": {VERSION}, "subsets": ['
        stream.write(f"{head}\n{rows}\n]}}\n".encode())


def _encode(label: Hashable) -> Any:
    if isinstance(label, str):
        return label
    if isinstance(label, Integral):
        return int(label)
    if isinstance(label, tuple):
        return [_encode(part) for part in label]
    if isinstance(label, frozenset):  # Its order, and so its repr, changes from run to run.
        return {"set": sorted(map(_encode, label), key=json.dumps)}
    return {"repr": repr(label)}


def _from_json(text: str, graph: Graph) -> list[Subset]:
    try:
        document = json.loads(text, parse_float=_whole_if_possible)
    except json.JSONDecodeError as error:
        raise at(error.lineno, f"the JSON is truncated or damaged ({error.msg})") from None
    except (ValueError, RecursionError):
        raise FormatError("the JSON has a number too long or a list nested too deeply") from None
    if isinstance(document, dict):
        if document.get("format", FORMAT) != FORMAT:
            raise FormatError(f"the format is {quoted(str(document['format']))}, not {FORMAT!r}")
        if document.get("version", VERSION) != VERSION:
            version = quoted(str(document["version"]))
            raise FormatError(f"the format version is {version}, and this stab2 reads {VERSION}")
        document = document.get("subsets")
    if not isinstance(document, list) or not all(isinstance(row, list) for row in document):
        raise FormatError('expected a list of lists of vertices, alone or under "subsets"')
    # Labels that are numbers in a graph file are often strings in JSON, and the other way round.
    labels = {json.dumps(str(label)): label for label in graph.labels}
    labels |= {
        label: label for label in graph.labels if isinstance(label, str) and is_number(label)
    }
    labels |= {json.dumps(_encode(label)): label for label in graph.labels}
    subsets = []
    for index, row in enumerate(document, 1):
        try:
            subsets.append(_resolve([json.dumps(vertex) for vertex in row], labels, graph))
        except InputError as error:
            raise FormatError(f"subset {index}: {error}") from None
    return subsets


def _whole_if_possible(word: str) -> float:
    number = as_count(word)
    return float(word) if number is None else number


def _from_lines(text: str, graph: Graph) -> list[Subset]:
    labels: dict[str, Hashable] = {str(label): label for label in graph.labels}
    rows = [
        (number, words)
        for number, line in numbered_lines(text)
        if (words := _words(line, number, labels))
    ]
    if len(rows) > 1 and _is_title(rows[0][1], labels):
        warn(rows[0][0], f"skipped {quoted(' '.join(rows[0][1]))} as a title")
        del rows[0]
    if not rows:
        raise FormatError("there are no subsets")
    subsets = []
    for number, words in rows:
        # Numeric programs write vertex 3 as 3.0 or 3.000e+00.
        names = [word if word in labels else _plain(word) for word in words]
        with in_line(number):
            subsets.append(_resolve(names, labels, graph))
    last_line, last = rows[-1][0], rows[-1][1][-1]
    if text.endswith(last) and any(name != last and name.startswith(last) for name in labels):
        warn(last_line, f"there is no line end, so the last vertex, {last}, may be cut short")
    return subsets


def _words(line: str, number: int, labels: dict[str, Hashable]) -> list[str]:
    if line.startswith("sep="):
        return []
    # Names may have blanks in them, where something else parts the cells.
    for delimiter in ",;\t":
        cells = [cell.strip() for cell in line.split(delimiter) if cell.strip()]
        if all(cell in labels for cell in cells):
            return cells
    if line[0] == "#" or re.search(r"[,;]#\w", line):
        raise at(number, f"{quoted(line)} has a spreadsheet's error in place of a vertex")
    words: list[str] = []
    opened = closed = False
    for double, single, bare, mark in _WORD.findall(line):
        if word := (double or single or bare).strip():
            if closed:
                raise at(number, "a vertex follows a closing bracket: write one subset a line")
            words.append(word)
        opened, closed = opened or mark in ("(", "[", "{"), closed or mark in (")", "]", "}")
    if opened and not closed:
        raise at(number, "a bracket is not closed: write one subset a line")
    # A spreadsheet quotes a whole subset that was typed into one cell.
    if len(words) == 1 and re.fullmatch(r"\d+([\s,;]+\d+)+", words[0]):
        return re.findall(r"\d+", words[0])
    if re.search(r"\d\s+\d.*;\s*\d", line.partition("#")[0]):
        raise at(number, "blanks and semicolons both part vertices: write one subset a line")
    return words


def _is_title(words: list[str], labels: dict[str, Hashable]) -> bool:
    names = [word for word in words if not is_number(word)]
    mostly_names = 2 * len(names) >= len(words) and not is_number(words[0])
    return mostly_names and not any(name in labels for name in names)


def _plain(word: str) -> str:
    number = as_count(word)
    return word if number is None else str(number)


def _resolve(names: list[str], labels: dict[str, Hashable], graph: Graph) -> Subset:
    if not names:
        raise InputError("a subset is empty")
    for name in names:
        if name not in labels:
            first, last = graph.labels[:1], graph.labels[-1:]
            known = f", whose vertices are {first[0]!r} to {last[0]!r}" if first else ""
            where = "out of range for" if is_number(name) else "not in"
            shown = name if is_number(name) and len(name) < 40 else quoted(name.strip('"'))
            raise InputError(f"vertex {shown} is {where} the graph{known}")
    subset = tuple(labels[name] for name in names)
    graph.positions(subset)  # refuses a repeated vertex
    return subset
