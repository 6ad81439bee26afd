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

# The bytes of memory that reading takes for each byte of the file.
_BYTES_PER_BYTE = 60

Subset = tuple[Hashable, ...]
# The vertices of a graph, by the ways in which a file may name them.
_LabelsByName = dict[str, Hashable]

# The start of a JSON object or of a list of lists, such as '{"format":' or "[[".
_JSON_START = re.compile(r'\s*+(\{\s*+"[^"]*+"\s*+:|\[\s*+[\[\]])')
# Lists of numbers as Python and Mathematica print them: "[(1, 2), (3, 4)]" or "{{1, 2}, {3, 4}}".
_NESTED_NUMBERS = re.compile(r"\s*+[\[({]\s*+[\[({][0-9,\s\[\](){}]*+")
# A comma at the end of a list, which JSON forbids: the one in "[1,]".
_TRAILING_COMMA = re.compile(r",(?=\s*+\])")
# The next part of a line such as `("New York", 'b', 3) # remark`. The groups are a name in double
# quotes, one in single quotes, one without quotes, and a single other character. A remark has none.
_TOKEN = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'(?!\w)|#.*|([^\s,;()\[\]{}]+)|(\S))""")
# A spreadsheet's error in a cell after the first: the ",#N" in "1,#N/A".
_ERROR_IN_CELL = re.compile(r"[,;]#\w")
# Several numbers, such as "1, 2, 3".
_SEVERAL_NUMBERS = re.compile(r"\d+([\s,;]+\d+)+")
# One of these numbers, such as "12".
_NUMBER = re.compile(r"\d+")
# Numbers parted by blanks and then by a semicolon, as in "1 2; 3 4".
_BLANKS_AND_SEMICOLONS = re.compile(r"\d\s+\d.*;\s*\d")


def read_subsets(path: Source, graph: Graph) -> list[Subset]:
    """Return the subsets in a file, as tuples of the graph's labels."""
    # A comment becomes an empty line, so that the other lines keep their numbers.
    text = "\n".join(
        "" if is_comment(line.strip()) else line
        for line in read_text(path, _BYTES_PER_BYTE).split("\n")
    )
    with reading(path):
        if _NESTED_NUMBERS.fullmatch(text):
            with_square_brackets = text.translate(str.maketrans("(){}", "[][]"))
            text = _TRAILING_COMMA.sub("", with_square_brackets)
        if _JSON_START.match(text):
            return _from_json(text, graph)
        return _from_lines(text, graph)


def write_subsets(path: Source, subsets: Iterable[Iterable[Hashable]]) -> None:
    """Write subsets of labels as JSON, one subset a line."""
    rows = ",\n".join(json.dumps([_encode(label) for label in subset]) for subset in subsets)
    with packed_write(path) as stream:
        head = f'{{"format": "{FORMAT}", "version": {VERSION}, "subsets": ['
        stream.write(f"{head}\n{rows}\n]}}\n".encode())


def _encode(label: Hashable) -> Any:
    """Return a vertex's label as a value that JSON can hold."""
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
    rows = _json_rows(text)
    labels = _labels_by_json_text(graph)
    subsets = []
    for index, row in enumerate(rows, 1):
        try:
            subsets.append(_look_up([json.dumps(vertex) for vertex in row], labels, graph))
        except InputError as error:
            raise FormatError(f"subset {index}: {error}") from None
    return subsets


def _json_rows(text: str) -> list[list[Any]]:
    """Return the lists of vertices in a JSON document, after checking its format and version."""
    try:
        document = json.loads(text, parse_float=_int_if_whole)
    except json.JSONDecodeError as error:
        raise at(error.lineno, f"the JSON is truncated or damaged ({error.msg})") from None
    except (ValueError, RecursionError):
        raise FormatError("the JSON has a number too long or a list nested too deeply") from None
    rows = document
    if isinstance(document, dict):
        if document.get("format", FORMAT) != FORMAT:
            raise FormatError(f"the format is {quoted(str(document['format']))}, not {FORMAT!r}")
        if document.get("version", VERSION) != VERSION:
            version = quoted(str(document["version"]))
            raise FormatError(f"the format version is {version}, and this stab2 reads {VERSION}")
        rows = document.get("subsets")
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise FormatError('expected a list of lists of vertices, alone or under "subsets"')
    return rows


def _int_if_whole(word: str) -> float:
    number = as_count(word)
    return float(word) if number is None else number


