"""The .qubo files of qbsolv.

The program line gives a topology, the number of variables, and the numbers of entries on and off
the diagonal. Variables are numbered from 0, and every entry counts once::

    c A comment
    p qubo 0 2 1 1
    0 0 -2
    0 1 3
"""

import re

import numpy as np

from stab2.errors import FormatError
from stab2.formats.cells import split_rows
from stab2.formats.numerals import count
from stab2.formats.qubo.comments import without_letter_comments
from stab2.formats.qubo.conventions import Conventions, Request, Variables, model_of
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.qubo.triples import (
    check_count,
    check_number_of_variables,
    check_range,
    triples_in,
    warn_if_cut_short,
    warn_of_titles,
)
from stab2.formats.text import at, line_of, quoted, warn

_CONVENTIONS = Conventions(
    "qbsolv triples",
    counting="once",
    on_repeats="qbsolv keeps only the last",
    other_sense="qbsolv minimises",
)
# The program line, such as "p qubo 0 5 5 8".
_PROGRAM_LINE = re.compile(r"^[ \t]*+p[ \t,;]++qubo\b(?P<fields>.*+)", re.MULTILINE | re.IGNORECASE)
# The two spellings of the only topology that qbsolv knows.
_TOPOLOGIES = ("0", "unconstrained")


def is_qbsolv(text: str) -> bool:
    """Tell whether a text has qbsolv's program line."""
    return _PROGRAM_LINE.search(text) is not None


def read_qbsolv(text: str, request: Request) -> ModelFile:
    """Return the model in a file of qbsolv."""
    text = without_letter_comments(text)
    program_line = _PROGRAM_LINE.search(text)
    if program_line is None:
        raise FormatError("there is no program line, such as 'p qubo 0 5 5 8'")
    line = line_of(text, program_line.start())
    n, diagonal_count, coupler_count = _sizes(program_line["fields"], line)
    warn_of_titles(split_rows(text[: program_line.start()]))

    # The line ends stand in for the top of the file, so that the rows keep their numbers.
    body = "\n" * (line - 1) + text[program_line.end() :]
    triples = triples_in(split_rows(body, fold=True))
    indices = triples.indices()
    check_range(triples, indices, range(n))
    rows, columns = indices.T
    check_count(diagonal_count, int(np.sum(rows == columns)), line, of="entries on the diagonal")
    check_count(coupler_count, int(np.sum(rows != columns)), line, of="couplers")
    if (rows > columns).any():
        first_line = int(triples.lines[rows > columns][0])
        warn(first_line, "qbsolv refuses entries below the diagonal, but here they count as well")
    warn_if_cut_short(triples, text)
    return model_of(triples, Variables(range(n), indices), _CONVENTIONS, request)


def _sizes(fields: str, line: int) -> list[int]:
    """Return the three numbers that end the program line."""
    match re.findall(r"[^\s,;]++", fields.partition("#")[0]):
        case [topology, _, _, _] as words:
            if topology.lower() not in _TOPOLOGIES:
                raise at(line, f"the topology must be 0 or unconstrained, not {quoted(topology)}")
            sizes = [count(word, line) for word in words[1:]]
            check_number_of_variables(sizes[0], line)
            return sizes
    raise at(line, "the program line must be 'p qubo 0 VARIABLES DIAGONAL_ENTRIES COUPLERS'")
