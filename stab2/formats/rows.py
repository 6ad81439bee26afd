"""A table as a list of rows, in which many similar lines may be folded into one `Run`.

An edge list may have millions of lines, and an object for each is slow. But the heuristics that
recognise a table mostly ask about the shape of a line: how many cells it has, and whether they are
numbers. So `fold_runs` replaces consecutive lines of one shape by a `Run`, which answers such
questions like its first line, and converts all its lines at once with numpy. `unfolded` turns the
runs back into rows.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.formats.numerals import is_count, is_number
from stab2.formats.settings import DEFAULT_SETTINGS, ReaderSettings

# This many lines above a run remain rows, because titles and sizes are sought in the first five.
_LINES_KEPT_ABOVE = 6
# This many lines below a run remain rows, because the delimiter is inferred from the last 25.
_LINES_KEPT_BELOW = 26
# A run is split into words in blocks of this many characters, which stay in the processor's cache.
_BLOCK_CHARACTERS = 2**15

# A word of four letters or more, such as "vertices,".
_LONG_WORD = re.compile(r"[^\W\d_]{4,}[,.:]?")

# The parts of a line that can be folded. They are strict, so that nothing in a run needs a check.
# A vertex number such as 17, without leading zeros, and small enough to be exact as a float.
_VERTEX_NUMBER = r"(?:0|[1-9][0-9]{0,14}+)"
# A name without blanks, such as v17 or HLA-B.
_NAME = r"[A-Za-z][\w.:/-]{0,31}+"
# A name of up to four words, such as New York. It can stand between commas or semicolons.
_PHRASE = rf"{_NAME}(?:[ ]\w[\w.:/-]{{0,15}}+){{0,3}}+"
# A weight such as 3, -0.5 or 1.5e-03.
_WEIGHT = r"-?[0-9]{1,15}+(?:\.[0-9]{1,20}+)?+(?:[eE][+-]?[0-9]{1,2}+)?+"
# A blank and the dictionary that networkx writes after an edge, such as {} or {'weight': 3}.
_EDGE_DATA = r'[ ]\{(?:\'[^\n{}#%/"]*+)?\}'

# A line that can be folded, such as 1 2, or "a";"b";0.5, or 1 2 {'weight': 3}.
_EDGE = re.compile(
    rf"""
    ^ [ \t]*+
    (?P<quote> "? ) (?P<u> {_VERTEX_NUMBER} | {_NAME} | {_PHRASE} ) (?P=quote)
    (?P<first_gap> [ \t]++ | [,;][ ]? )
    (?P=quote) (?P<v> {_VERTEX_NUMBER} | {_NAME} | {_PHRASE} ) (?P=quote)
    (?: (?P<second_gap> [ \t]++ | (?P=first_gap) ) {_WEIGHT}
      | (?P<data> {_EDGE_DATA} )
    )?
    [ \t]*+ $
    """,
    re.VERBOSE | re.MULTILINE,
)


class Row(NamedTuple):
    """The number of a line, and its cells. There is at least one cell."""

    line: int
    cells: tuple[str, ...]

    def is_prose(self) -> bool:
        """Tell whether the row starts with a word, or reads like "5 vertices, 6 edges"."""
        if not is_number(self.cells[0]):
            return True
        long_words = set(filter(_LONG_WORD.fullmatch, self.cells))
        return len(long_words) > 1

    def is_counts(self) -> bool:
        """Tell whether every cell is a plain non-negative integer."""
        return all(map(is_count, self.cells))

    def mentions(self, name: str, width: int | None = None) -> bool:
        """Tell whether one of the first ``width`` cells is ``name``. By default all count."""
        return name in self.cells[:width]

    def select(self, columns: Sequence[int]) -> "list[Row]":
        """Return the row with the given columns alone. It is a list, as a `Run` may fall apart."""
        cells = tuple(self.cells[i] for i in columns if i < len(self.cells))
        return [Row(self.line, cells or ("",))]


class Run(Row):
    """Consecutive lines that are edges of one shape. ``line`` and ``cells`` are those of the first.

    The two ends are plain numbers in all lines, or plain names in all lines, and a third cell is a
    number. So whatever holds for the shape of the first line holds for all.
    """

    #: The lines, with blanks between the cells. A blank within a name is stored as a zero byte.
    text: str
    #: The number of lines.
    size: int
    #: The number of cells in each line of the text.
    _text_width: int
    #: The columns of the text that are the cells of this run.
    _columns: Sequence[int]

    @classmethod
    def of(cls, line: int, text: str, columns: Sequence[int] | None = None) -> "Run":
        """Return the run of a ``text`` that starts at ``line``, by default with all its columns."""
        first_words = text[: text.index("\n")].split()
        if columns is None:
            columns = range(len(first_words))
        run = cls(line, tuple(first_words[i].replace("\0", " ") for i in columns))
        run.text = text
        run.size = text.count("\n")
        run._text_width = len(first_words)
        run._columns = columns
        return run

    @cached_property
    def has_only_counts(self) -> bool:
        """Whether all cells of all lines are plain non-negative integers."""
        is_numbered = self.text.lstrip()[0].isdigit()
        return is_numbered and not any(mark in self.text for mark in ".eE-")

    @cached_property
    def numbers(self) -> NDArray[Any]:
        """The cells of a run without names, with a row for each line.

        They are integers if the run `has_only_counts`. Otherwise they are floats, in which the
        vertex numbers are still exact.
        """
        values = np.fromstring(
            self.text, dtype=np.int64 if self.has_only_counts else float, sep=" "
        )
        return values.reshape(self.size, self._text_width)[:, self._columns]

    def words(self, width: int | None = None) -> Iterator[str]:
        """Yield the first ``width`` cells of one line after another."""
        columns = self._columns[:width]
        for block in self._blocks():
            table = np.array(block.split(), dtype=object).reshape(-1, self._text_width)
            yield from (word.replace("\0", " ") for word in table[:, columns].flat)

    def named_ends(self) -> tuple[list[str], NDArray[np.intp]]:
        """Return the names in the order of their appearance, and each edge as two indices of these.

        Equal names are found by sorting, since a dictionary of millions of names would miss the
        processor's cache at every word.
        """
        tables = (
            np.array(block.encode().split()).reshape(-1, self._text_width)
            for block in self._blocks()
        )
        words = np.concatenate([table[:, self._columns[:2]] for table in tables]).ravel()
        order, starts_group = _sort_into_groups(words)

        # Number the groups of equal words by the position at which each first occurs.
        first_positions = np.minimum.reduceat(order, np.flatnonzero(starts_group))
        index_of_group = np.argsort(np.argsort(first_positions))
        ends = np.empty_like(order)
        ends[order] = index_of_group[np.cumsum(starts_group) - 1]

        distinct_words = words[np.sort(first_positions)].tolist()
        names = [word.decode().replace("\0", " ") for word in distinct_words]
        return names, ends.reshape(-1, 2)

    def rows(self) -> Iterator[Row]:
        """Yield the lines one by one."""
        # The same iterator stands in every column, so `zip` takes one line's words at a time.
        words = self.words()
        lines = zip(*(words for _ in self.cells), strict=True)
        return (Row(line, cells) for line, cells in enumerate(lines, self.line))

    def mentions(self, name: str, width: int | None = None) -> bool:
        """Tell whether one of the first ``width`` cells of any line is ``name``."""
        # Searching the text is fast, and mostly shows that no cell even ends in the name.
        name_and_blank = re.escape(name.replace(" ", "\0")) + r"\s"
        if re.search(name_and_blank, self.text) is None:
            return False
        return name in self.words(width)

    def select(self, columns: Sequence[int]) -> list[Row]:
        """Return the lines with the given columns alone, as one run if they still form one."""
        # The third column can only become an end of the edges if it holds vertex numbers.
        if max(columns) < len(self.cells) and (max(columns) < 2 or self.has_only_counts):
            return [Run.of(self.line, self.text, [self._columns[i] for i in columns])]
        return [selected for row in self.rows() for selected in row.select(columns)]

    def _blocks(self) -> Iterator[str]:
        """Yield the text in blocks of whole lines."""
        start = 0
        while start < len(self.text):
            line_end = self.text.find("\n", start + _BLOCK_CHARACTERS)
            stop = line_end + 1 if line_end >= 0 else len(self.text)
            yield self.text[start:stop]
            start = stop


def _sort_into_groups(words: NDArray[np.bytes_]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return an order that puts equal words together, and which places in it start a new word."""
    # Integers sort faster than strings, so each word is padded and viewed as 64-bit integers.
    integers_per_word = (words.itemsize + 7) // 8
    keys = words.astype(f"S{8 * integers_per_word}").view(np.uint64).reshape(len(words), -1)
    order = np.argsort(keys[:, 0]) if integers_per_word == 1 else np.lexsort(keys.T)
    differs_from_previous = np.diff(keys[order], axis=0).any(axis=1)
    return order, np.append(True, differs_from_previous)


def count_lines(rows: Iterable[Row]) -> int:
    """Return the number of lines that the rows stand for."""
    return sum(row.size if isinstance(row, Run) else 1 for row in rows)


def unfolded(rows: Iterable[Row]) -> list[Row]:
    """Return the rows, with each run replaced by a row for each of its lines."""
    result: list[Row] = []
    for row in rows:
        if isinstance(row, Run):
            result.extend(row.rows())
        else:
            result.append(row)
    return result


def fold_runs(
    text: str, settings: ReaderSettings = DEFAULT_SETTINGS
) -> tuple[list[tuple[int, str]], dict[int, Run]]:
    """Find the runs of a text, and cut all but the first line of each out of it.

    Return the pieces of text that remain, each with the number of its first line, and the runs by
    the numbers of their first lines.
    """
    middle = len(text) // 2
    sample = _EDGE.search(text, middle, middle + settings.sample_edge_characters)
    if sample is None or sample["u"].isdigit() != sample["v"].isdigit():
        return [(1, text)], {}

    pieces = []
    runs = {}
    piece_start = 0
    piece_line = 1
    for start, stop in _spans_of_runs(text, sample, settings.shortest_run_lines):
        end_of_first_line = text.index("\n", start)
        pieces.append((piece_line, text[piece_start:end_of_first_line]))
        run_line = piece_line + text.count("\n", piece_start, start)
        run = Run.of(run_line, _as_text_of_run(text[start:stop], sample))
        runs[run_line] = run
        piece_start = stop
        piece_line = run_line + run.size
    pieces.append((piece_line, text[piece_start:]))
    return pieces, runs


def _spans_of_runs(text: str, sample: re.Match[str], shortest: int) -> Iterator[tuple[int, int]]:
    """Yield the start and the end of each run of ``shortest`` or more lines like the sample."""
    similar_lines = re.compile(rf"^(?:{_pattern_of_lines_like(sample)}\n)++", re.MULTILINE)
    for match in similar_lines.finditer(text):
        start, stop = match.span()
        if text.count("\n", start, stop) < _LINES_KEPT_ABOVE + shortest + _LINES_KEPT_BELOW:
            continue
        for _ in range(_LINES_KEPT_ABOVE):
            start = text.index("\n", start) + 1
        for _ in range(_LINES_KEPT_BELOW):
            stop = text.rindex("\n", start, stop - 1) + 1
        yield start, stop


def _pattern_of_lines_like(sample: re.Match[str]) -> str:
    """Return the pattern of the lines that have the same shape as a match of `_EDGE`."""
    is_numbered = sample["u"].isdigit()
    quote = sample["quote"]
    if is_numbered:
        vertex = _VERTEX_NUMBER
    elif _has_phrases(sample):
        vertex = _PHRASE
    else:
        vertex = _NAME
    end = quote + vertex + quote

    # Any blanks separate plain numbers, but between names only the table's delimiter does.
    if is_numbered and sample["first_gap"].isspace() and not sample["data"] and not quote:
        first_gap = r"[ \t]++"
        second_gap = r"[ \t]++"
    else:
        first_gap = re.escape(sample["first_gap"])
        second_gap = re.escape(sample["second_gap"] or "")

    if sample["second_gap"]:
        after_ends = second_gap + _WEIGHT
    elif sample["data"]:
        after_ends = _EDGE_DATA
    else:
        after_ends = ""

    # Next to a phrase, a blank would become a part of the name.
    margin = "" if _has_phrases(sample) else r"[ \t]*+"
    return f"{margin}{end}{first_gap}{end}{after_ends}{margin}"


def _has_phrases(sample: re.Match[str]) -> bool:
    """Tell whether a line has names with blanks, and only commas or only semicolons between."""
    gaps = sample["first_gap"] + (sample["second_gap"] or "")
    has_blank = " " in sample["u"] + sample["v"]
    return has_blank and not sample["data"] and set(gaps) in ({","}, {";"})


def _as_text_of_run(lines: str, sample: re.Match[str]) -> str:
    """Convert lines that are like the sample to the form of `Run.text`."""
    if sample["data"]:
        lines = re.sub(_EDGE_DATA, " 1", lines)
    if _has_phrases(sample):
        lines = lines.replace(" ", "\0")
    return lines.replace(",", " ").replace(";", " ").replace('"', "")
