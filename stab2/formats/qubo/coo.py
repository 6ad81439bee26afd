"""Triples without a size line: dimod's COO format, and tables such as CSV.

Every entry counts once. The variables may have numbers or names, and a table may have a heading::

    i,j,value
    a,a,-1
    a,b,2
"""

import re
from itertools import takewhile
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from stab2.errors import FormatError
from stab2.formats.cells import split_rows
from stab2.formats.numerals import as_count, is_missing_value, is_number, with_decimal_point
from stab2.formats.qubo.conventions import Conventions, Request, Variables, model_of
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.qubo.triples import (
    WIDTH,
    Triples,
    check_number_of_variables,
    check_range,
    triples_in,
    warn_if_cut_short,
    warn_of_titles,
)
from stab2.formats.rows import Row, unfolded
from stab2.formats.text import at, head_of, line_of, quoted, warn
from stab2.graphs.names import column_of_values
from stab2.runtime.arrays import Integers

_DIMOD = Conventions(
    "dimod's COO triples", counting="once", adds_repeats=True, default_minimize=True
)
_TABLE = Conventions("a list of triples", counting="once")
# Without its comment on the vartype, a file of dimod looks like any other list of numbers.
_BARE_TABLE = _TABLE._replace(other_sense="dimod, which writes such files, minimises")

# What pandas writes above a series that has pairs for its index.
_HEADING_OF_SERIES = ("", "", "0")
# What pandas writes above three columns without names.
_HEADING_OF_NUMBERS = ("0", "1", "2")
# A line of comment, in which numpy's savetxt writes its heading.
_COMMENT = re.compile(r"^#(.*)", re.MULTILINE)


class Table(NamedTuple):
    """The parts of a table of triples."""

    titles: list[Row]
    heading: Row | None
    body: list[Row]

    def named_value_column(self) -> int | None:
        """Return the column of the values, if the heading shows which it is."""
        return None if self.heading is None else column_of_values(self.heading.cells)

    def has_empty_corner(self) -> bool:
        """Tell whether the heading is like ",a,b", below which the first column names the rows."""
        if self.heading is None:
            return False
        first, second, _ = self.heading.cells
        return first == "" and second != ""


def read_table(text: str, request: Request) -> ModelFile:
    """Return the model in a file of dimod, or in any other list of triples."""
    rows = split_rows(text, fold=True)
    options = request.choice.options
    table = _below_first_row(rows) if "header" in options else table_of(rows)
    if not table.body:
        raise FormatError("there are no entries")
    if table.heading is not None and table.has_empty_corner():
        cause = "a column without a heading names the rows, which leaves two columns for a triple"
        raise at(table.heading.line, cause)
    value_column = table.named_value_column()
    triples = triples_in(table.body, WIDTH - 1 if value_column is None else value_column)
    variables = _variables(triples, request.choice.first_index)

    warn_of_titles(table.titles)
    if table.heading is None:
        _warn_of_heading_in_comment(text)
        if "noheader" not in options:
            _warn_if_first_is_no_triple(triples, has_commas="0,1,2" in text)
    elif "noheader" in options:
        raise at(table.heading.line, "this line is no triple, though noheader says so")
    elif "header" not in options and variables.has_names:
        is_clear = value_column is not None or table.heading.cells[0] == ""
        if not is_clear:
            cause = "this line is skipped as a heading, since its value is no number"
            warn(table.heading.line, cause)
    warn_if_cut_short(triples, text)

    if request.choice.name == "coo":
        conventions = _DIMOD
    elif table.heading is None and not variables.has_names and "," not in text:
        conventions = _BARE_TABLE
    else:
        conventions = _TABLE
    return model_of(triples, variables, conventions, request)


def table_of(rows: list[Row]) -> Table:
    """Split the rows of a table into titles, a heading and the triples."""
    top = []
    for row in takewhile(_is_text, rows):
        top.append(row)
        if column_of_values(row.cells) is not None:
            break  # Any text below a clear heading is a damaged triple.
    body = rows[len(top) :]
    if top and _has_row_numbers(top[-1], body):
        return Table(top[:-1], _without_first_cell(top[-1]), list(map(_without_first_cell, body)))
    if top and len(top[-1].cells) == WIDTH:
        return Table(top[:-1], top[-1], body)
    return Table(top, None, body)


def _below_first_row(rows: list[Row]) -> Table:
    """Return the table whose heading is the first row, whatever that has."""
    if not rows or len(rows[0].cells) != WIDTH:
        return table_of(rows)  # There are titles, or a column of row numbers.
    heading, *rest_of_run = unfolded(rows[:1])
    return Table([], heading, [*rest_of_run, *rows[1:]])


