"""Lines of the form ``i j q``, which most formats of QUBOs share.

Such a *triple* gives the coefficient q of the product of the variables i and j. If i = j, it gives
that of the variable alone.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stab2.errors import TooLargeError
from stab2.formats.numerals import (
    Rational,
    ambiguous_numbers,
    as_count,
    rational,
    with_decimal_point,
)
from stab2.formats.rows import Row, Run
from stab2.formats.text import at, line_of, quoted, warn
from stab2.graphs.limits import MAX_VERTICES
from stab2.graphs.multiples import Multiples, exact_multiples, from_powers
from stab2.runtime.arrays import Integers

#: The number of cells of a triple.
WIDTH = 3

# The dictionary that networkx writes after a pair, such as {'weight': 3}.
_DICTIONARY = re.compile(r"\{['}]")
# Any number of lines with a decimal as programs write them, such as -1.5e-03. The limits on the
# digits are far within those of `rational`.
_PLAIN_DECIMALS = re.compile(
    r"(?:[+-]?[0-9]{1,40}+(?:\.[0-9]{0,40}+)?+(?:[eE][+-]?[0-9]{1,2}+)?+\n)*+"
)


class Triples(NamedTuple):
    """Some triples, as the file spells them."""

    #: The line of each triple.
    lines: Integers
    #: The two variables of the first triple, then those of the second, and so on.
    variables: list[str]
    values: list[str]

    def line_of_variable(self, word: str) -> int:
        """Return the first line that has this variable."""
        return int(self.lines[self.variables.index(word) // 2])

    def pairs(self, number_of: Mapping[str, int]) -> Integers:
        """Return the numbers of the variables, with a row for each triple."""
        numbers = map(number_of.__getitem__, self.variables)
        return np.fromiter(numbers, dtype=np.int64, count=len(self.variables)).reshape(-1, 2)

    def indices(self) -> Integers:
        """Return the two variables of each triple, which must be whole numbers."""
        number_of = {}
        for word in dict.fromkeys(self.variables):
            number = as_count(word)
            if number is None:
                cause = f"{quoted(word)} is not the number of a variable"
                raise at(self.line_of_variable(word), cause)
            number_of[word] = number
        return self.pairs(number_of)

    def exact_values(self) -> Multiples:
        """Return the coefficients with all of their digits."""
        # Most files have few distinct values, so each is converted once.
        distinct = list(dict.fromkeys(self.values))
        if _PLAIN_DECIMALS.fullmatch("\n".join([*distinct, ""])):
            numbers = _from_plain_decimals(distinct)
        else:
            numbers = exact_multiples(np.array(self._rationals(), dtype=object), str)
        position_of = {word: position for position, word in enumerate(distinct)}
        positions = np.fromiter(map(position_of.__getitem__, self.values), dtype=np.int64)
        return numbers.take(positions)

    def _rationals(self) -> list[Rational]:
        """Return the distinct values, which may be fractions or have decimal commas."""
        first_lines: dict[str, int] = {}
        for word, line in zip(self.values, self.lines.tolist(), strict=True):
            first_lines.setdefault(word, line)
        faults = ambiguous_numbers(first_lines)
        numbers = []
        for word, line in first_lines.items():
            if word in faults:
                raise at(line, f"{quoted(word)} {faults[word]}")
            numbers.append(rational(with_decimal_point(word), line))
        return numbers


def check_no_dictionary(text: str) -> None:
    """Refuse networkx's dictionaries, in whose place `split_rows` would put the value 1."""
    if match := _DICTIONARY.search(text):
        cause = "a dictionary stands in the place of a value"
        raise at(line_of(text, match.start()), f"{cause}: in networkx, use write_weighted_edgelist")


def triples_in(rows: Sequence[Row], value_column: int = 2) -> Triples:
    """Return the triples of some rows, each of which must have three cells."""
    lines: list[int] = []
    words: list[str] = []
    for row in rows:
        if len(row.cells) != WIDTH:
            found = quoted(" ".join(row.cells))
            raise at(row.line, f"two variables and a value are expected, not {found}")
        if isinstance(row, Run):
            lines.extend(range(row.line, row.line + row.size))
            words.extend(row.words())
        else:
            lines.append(row.line)
            words.extend(row.cells)
    values = words[value_column::WIDTH]
    del words[value_column::WIDTH]
    return Triples(np.array(lines, dtype=np.int64), words, values)


def check_number_of_variables(n: int, line: int) -> None:
    """Refuse a number of variables before anything is allocated for them."""
    if n == 0:
        raise at(line, "there must be at least one variable")
    if n > MAX_VERTICES:
        raise TooLargeError(f"line {line}: {n} variables are more than the limit of {MAX_VERTICES}")


def check_count(declared: int, listed: int, line: int, of: str = "entries") -> None:
    """Refuse a file that does not list as many entries as it declares in this line."""
    if listed == declared:
        return
    cause = f"the number of {of} is declared as {declared}, but it is {listed}"
    if listed < declared:
        cause += ": the file may be truncated"
    raise at(line, cause)


def check_range(triples: Triples, indices: Integers, labels: range) -> None:
    """Refuse the first of the triples' indices that is not one of the labels."""
    outside = np.argwhere((indices < labels.start) | (indices >= labels.stop))
    if len(outside):
        row, column = outside[0]
        cause = f"there is no variable {indices[row, column]}, only {labels[0]} to {labels[-1]}"
        raise at(int(triples.lines[row]), cause)


def warn_of_titles(titles: Sequence[Row]) -> None:
    """Warn of lines above the data that are skipped, since they may be damaged data."""
    for row in titles:
        warn(row.line, f"{quoted(' '.join(row.cells))} is skipped as a title")


def warn_if_cut_short(triples: Triples, text: str) -> None:
    """Warn if the text ends, without a line end, in a value that has fewer digits than another.

    Such a file may still have the declared number of entries, so no other check finds the damage.
    """
    if not triples.values or not text.endswith(triples.values[-1]):
        return
    last = triples.values[-1]
    # dimod writes no last line end, but gives every value six decimals.
    length = _decimal_places if "." in last else _digits
    if length(last) < max(map(length, set(triples.values))):
        warn(int(triples.lines[-1]), f"there is no line end, so {quoted(last)} may be cut short")


def _decimal_places(word: str) -> int:
    return len(word.partition(".")[2])


def _digits(word: str) -> int:
    return len(word.lstrip("+-"))


def _from_plain_decimals(words: list[str]) -> Multiples:
    """Return decimals exactly. This makes no `Fraction`, which would take far longer."""
    mantissas = []
    exponents = []
    for word in words:
        digits, _, exponent = word.lower().partition("e")
        before_point, _, after_point = digits.partition(".")
        after_point = after_point.rstrip("0")
        mantissas.append(int(before_point + after_point))
        exponents.append(int(exponent or 0) - len(after_point))
    signed = np.array(mantissas, dtype=object)
    return from_powers(np.abs(signed), signed < 0, 10, np.array(exponents, dtype=np.int64))
