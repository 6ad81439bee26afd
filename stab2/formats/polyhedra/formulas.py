"""Rows as PORTA and PANDA spell them: vectors, and linear formulas in named variables."""

import re
from collections.abc import Sequence

from stab2.formats.numerals import Rational, rational, rationals, spell
from stab2.formats.text import Line, at, quoted, warn
from stab2.hull.representations import Vector

_LABEL = re.compile(r"\([^)]*+\)")
_ROW_NUMBER = re.compile(r"\(\s*+[0-9]*+\s*+\)")
_LABEL_OF_NUMBERS_OR_TERMS = re.compile(r"\((?=[^)]*[0-9])(?:[-+*/.,\s0-9]|x[0-9])++\)")
_BEFORE_A_VARIABLE = re.compile(r"(\s*+)[*xX]")
_RELATIONS = r"(<=|=<|>=|=>|==|[=≤≥<>])"
# As for C's strtol, a sign starts the next number even without a blank.
_JOINED = re.compile(r"(?<=[0-9])(?=[+-])")


def unlabelled(line: str) -> str:
    """Return a row without its label, which is any text in brackets."""
    label = _LABEL.match(line)
    return line[label.end() :].lstrip() if label else line


def warn_of_labels(rows: Sequence[Line]) -> None:
    """Warn of the first label that may be meant as a part of its row."""
    labels = [(number, label) for number, line in rows if (label := _LABEL.match(line))]
    are_all_labelled = len(labels) == len(rows)
    for number, label in labels:
        if _may_belong_to_its_row(label, are_all_labelled):
            advice = "write the numbers of a row without brackets"
            warn(number, f"{quoted(label[0])} is taken as a label, as PORTA takes it: {advice}")
            return


def _may_belong_to_its_row(label: re.Match[str], are_all_labelled: bool) -> bool:
    if not _LABEL_OF_NUMBERS_OR_TERMS.fullmatch(label[0]):
        return False
    if not _ROW_NUMBER.fullmatch(label[0]):
        return True
    # An integer may be the factor of a variable that follows it. The factor 1 changes nothing.
    variable = _BEFORE_A_VARIABLE.match(label.string, label.end())
    if variable is None or label[0].strip("( )") == "1":
        return False
    # "(2)x1" looks like a product. "(2) x1" does so only among rows without labels.
    has_blank = bool(variable[1])
    return not (has_blank and are_all_labelled)


def vector(line: int, text: str) -> Vector:
    """Return the numbers of a row, in which a fraction may have blanks."""
    text = "/".join(part.strip().removeprefix("+") for part in text.split("/"))
    return tuple(rationals(_JOINED.sub(" ", text).split(), line))


def default_names(dimension: int) -> tuple[str, ...]:
    """Return x1 to xd."""
    return tuple(f"x{i}" for i in range(1, dimension + 1))


def map_text(rows: Sequence[Vector], names: Sequence[str]) -> str:
    """Return an affine map as a word for each row of coefficients, whose last is the constant.

    Examples
    --------
    >>> map_text([(-1, 2, 1), (1, 0, 0)], "uv")
    '-u+2v+1 u'
    """
    return " ".join(_affine_word(row, names) for row in rows)


def _affine_word(row: Vector, names: Sequence[str]) -> str:
    sizes = (
        (spell(a).lstrip("-"), a < 0, name) for a, name in zip(row, (*names, ""), strict=True) if a
    )
    terms = [f"{'+-'[minus]}{'' if name and n == '1' else n}{name}" for n, minus, name in sizes]
    return "".join(terms).removeprefix("+") or "0"


class Formulas:
    """A reader of formulas in x1 to xd, or in the ``names``."""

    def __init__(self, dimension: int, names: Sequence[str] = ()) -> None:
        self._dimension = dimension
        self._places = {name: i for i, name in enumerate(names)}
        known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        variable = rf"(?:{known})(?=[\s+-]|$)" if names else r"[xX]_?[0-9]{1,18}+"
        # PANDA lets a blank stand for the + before a variable.
        self._term = re.compile(rf"((\s*+)([+-]?)\s*+([0-9./]*+)(?:\s*+\*?\s*+({variable}))?)")
        self._known: dict[str, tuple[int, Rational]] = {}  # Long files repeat few terms.
        is_within_names = any(re.search(_RELATIONS, name) for name in names)
        self._relation = re.compile(r"(?<!\S)" * is_within_names + _RELATIONS)

    def constraint(self, line: int, text: str) -> tuple[Vector, bool]:
        """Return the row (a, b) of a·x ≤ b, and whether it is an equation."""
        left, right, direction = self.sides(line, text)
        row: list[Rational] = [0] * (self._dimension + 1)
        self._add(row, direction or 1, line, left)
        self._add(row, -direction or -1, line, right)
        return (*row[:-1], -row[-1]), not direction

    def sides(self, line: int, text: str) -> tuple[str, str, int]:
        """Return both sides of a relation, and 1 for ≤, -1 for ≥ or 0 for an equation."""
        parts = [part.strip() for part in self._relation.split(text)]
        if len(parts) != 3 or not all(parts):
            raise at(line, f"expected two sides and one of <=, >= and ==, not {quoted(text)}")
        left, relation, right = parts
        if relation in ("<", ">"):
            raise at(line, f"a polyhedron has no strict inequalities: write {relation}=")
        return left, right, 0 if relation in "==" else -1 if relation in (">=", "=>", "≥") else 1

    def has_relation(self, text: str) -> bool:
        """Tell whether there is a sign such as <=."""
        return self._relation.search(text) is not None

    def affine_map(self, line: int, text: str) -> tuple[Vector, ...]:
        """Return for each coordinate the coefficients of its image, and then the constant."""
        images = text.split()
        if len(images) != self._dimension:
            raise at(
                line,
                f"a map has {len(images)} images for {self._dimension} variables: "
                "each is one word, such as 1-x",
            )
        rows: list[list[Rational]] = [[0] * (self._dimension + 1) for _ in images]
        for row, image in zip(rows, images, strict=True):
            self._add(row, 1, line, image)
        return tuple(map(tuple, rows))

    def _add(self, row: list[Rational], factor: int, line: int, text: str) -> None:
        text, offset = text if self._places else text.replace("−", "-"), 0
        for term, blank, sign, size, name in self._term.findall(text):
            if not (size or name) or not (sign or offset == 0 or (blank and name)):
                break
            offset += len(term)
            if term not in self._known:
                value = (rational(size, line) if size else 1) * (-1 if sign == "-" else 1)
                self._known[term] = self._place(name, line) if name else -1, value
            place, value = self._known[term]
            row[place] += factor * value
        if offset < len(text):
            kind = "in the variables that are named" if self._places else "such as -2/3x1"
            raise at(line, f"{quoted(text[offset:].strip())} is not a term {kind}")

    def _place(self, name: str, line: int) -> int:
        if self._places:
            return self._places[name]
        if not 1 <= (index := int(name[1:].removeprefix("_"))) <= self._dimension:
            raise at(line, f"x{index} is out of range: DIM is {self._dimension}")
        return index - 1
