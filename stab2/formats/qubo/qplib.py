"""Binary quadratic models in the format of QPLIB.

Appendix B of Furini et al., "QPLIB: a library of quadratic programming instances" (2019), gives the
order of the sections. The objective is ½ xᵀQx + bᵀx + c. In the library's files Q is just the lower
triangle that is listed, so an entry q in row i and column j is the term ½ q x_i x_j. Only this
reading gives the published optima. GALAHAD, which reflects the triangle, reads another model.
"""

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from math import inf
from typing import NamedTuple

from stab2.formats.numerals import Rational, count, is_number, rational
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.qubo.program import (
    Constraint,
    Limit,
    Term,
    binary_model,
    has_binary_range,
    refused_variable,
)
from stab2.formats.qubo.triples import check_number_of_variables
from stab2.formats.text import (
    Line,
    at,
    check_memory_for_parsing,
    head_of,
    numbered_lines,
    quoted,
)
from stab2.graphs.names import distinct_names

# The letters stand for the kind of the objective, of the variables and of the constraints.
_TYPE = re.compile(r"[LDCQ][CBMIG][NBLDCQ]")
_SENSES = ("minimize", "maximize", "minimise", "maximise")
_COMMENT_MARKS = ("!", "%", "#")
# The types of single variables.
_CONTINUOUS = 0
_INTEGER = 1
_BINARY = 2
_BYTES_PER_LINE = 450


class _Number(NamedTuple):
    value: Rational
    line: int


class _Vector(NamedTuple):
    """A default value, and the other values by their index."""

    default: _Number
    others: dict[int, _Number]

    def entry(self, index: int) -> _Number:
        return self.others.get(index, self.default)


class _Domains(NamedTuple):
    """The bounds and the type of each variable."""

    lower: _Vector
    upper: _Vector
    types: _Vector


def is_qplib(text: str) -> bool:
    """Tell whether a text starts with a name, a type such as QBN, and a sense."""
    words = [line.split()[0] for _, line in islice(_content(head_of(text)), 3)]
    if len(words) < 3:
        return False
    return bool(_TYPE.fullmatch(words[1].upper())) and words[2].lower() in _SENSES


def read_qplib(text: str) -> ModelFile:
    """Return the model in the text of a QPLIB file."""
    check_memory_for_parsing(text, {"\n": _BYTES_PER_LINE})
    reader = _Reader(text)
    objective_kind, variable_kind, constraint_kind = reader.name_and_type()
    line_of_type = reader.line
    minimize = reader.sense()
    n = reader.count("the number of variables")
    check_number_of_variables(n, reader.line)
    has_constraints = constraint_kind not in "NB"
    m = reader.count("the number of constraints") if has_constraints else 0
    line_of_m = reader.line

    objective = _objective(reader, n, is_quadratic=objective_kind != "L")
    rows = _rows(reader, n, m, is_quadratic=constraint_kind != "L") if has_constraints else {}
    infinity = reader.number("the value for infinity").value
    if has_constraints and infinity <= 0:
        raise at(reader.line, "the value for infinity must be positive")
    if has_constraints:
        left = reader.vector("left-hand sides", m)
        right = reader.vector("right-hand sides", m)
    domains = None if variable_kind == "B" else _domains(reader, n, variable_kind, line_of_type)

    # A starting point has no bearing on the optimum.
    reader.vector("starting values", n)
    if has_constraints:
        reader.vector("starting duals of constraints", m)
    reader.vector("starting duals of bounds", n)
    variable_names = reader.names("names of variables", n)
    constraint_names = reader.names("names of constraints", m)
    reader.check_end()

    numbers = range(1, n + 1)
    labels = _labels(variable_names, n)
    if domains is not None:
        for i, label in zip(numbers, labels, strict=True):
            _check_binary(domains, i, label)
    if m > len(rows):
        empty = next(k for k in range(1, m + 1) if k not in rows)
        raise at(line_of_m, f"{m} constraints are declared, but number {empty} has no terms")
    constraints = (
        Constraint(
            constraint_names.get(k, k),
            line,
            terms,
            _limit(left.entry(k).value, infinity),
            _limit(right.entry(k).value, infinity),
        )
        for k, (line, terms) in sorted(rows.items())
    )
    return ModelFile(
        replace(binary_model(numbers, objective, constraints), labels=labels),
        format="qplib",
        title="QPLIB",
        convention="each quadratic entry counts half",
        has_names=bool(variable_names),
        stated_minimize=minimize,
    )


def _content(text: str) -> Iterator[Line]:
    return (line for line in numbered_lines(text) if not line[1].startswith(_COMMENT_MARKS))