def _labels_by_json_text(graph: Graph) -> _LabelsByName:
    """Return the graph's labels by each JSON text that may stand for them.

    Labels that are numbers in a graph file are often strings in JSON, and the other way round.
    The text that stab2 itself writes for a label takes precedence.
    """
    as_strings = {json.dumps(str(label)): label for label in graph.labels}
    as_numbers: _LabelsByName = {
        label: label for label in graph.labels if isinstance(label, str) and is_number(label)
    }
    as_written = {json.dumps(_encode(label)): label for label in graph.labels}
    return as_strings | as_numbers | as_written


def _from_lines(text: str, graph: Graph) -> list[Subset]:
    labels: _LabelsByName = {str(label): label for label in graph.labels}
    rows = []
    for number, line in numbered_lines(text):
        if words := _split_line(line, number, labels):
            rows.append((number, words))
    if not rows:
        raise FormatError("there are no subsets")
    first_line, first_words = rows[0]
    if len(rows) > 1 and _is_title(first_words, labels):
        warn(first_line, f"skipped {quoted(' '.join(first_words))} as a title")
        del rows[0]

    subsets = []
    for number, words in rows:
        names = [word if word in labels else _as_integer_text(word) for word in words]
        with in_line(number):
            subsets.append(_look_up(names, labels, graph))

    last_line, last_words = rows[-1]
    last = last_words[-1]
    if text.endswith(last) and any(name != last and name.startswith(last) for name in labels):
        warn(last_line, f"there is no line end, so the last vertex, {last}, may be cut short")
    return subsets


def _split_line(line: str, number: int, labels: _LabelsByName) -> list[str]:
    """Return the names of the vertices in a line."""
    if line.startswith("sep="):  # This line tells a spreadsheet the delimiter.
        return []
    # Names may have blanks in them, where something else parts the cells.
    for delimiter in ",;\t":
        cells = [cell.strip() for cell in line.split(delimiter) if cell.strip()]
        if all(cell in labels for cell in cells):
            return cells
    if line[0] == "#" or _ERROR_IN_CELL.search(line):
        raise at(number, f"{quoted(line)} has a spreadsheet's error in place of a vertex")
    words = _words_of_one_subset(line, number)
    # A spreadsheet quotes a whole subset that was typed into one cell.
    if len(words) == 1 and _SEVERAL_NUMBERS.fullmatch(words[0]):
        return _NUMBER.findall(words[0])
    if _BLANKS_AND_SEMICOLONS.search(line.partition("#")[0]):
        raise at(number, "blanks and semicolons both part vertices: write one subset a line")
    return words


def _words_of_one_subset(line: str, number: int) -> list[str]:
    """Return the words of a line without their quotes. No word may follow a closing bracket."""
    words: list[str] = []
    has_opened = False
    has_closed = False
    for double_quoted, single_quoted, unquoted, character in _TOKEN.findall(line):
        word = (double_quoted or single_quoted or unquoted).strip()
        if word:
            if has_closed:
                raise at(number, "a vertex follows a closing bracket: write one subset a line")
            words.append(word)
        elif character in ("(", "[", "{"):
            has_opened = True
        elif character in (")", "]", "}"):
            has_closed = True
    if has_opened and not has_closed:
        raise at(number, "a bracket is not closed: write one subset a line")
    return words


def _is_title(words: list[str], labels: _LabelsByName) -> bool:
    """Tell whether a line consists mostly of words that are neither numbers nor vertices."""
    names = [word for word in words if not is_number(word)]
    has_mostly_names = 2 * len(names) >= len(words) and not is_number(words[0])
    return has_mostly_names and not any(name in labels for name in names)


def _as_integer_text(word: str) -> str:
    """Return "3" for "3.0" or "3.000e+00", as numeric programs write it, and else the word."""
    number = as_count(word)
    return word if number is None else str(number)


def _look_up(names: list[str], labels: _LabelsByName, graph: Graph) -> Subset:
    """Return the subset of the vertices with these names."""
    if not names:
        raise InputError("a subset is empty")
    for name in names:
        if name not in labels:
            raise _unknown_vertex(name, graph)
    subset = tuple(labels[name] for name in names)
    graph.positions(subset)  # This refuses a repeated vertex.
    return subset


def _unknown_vertex(name: str, graph: Graph) -> InputError:
    where = "out of range for" if is_number(name) else "not in"
    shown = name if is_number(name) and len(name) < 40 else quoted(name.strip('"'))
    message = f"vertex {shown} is {where} the graph"
    if graph.labels:
        message += f", whose vertices are {graph.labels[0]!r} to {graph.labels[-1]!r}"
    return InputError(message)
