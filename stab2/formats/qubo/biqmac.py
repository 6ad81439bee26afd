"""Triples below a size line: the files of Biq Mac, MQLib, OR-Library and QOBLIB.

The size line gives the number of variables and that of the triples. These are one triangle of a
symmetric matrix, so an entry off the diagonal counts twice::

    3 2
    1 1 -2
    1 3 5

OR-Library starts with the number of instances, and then lists each in this way.
"""

import re
from dataclasses import replace
from itertools import pairwise, takewhile

from stab2.errors import FormatError
from stab2.formats.cells import split_rows
from stab2.formats.numerals import as_count
from stab2.formats.qubo.comments import without_letter_comments
from stab2.formats.qubo.conventions import Conventions, Request, Variables, model_of
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.qubo.triples import (
    Triples,
    check_count,
    check_number_of_variables,
    check_range,
    triples_in,
    warn_if_cut_short,
    warn_of_titles,
)
from stab2.formats.rows import Row, count_lines
from stab2.formats.text import at, quoted, warn
from stab2.runtime.arrays import Integers

_CONVENTIONS = {
    "biqmac": Conventions(
        "Biq Mac or MQLib triples",
        counting="twice",
        on_repeats="on the diagonal MQLib keeps only the last",
        other_sense="Biq Mac's instances are meant to be minimised",
    ),
    "qs": Conventions(
        "QOBLIB triples",
        counting="twice",
        other_sense="QOBLIB's instances are meant to be minimised",
    ),
    "orlib": Conventions("OR-Library triples", counting="twice"),
}
# More lines of words than this are not titles, but triples with names.
_MOST_TITLES = 5
# The letter that Zimpl can put before the size line, as in "p 5 13".
_SIZE_LINE_MARK = re.compile(r"^p (?=[0-9]++ [0-9]++$)", re.MULTILINE)


def read_biqmac(text: str, request: Request) -> ModelFile:
    """Return the model in a file of Biq Mac, MQLib or QOBLIB."""
    titles, rows = titles_and_rows(text)
    warn_of_titles(titles)
    return _instance(rows, text, request)


def read_orlib(text: str, request: Request) -> list[ModelFile]:
    """Return the models in a file of OR-Library, or the one that the user has selected."""
    titles, rows = titles_and_rows(text)
    warn_of_titles(titles)
    instances = _split_into_instances(rows)
    numbers = range(1, len(instances) + 1)
    if request.choice.selection is not None:
        selected = int(request.choice.selection)
        if selected not in numbers:
            cause = f"there is no instance {selected}: they are numbered from 1 to {numbers[-1]}"
            raise FormatError(cause)
        numbers = range(selected, selected + 1)

    files = []
    for number in numbers:
        # Only the last instance ends where the text does.
        ending = text if number == len(instances) else ""
        file = _instance(instances[number - 1], ending, request)
        files.append(replace(file, instance=number) if len(instances) > 1 else file)
    return files


def titles_and_rows(text: str) -> tuple[list[Row], list[Row]]:
    """Return the lines of words at the top of a file, and the rows below them."""
    plain_text = _SIZE_LINE_MARK.sub("", without_letter_comments(text), count=1)
    rows = split_rows(plain_text, fold=True)
    titles = list(takewhile(Row.is_prose, rows[:_MOST_TITLES]))
    return titles, rows[len(titles) :]


def counts_in(row: Row) -> list[int]:
    """Return the cells of a row if all are whole numbers, and otherwise nothing."""
    numbers = [number for number in map(as_count, row.cells) if number is not None]
    return numbers if len(numbers) == len(row.cells) else []


def _split_into_instances(rows: list[Row]) -> list[list[Row]]:
    """Return the rows of each instance, from its size line on."""
    [declared] = _first_counts(rows, 1, "the number of instances")
    if declared == 0:
        raise at(rows[0].line, "there must be at least one instance")
    starts = [k for k, row in enumerate(rows) if k == 1 or len(row.cells) == 2]
    instances = [rows[start:stop] for start, stop in pairwise([*starts, len(rows)])]
    # A triple that has lost a cell would pass for a size line, so every instance is checked.
    for instance in instances:
        _, m = _sizes(instance)
        check_count(m, count_lines(instance[1:]), instance[0].line)
    check_count(declared, len(instances), rows[0].line, of="instances")
    return instances


def _instance(rows: list[Row], text: str, request: Request) -> ModelFile:
    """Return the model of a size line and the triples below it."""
    n, m = _sizes(rows)
    triples = triples_in(rows[1:])
    check_count(m, len(triples.values), rows[0].line)
    indices = triples.indices()
    first = _first_index(triples, indices, n, request)
    labels = range(first, first + n)
    check_range(triples, indices, labels)
    warn_if_cut_short(triples, text)
    variables = Variables(labels, indices - first)
    return model_of(triples, variables, _CONVENTIONS[request.choice.name], request)


def _sizes(rows: list[Row]) -> tuple[int, int]:
    """Return the number of variables and that of entries, from the first row."""
    n, m = _first_counts(rows, 2, "the numbers of variables and of entries")
    check_number_of_variables(n, rows[0].line)
    return n, m


def _first_counts(rows: list[Row], expected: int, meaning: str) -> list[int]:
    if not rows:
        raise FormatError(f"there is no line with {meaning}")
    counts = counts_in(rows[0])
    if len(counts) != expected:
        found = quoted(" ".join(rows[0].cells))
        raise at(rows[0].line, f"this line should have {meaning}, not {found}")
    return counts


def _first_index(triples: Triples, indices: Integers, n: int, request: Request) -> int:
    """Return the number of the first variable: 1, unless the triples fit only from 0."""
    if request.choice.first_index is not None:
        return request.choice.first_index
    has_zero = (indices == 0).any(axis=1)
    if request.choice.name == "orlib" or not has_zero.any() or indices.max() >= n:
        return 1
    warn(
        int(triples.lines[has_zero][0]),
        "this format numbers the variables from 1, but here they are taken from 0; the file may "
        f"have other conventions too, and --input-format {request.choice.name}:0 confirms these",
    )
    return 0
