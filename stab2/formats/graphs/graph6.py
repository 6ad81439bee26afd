"""Files of graph6 and sparse6 strings, one graph a line."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from stab2.errors import InputError, TooLargeError
from stab2.formats.text import in_line, numbered_lines, quoted, warn
from stab2.graphs.graph import Graph
from stab2.graphs.graph6 import from_graph6
from stab2.runtime.warning_filter import warnings_filtered

_STRING = re.compile(r"(>>\w+6<<)?[:;&]?[?-~]+|>>\w+6<<")
_SAMPLE_LINES = 50  # enough to outvote a title and some damage


def is_graph6_line(line: str) -> bool:
    """Tell whether a stripped line has the alphabet of graph6."""
    return _STRING.fullmatch(line) is not None


def is_graph6(text: str) -> bool:
    """Tell whether half of the first lines, or more, have the alphabet of graph6."""
    lines = (line for _, line in numbered_lines(text) if line[0] != "#")
    sample = list(islice(lines, _SAMPLE_LINES))
    if sample and re.match(r">>\w+6<<", sample[0]):
        return True
    hits = sum(map(is_graph6_line, sample))
    # A word above a single line of data is a title, and no graph.
    return 2 * hits >= len(sample) > 0 and (hits > 1 or is_graph6_line(sample[-1]))


def has_a_graph(text: str) -> bool:
    """Tell whether one of the first lines is a graph. Words have the alphabet of graph6 too."""
    for _, line in islice(numbered_lines(text), _SAMPLE_LINES):
        with suppress(InputError, TooLargeError), warnings_filtered("ignore"):
            from_graph6(line)
            return True
    return False


def graph6_records(
    lines: Iterable[str],
) -> Iterator[tuple[int, Graph | InputError | TooLargeError]]:
    """Yield the number of each line with its graph, or with what is wrong with it."""
    at_start = True
    for number, whole_line in enumerate(lines, 1):
        line = whole_line.strip()
        if not line or line[0] == "#" or re.fullmatch(r">>\w+6<<", line):
            continue
        is_first, at_start = at_start, False
        if is_first and re.match(r"[^\W\d_]{2}\w*[:,]?\s+\S", line):
            continue  # a title
        try:
            with in_line(number):
                graph = from_graph6(line)
        except (InputError, TooLargeError) as error:
            if is_first and re.fullmatch(r"[A-Z][a-z]{4,}", line):
                warn(number, f"skipped {quoted(line)} as a title")
            else:
                yield number, error
            continue
        if ":" in line and not whole_line.endswith("\n"):
            warn(number, "there is no line end, so the sparse6 string may be cut short")
        yield number, graph