class _Reader:
    """Takes the lines in turn. In each, what follows the required words is a comment."""

    def __init__(self, text: str) -> None:
        self._lines = _content(text)
        #: The number of the line that was taken last.
        self.line = 1

    def name_and_type(self) -> tuple[str, str, str]:
        self._next_line("the name of the problem")
        [word] = self._words(1, "the type of the problem")
        if not _TYPE.fullmatch(word.upper()):
            raise at(self.line, f"{quoted(word)} is not a type of problem, such as QBN")
        objective, variables, constraints = list(word.upper())
        return objective, variables, constraints

    def sense(self) -> bool:
        """Return whether the objective is minimised."""
        [word] = self._words(1, "the sense")
        if word.lower() not in _SENSES:
            raise at(self.line, f"{quoted(word)} is neither 'minimize' nor 'maximize'")
        return word.lower().startswith("min")

    def count(self, what: str) -> int:
        [word] = self._words(1, what)
        return count(word, self.line)

    def number(self, what: str) -> _Number:
        [word] = self._words(1, what)
        return _Number(self.value(word), self.line)

    def value(self, word: str) -> Rational:
        """Return a number of the current line. Fortran writes its exponent with a D."""
        with_e = word.replace("D", "E").replace("d", "e")
        return rational(with_e if is_number(with_e) else word, self.line)

    def entries(self, what: str, *sizes: int) -> Iterator[tuple[tuple[int, ...], str]]:
        """Yield the indices, which run from 1 to the ``sizes``, and the last word of each entry."""
        one_of_them = f"one of the {what}"
        for _ in range(self.count(f"the number of {what}")):
            *words, last = self._words(len(sizes) + 1, one_of_them)
            indices = tuple(count(word, self.line) for word in words)
            for index, size in zip(indices, sizes, strict=True):
                if not 1 <= index <= size:
                    raise at(self.line, f"the index {index} is not between 1 and {size}")
            yield indices, last

    def vector(self, what: str, size: int) -> _Vector:
        default = self.number(f"the default of the {what}")
        others = {i: _Number(self.value(word), self.line) for i, word in self._distinct(what, size)}
        return _Vector(default, others)

    def names(self, what: str, size: int) -> dict[int, str]:
        return dict(self._distinct(what, size))

    def check_end(self) -> None:
        if found := next(self._lines, None):
            line, content = found
            raise at(line, f"{quoted(content)} follows the last section")

    def _distinct(self, what: str, size: int) -> Iterator[tuple[int, str]]:
        seen = set()
        for (index,), word in self.entries(what, size):
            if index in seen:
                raise at(self.line, f"the index {index} occurs twice among the {what}")
            seen.add(index)
            yield index, word

    def _next_line(self, what: str) -> str:
        found = next(self._lines, None)
        if found is None:
            raise at(self.line, f"the file ends before {what}, so it may be truncated")
        self.line, content = found
        return content

    def _words(self, needed: int, what: str) -> list[str]:
        content = self._next_line(what)
        words = content.split(maxsplit=needed + 1)
        # A further number is no comment. It shows that an earlier count is wrong.
        has_more = len(words) > needed and is_number(words[needed])
        if len(words) < needed or has_more or words[needed - 1].startswith(_COMMENT_MARKS):
            raise at(self.line, f"expected {what}, but found {quoted(content)}")
        return words[:needed]


def _objective(reader: _Reader, n: int, is_quadratic: bool) -> list[Term]:
    terms: list[Term] = []
    if is_quadratic:
        for pair, word in reader.entries("quadratic terms of the objective", n, n):
            terms.append((Fraction(reader.value(word), 2), pair))
    linear = reader.vector("linear terms of the objective", n)
    terms += [(linear.entry(i).value, (i,)) for i in range(1, n + 1)]
    terms.append((reader.number("the constant of the objective").value, ()))
    return terms


def _rows(reader: _Reader, n: int, m: int, is_quadratic: bool) -> dict[int, tuple[int, list[Term]]]:
    """Return the first line and the terms of each constraint that has terms."""
    rows: dict[int, tuple[int, list[Term]]] = {}

    def add(k: int, term: Term) -> None:
        _, terms = rows.setdefault(k, (reader.line, []))
        terms.append(term)

    if is_quadratic:
        for (k, i, j), word in reader.entries("quadratic terms of the constraints", m, n, n):
            add(k, (Fraction(reader.value(word), 2), (i, j)))
    for (k, i), word in reader.entries("linear terms of the constraints", m, n):
        add(k, (reader.value(word), (i,)))
    return rows


def _domains(reader: _Reader, n: int, variable_kind: str, line_of_type: int) -> _Domains:
    lower = reader.vector("lower bounds", n)
    upper = reader.vector("upper bounds", n)
    if variable_kind in "MG":
        return _Domains(lower, upper, reader.vector("types of variables", n))
    common_type = _INTEGER if variable_kind == "I" else _CONTINUOUS
    return _Domains(lower, upper, _Vector(_Number(common_type, line_of_type), {}))


def _check_binary(domains: _Domains, i: int, label: Hashable) -> None:
    kind, line = domains.types.entry(i)
    if kind == _BINARY:  # The format says that this overrides the bounds.
        return
    if kind != _INTEGER:
        reason = "is continuous" if kind == _CONTINUOUS else "has an unknown type"
        raise refused_variable(label, line, reason)
    lower = domains.lower.entry(i)
    upper = domains.upper.entry(i)
    if not has_binary_range(lower.value, upper.value):
        line = upper.line if has_binary_range(lower.value, 1) else lower.line
        raise refused_variable(label, line, "is an integer whose bounds are not 0 and 1")


def _limit(value: Rational, infinity: Rational) -> Limit:
    if -infinity < value < infinity:
        return value
    return inf if value > 0 else -inf


def _labels(names: dict[int, str], n: int) -> tuple[Hashable, ...]:
    """Return the numbers from 1 if no variable has a name. Otherwise all labels are text."""
    if not names:
        return tuple(range(1, n + 1))
    return distinct_names((names.get(i, str(i)) for i in range(1, n + 1)), "the variables")
