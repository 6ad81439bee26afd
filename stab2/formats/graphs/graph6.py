"""Files of graph6 and sparse6 strings, with one graph in each line."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from stab2.errors import InputError, TooLargeError
from stab2.formats.text import in_line, numbered_lines, quoted, warn
from stab2.graphs.graph import Graph
from stab2.graphs.graph6 import from_graph6
from stab2.runtime.warning_filter import warnings_filtered

# This many lines are examined, which are enough to outnumber a title and some damage.
_SAMPLE_LINES = 50

# nauty's optional header, such as >>graph6<< or >>sparse6<<.
_HEADER = re.compile(r">>\w+6<<")
# A line in the alphabet of graph6, such as HCpdQj{ or :Fa@x^.
_GRAPH6_LINE = re.compile(
    rf"""
      ({_HEADER.pattern})?
      [:;&]?                # the mark of sparse6, incremental sparse6 or digraph6
      [?-~]+
    | {_HEADER.pattern}     # or the header alone
    """,
    re.VERBOSE,
)
# A title of several words, such as "Cubic graphs". A graph6 string has no blanks.
_TITLE = re.compile(r"[^\W\d_]{2}\w*[:,]?\s+\S")
# A capitalised word, such as "Petersen". It has the alphabet of graph6, but may be a title.
_ONE_WORD_TITLE = re.compile(r"[A-Z][a-z]{4,}")


def is_graph6_line(line: str) -> bool:
    """Tell whether a stripped line has the alphabet of graph6."""
    return _GRAPH6_LINE.fullmatch(line) is not None


def is_graph6(text: str) -> bool:
    """Tell whether there is a header, or half of the first lines have graph6's alphabet."""
    lines = (line for _, line in numbered_lines(text) if line[0] != "#")
    sample = list(islice(lines, _SAMPLE_LINES))
    if not sample:
        return False
    if _HEADER.match(sample[0]):
        return True
    hits = sum(map(is_graph6_line, sample))
    # A single word above a line of other data is a title, and not a graph.
    return 2 * hits >= len(sample) and (hits > 1 or is_graph6_line(sample[-1]))


def has_a_graph(text: str) -> bool:
    """Tell whether one of the first lines is a graph. Mere words have graph6's alphabet too."""
    for _, line in islice(numbered_lines(text), _SAMPLE_LINES):
        with suppress(InputError, TooLargeError), warnings_filtered("ignore"):
            from_graph6(line)
            return True
    return False


def graph6_records(
    lines: Iterable[str],
) -> Iterator[tuple[int, Graph | InputError | TooLargeError]]:
    """Yield the number of each line with its graph or its error. The lines have their line ends."""
    is_at_start = True
    for number, whole_line in enumerate(lines, 1):
        line = whole_line.strip()
        if not line or line[0] == "#" or _HEADER.fullmatch(line):
            continue
        may_be_title = is_at_start
        is_at_start = False
        if may_be_title and _TITLE.match(line):
            continue
        try:
            with in_line(number):
                graph = from_graph6(line)
        except (InputError, TooLargeError) as error:
            if may_be_title and _ONE_WORD_TITLE.fullmatch(line):
                warn(number, f"skipped {quoted(line)} as a title")
            else:
                yield number, error
            continue
        # Unlike graph6, a sparse6 string has no fixed length, and stays valid if it loses its end.
        if ":" in line and not whole_line.endswith("\n"):
            warn(number, "there is no line end, so the sparse6 string may be cut short")
        yield number, graph