def is_variable(word: str) -> bool:
    """Tell whether a cell can be a variable: a whole number, or a name."""
    if is_number(with_decimal_point(word)):
        return as_count(word) is not None
    return word != ""


def _is_text(row: Row) -> bool:
    """Tell whether a row is a title or a heading, and not a triple, which may be a damaged one."""
    if row.cells == _HEADING_OF_SERIES:
        return True
    last = row.cells[-1]
    has_value = is_number(with_decimal_point(last)) or is_missing_value(last)
    if len(row.cells) == WIDTH and has_value:
        return False
    return not is_number(with_decimal_point(row.cells[0])) or row.is_prose()


def _has_row_numbers(heading: Row, body: list[Row]) -> bool:
    """Tell whether the rows are numbered in a column without a name, as pandas and R write them."""
    if len(heading.cells) != WIDTH + 1 or heading.cells[0] != "":
        return False
    return all(len(row.cells) > 1 and as_count(row.cells[0]) is not None for row in body)


def _without_first_cell(row: Row) -> Row:
    return Row(row.line, row.cells[1:])


def _variables(triples: Triples, first_index: int | None) -> Variables:
    """Return the variables that occur, or all from ``first_index`` to the largest that occurs."""
    words = list(dict.fromkeys(triples.variables))
    if first_index is None and not all(is_number(word) or is_missing_value(word) for word in words):
        return _named_variables(triples, words)
    indices = triples.indices()
    if first_index is None:
        labels, places = np.unique(indices, return_inverse=True)
        return Variables(labels.tolist(), places.reshape(-1, 2))
    return _consecutive_variables(triples, indices, first_index)


def _consecutive_variables(triples: Triples, indices: Integers, first: int) -> Variables:
    last = max(first, int(indices.max()))
    line_of_last = int(triples.lines[indices.argmax() // 2])
    check_number_of_variables(last - first + 1, line_of_last)
    labels = range(first, last + 1)
    check_range(triples, indices, labels)
    return Variables(labels, indices - first)


def _named_variables(triples: Triples, names: list[str]) -> Variables:
    for name in names:
        if not is_variable(name):
            cause = f"{quoted(name)} is not the number of a variable" if name else "a cell is empty"
            raise at(triples.line_of_variable(name), cause)
    number = next(filter(is_number, names), None)
    if number is not None:
        word = next(name for name in names if not is_number(name))
        message = f"{quoted(word)} is taken as the name of a variable, and so is {quoted(number)}"
        warn(triples.line_of_variable(word), message)
    _warn_of_similar_names(triples, names)
    # As for a dict in Python, the order of the triples has no bearing on a certificate.
    labels = sorted(names)
    places = triples.pairs({name: position for position, name in enumerate(labels)})
    return Variables(labels, places, has_names=True)


def _warn_of_similar_names(triples: Triples, names: list[str]) -> None:
    """Warn of two names that differ only in their case, or in how Unicode spells a letter."""
    first_spellings: dict[str, str] = {}
    for name in names:
        first = first_spellings.setdefault(normalize("NFKC", name).casefold(), name)
        if first != name:
            message = f"{quoted(name)} and {quoted(first)} are spelt differently"
            warn(triples.line_of_variable(name), f"{message}, so they are two variables")
            return


def _warn_of_heading_in_comment(text: str) -> None:
    """Warn of a comment such as "# bias u v", by which the value is not in the last column."""
    for comment in _COMMENT.finditer(head_of(text)):
        words = comment[1].replace(",", " ").split()
        if column_of_values(words) not in (None, WIDTH - 1):
            warn(
                line_of(text, comment.start()),
                "this is only a comment, so the last column is taken for the values: without the "
                "# it is a heading",
            )
            return


def _warn_if_first_is_no_triple(triples: Triples, has_commas: bool) -> None:
    """Warn of a first line of three numbers that may well be a heading or a size line."""
    line = int(triples.lines[0])
    i, j = triples.variables[:2]
    value = triples.values[0]
    remedy = "it is read as an entry; choose with --input-format triples:noheader or triples:header"
    if has_commas and (i, j, value) == _HEADING_OF_NUMBERS:
        warn(line, f"this may be the heading that pandas gives to columns without names: {remedy}")

    order = as_count(i)
    counts_the_rest = i == j and value == str(len(triples.values) - 1)
    if not order or not counts_the_rest:
        return
    if all((as_count(word) or 0) <= order for word in set(triples.variables)):
        warn(line, f"this may give the size of the matrix, as in Matrix Market: {remedy}")
