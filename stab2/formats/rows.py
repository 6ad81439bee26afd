"""A table as a list of rows, in which a long run of like lines may stand as one."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.formats.numerals import is_count, is_number

# Titles, sizes and delimiters are told from the lines at the ends, so those stay rows.
_KEPT_ABOVE, _KEPT_BELOW, _SHORTEST_RUN = 6, 26, 20
# So many characters become words at a time, which then stay in the processor's cache.
_BLOCK = 2**15

_VERTEX, _NAME = r"(?:0|[1-9][0-9]{0,14}+)", r"[A-Za-z][\w.:/-]{0,31}+"
# Between commas or semicolons, a name may go on after a blank.
_PHRASE = rf"{_NAME}(?: \w[\w.:/-]{{0,15}}+){{0,3}}+"
_WEIGHT = r"-?[0-9]{1,15}+(?:\.[0-9]{1,20}+)?+(?:[eE][+-]?[0-9]{1,2}+)?+"
_DATA = r' \{(?:\'[^\n{}#%/"]*+)?\}'  # networkx's
_EDGE = re.compile(
    rf'^[ \t]*+(?P<quote>"?)(?P<u>{_VERTEX}|{_NAME}|{_PHRASE})(?P=quote)'
    rf"(?P<first>[ \t]++|[,;] ?)(?P=quote)(?P<v>{_VERTEX}|{_NAME}|{_PHRASE})(?P=quote)"
    rf"(?:(?P<second>[ \t]++|(?P=first)){_WEIGHT}|(?P<data>{_DATA}))?[ \t]*+$",
    re.MULTILINE,
)


class Row(NamedTuple):
    """The cells of a line, and the line's number."""

    line: int
    cells: tuple[str, ...]

    def is_prose(self) -> bool:
        """Tell whether the row starts with a word, or reads like "5 vertices, 6 edges"."""
        words = (cell for cell in self.cells if re.fullmatch(r"[^\W\d_]{4,}[,.:]?", cell))
        return not is_number(self.cells[0]) or len(set(words)) > 1

    def is_counts(self) -> bool:
        """Tell whether every cell is a plain non-negative integer."""
        return all(map(is_count, self.cells))

    def mentions(self, name: str, width: int | None = None) -> bool:
        """Tell whether one of the first ``width`` cells is ``name``."""
        return name in self.cells[:width]

    def select(self, columns: Sequence[int]) -> "list[Row]":
        """Return what is left with the given columns alone."""
        return [
            Row(self.line, tuple(self.cells[i] for i in columns if i < len(self.cells)) or ("",))
        ]


class Run(Row):
    """Consecutive lines that are edges of one shape. Its ``line`` and ``cells`` are the first's.

    Both ends are plain numbers, or both are plain names, and a third cell is a number. So what
    holds for the shape of the first line holds for all.
    """

    text: str
    size: int
    _width: int
    _columns: Sequence[int]

    @classmethod
    def of(cls, line: int, text: str, columns: Sequence[int] | None = None) -> "Run":
        """Return the run whose lines have blanks between cells, and zero bytes within them."""
        first = text[: text.index("\n")].split()
        columns = range(len(first)) if columns is None else columns
        run = cls(line, tuple(first[i].replace("\0", " ") for i in columns))
        run.text, run.size, run._width, run._columns = text, text.count("\n"), len(first), columns
        return run

    @cached_property
    def is_whole(self) -> bool:
        """Whether all cells are plain non-negative integers."""
        return self.text.lstrip()[0].isdigit() and not any(mark in self.text for mark in ".eE-")

    @cached_property
    def numbers(self) -> NDArray[Any]:
        """The cells of a run of numbers; as floats, which hold any vertex, unless it `is_whole`."""
        values = np.fromstring(self.text, dtype=np.int64 if self.is_whole else float, sep=" ")
        return values.reshape(self.size, self._width)[:, self._columns]

    def words(self, width: int | None = None) -> Iterator[str]:
        """Yield the first ``width`` cells of one line after another."""
        for block in self._blocks():
            words = np.array(block.split(), dtype=object).reshape(-1, self._width)
            yield from (word.replace("\0", " ") for word in words[:, self._columns[:width]].flat)

    def named_ends(self) -> tuple[list[str], NDArray[np.intp]]:
        """Return the names in the order of their appearance, and each edge as two of these.

        They are sorted as bytes, since a dictionary of millions misses the cache at every word.
        """
        blocks = (
            np.array(block.encode().split()).reshape(-1, self._width) for block in self._blocks()
        )
        words = np.concatenate([block[:, self._columns[:2]] for block in blocks]).ravel()
        keys = (
            words.astype(f"S{-(-words.itemsize // 8) * 8}").view(np.uint64).reshape(len(words), -1)
        )
        ranking = np.argsort(keys[:, 0]) if keys.shape[1] == 1 else np.lexsort(keys.T)
        is_new = np.append(True, np.diff(keys[ranking], axis=0).any(axis=1))
        firsts = np.minimum.reduceat(ranking, np.flatnonzero(is_new))
        ends = np.empty_like(ranking)
        ends[ranking] = np.argsort(np.argsort(firsts))[np.cumsum(is_new) - 1]
        names = [word.decode().replace("\0", " ") for word in words[np.sort(firsts)].tolist()]
        return names, ends.reshape(-1, 2)

    def rows(self) -> Iterator[Row]:
        """Yield the lines one by one."""
        lines = zip(*[self.words()] * len(self.cells), strict=True)
        return (Row(*row) for row in enumerate(lines, self.line))

    def mentions(self, name: str, width: int | None = None) -> bool:
        """Tell whether one of the first ``width`` cells of any line is ``name``."""
        ending = re.escape(name.replace(" ", "\0")) + r"\s"
        return re.search(ending, self.text) is not None and name in self.words(width)

    def select(self, columns: Sequence[int]) -> list[Row]:
        """Return what is left with the given columns alone."""
        if max(columns) < len(self.cells) and (max(columns) < 2 or self.is_whole):
            return [Run.of(self.line, self.text, [self._columns[i] for i in columns])]
        return [part for row in self.rows() for part in row.select(columns)]

    def _blocks(self) -> Iterator[str]:
        start = 0
        while start < len(self.text):
            stop = self.text.find("\n", start + _BLOCK) + 1 or len(self.text)
            yield self.text[start:stop]
            start = stop


def count_lines(rows: Iterable[Row]) -> int:
    """Return the number of lines that the rows stand for."""
    return sum(row.size if isinstance(row, Run) else 1 for row in rows)


def spelled_out(rows: Iterable[Row]) -> list[Row]:
    """Return a row for every line."""
    return [line for row in rows for line in (row.rows() if isinstance(row, Run) else (row,))]


def fold_runs(text: str) -> tuple[list[tuple[int, str]], dict[int, Run]]:
    """Cut all but the first line of each run out of a text.

    Return the pieces that are left, each with the number of its first line, and the runs by line.
    """
    pieces, runs, done, line = [], {}, 0, 1
    sample = _EDGE.search(text, len(text) // 2, len(text) // 2 + 10_000)
    if sample and sample["u"].isdigit() == sample["v"].isdigit():
        for match in re.finditer(rf"^(?:{_shape(sample)}\n)++", text, re.MULTILINE):
            start, stop = match.span()
            if text.count("\n", start, stop) < _KEPT_ABOVE + _SHORTEST_RUN + _KEPT_BELOW:
                continue
            for _ in range(_KEPT_ABOVE):
                start = text.index("\n", start) + 1
            for _ in range(_KEPT_BELOW):
                stop = text.rindex("\n", start, stop - 1) + 1
            pieces.append((line, text[done : text.index("\n", start)]))
            line += text.count("\n", done, start)
            runs[line] = Run.of(line, _plain(text[start:stop], sample))
            done, line = stop, line + runs[line].size
    return [*pieces, (line, text[done:])], runs


def _shape(sample: re.Match[str]) -> str:
    """Return the pattern of the lines that are like this one."""
    is_numbered, quote = sample["u"].isdigit(), sample["quote"]
    end = quote + (_VERTEX if is_numbered else _PHRASE if _has_phrases(sample) else _NAME) + quote
    # Any blanks part plain numbers, but between names only the table's delimiter does.
    is_free = is_numbered and sample["first"].isspace() and not sample["data"] and not quote
    first, second = (
        r"[ \t]++" if is_free else re.escape(sample[gap] or "") for gap in ("first", "second")
    )
    rest = second + _WEIGHT if sample["second"] else _DATA if sample["data"] else ""
    margin = "" if _has_phrases(sample) else r"[ \t]*+"
    return f"{margin}{end}{first}{end}{rest}{margin}"


def _has_phrases(sample: re.Match[str]) -> bool:
    """Tell whether the lines are names in a table that no blank parts."""
    gaps = sample["first"] + (sample["second"] or "")
    has_blank = " " in sample["u"] + sample["v"]
    return has_blank and not sample["data"] and set(gaps) in ({","}, {";"})


def _plain(lines: str, sample: re.Match[str]) -> str:
    """Return lines like the sample as `Run.of` takes them."""
    if sample["data"]:
        lines = re.sub(_DATA, " 1", lines)
    if _has_phrases(sample):
        lines = lines.replace(" ", "\0")
    return lines.replace(",", " ").replace(";", " ").replace('"', "")
