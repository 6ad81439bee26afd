"""The rows of PORTA's and PANDA's files: vectors, and linear formulas in named variables.

A row may start with a *label*, which is any text in brackets: ``( 3) +2x1 -x2 <= 4``.
"""

import re
from collections.abc import Sequence

from stab2.formats.numerals import Rational, format_rational, rational, rationals
from stab2.formats.text import Line, at, quoted, warn
from stab2.hull.representations import Vector

# Any label, such as "( 3)" or "(capacity)".
_LABEL = re.compile(r"\([^)]*+\)")
# A label that is a row's number, such as "( 3)".
_ROW_NUMBER = re.compile(r"\(\s*+[0-9]*+\s*+\)")
# A label that could be a part of a row, such as "(3)", "(1/2)" or "(x1 + x2)".
_LABEL_OF_NUMBERS_OR_TERMS = re.compile(r"\((?=[^)]*[0-9])(?:[-+*/.,\s0-9]|x[0-9])++\)")
# The start of a variable or of a product: the " x" in "(2) x1", or the "*" in "(2)*x1".
_START_OF_VARIABLE = re.compile(r"(?P<blank>\s*+)[*xX]")
# The sign of a relation, such as "<=". The group makes `re.split` return the sign as well.
_RELATION = re.compile(r"(<=|=<|>=|=>|==|[=≤≥<>])")
# The same where no other character comes just before it: the "<=" in "a<b <= 1".
_RELATION_AFTER_BLANK = re.compile(rf"(?<!\S){_RELATION.pattern}")
# The place between a digit and a sign, as in "1-2". PORTA reads with C's strtol, for which a sign
# starts the next number even without a blank.
_BETWEEN_DIGIT_AND_SIGN = re.compile(r"(?<=[0-9])(?=[+-])")
# The pattern of a variable if the file names none, such as "x3" or "X_3".
_NUMBERED_VARIABLE = r"[xX]_?[0-9]{1,18}+"

# The place of the constant in a row of coefficients.
_CONSTANT = -1


def without_label(line: str) -> str:
    """Return a row without its label."""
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
    variable = _START_OF_VARIABLE.match(label.string, label.end())
    if variable is None or label[0].strip("( )") == "1":
        return False
    # "(2)x1" looks like a product. "(2) x1" does so only among rows without labels.
    has_blank = bool(variable["blank"])
    return not (has_blank and are_all_labelled)


def parse_vector(line: int, text: str) -> Vector:
    """Return the numbers of a row, in which a fraction may have blanks around its stroke.

    Examples
    --------
    >>> parse_vector(1, "1 / 2 3-4")
    (Fraction(1, 2), 3, -4)
    """
    text = "/".join(part.strip().removeprefix("+") for part in text.split("/"))
    words = _BETWEEN_DIGIT_AND_SIGN.sub(" ", text).split()
    return tuple(rationals(words, line))


def default_names(dimension: int) -> tuple[str, ...]:
    """Return the names x1 to xd."""
    return tuple(f"x{i}" for i in range(1, dimension + 1))


def format_map(rows: Sequence[Vector], names: Sequence[str]) -> str:
    """Return an affine map as PANDA writes it, with one word for the image of each variable.

    Each of the ``rows`` has the coefficients of one image, and then its constant.

    Examples
    --------
    >>> format_map([(-1, 2, 1), (1, 0, 0)], "uv")
    '-u+2v+1 u'
    """
    return " ".join(_format_image(row, names) for row in rows)


def _format_image(row: Vector, names: Sequence[str]) -> str:
    terms = []
    # The constant is the coefficient of a variable without a name.
    for coefficient, name in zip(row, (*names, ""), strict=True):
        if coefficient == 0:
            continue
        sign = "-" if coefficient < 0 else "+"
        magnitude = format_rational(coefficient).lstrip("-")
        if name and magnitude == "1":
            magnitude = ""
        terms.append(f"{sign}{magnitude}{name}")
    return "".join(terms).removeprefix("+") or "0"


def _term_pattern(names: Sequence[str]) -> re.Pattern[str]:
    """Return the pattern of one term, such as " - 2/3 * x1", "+y" or "4".

    Its groups are the whole term, the blanks before it, its sign, its magnitude and its variable.
    """
    variable = _NUMBERED_VARIABLE
    if names:
        longest_first = sorted(names, key=len, reverse=True)
        any_name = "|".join(map(re.escape, longest_first))
        variable = rf"(?:{any_name})(?=[\s+-]|$)"
    return re.compile(rf"((\s*+)([+-]?)\s*+([0-9./]*+)(?:\s*+\*?\s*+({variable}))?)")


class FormulaParser:
    """Reads linear formulas in the variables with the given ``names``, or else in x1 to xd.

    The argument ``line`` of each method is the number of the line, for error messages.

    Examples
    --------
    >>> FormulaParser(2).constraint(1, "2x1 + 1 >= x2")
    ((-2, 1, 1), False)
    """

    def __init__(self, dimension: int, names: Sequence[str] = ()) -> None:
        self._dimension = dimension
        self._place_by_name = {name: place for place, name in enumerate(names)}
        self._term = _term_pattern(names)
        # The place and the coefficient of each term so far. A long file repeats a few terms.
        self._parsed_terms: dict[str, tuple[int, Rational]] = {}
        names_contain_relations = any(map(_RELATION.search, names))
        self._relation = _RELATION_AFTER_BLANK if names_contain_relations else _RELATION

    def constraint(self, line: int, text: str) -> tuple[Vector, bool]:
        """Return the row (a, b) of a·x ≤ b or of a·x = b, and whether it is an equation."""
        left, right, direction = self.sides(line, text)
        factor = -1 if direction < 0 else 1
        # All terms go to the left side, and then the constant goes back to the right.
        row: list[Rational] = [0] * (self._dimension + 1)
        self._add_terms(row, factor, line, left)
        self._add_terms(row, -factor, line, right)
        row[_CONSTANT] = -row[_CONSTANT]
        return tuple(row), direction == 0

    def sides(self, line: int, text: str) -> tuple[str, str, int]:
        """Return both sides of a relation, and its direction: 1 for ≤, -1 for ≥ and 0 for =."""
        parts = [part.strip() for part in self._relation.split(text)]
        if len(parts) != 3 or not all(parts):
            raise at(line, f"expected two sides and one of <=, >= and ==, not {quoted(text)}")
        left, relation, right = parts
        if relation in ("<", ">"):
            raise at(line, f"a polyhedron has no strict inequalities: write {relation}=")
        if relation in ("=", "=="):
            return left, right, 0
        if relation in (">=", "=>", "≥"):
            return left, right, -1
        return left, right, 1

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
        rows = []
        for image in images:
            row: list[Rational] = [0] * (self._dimension + 1)
            self._add_terms(row, 1, line, image)
            rows.append(tuple(row))
        return tuple(rows)

    def _add_terms(self, row: list[Rational], factor: int, line: int, text: str) -> None:
        """Add ``factor`` times the sum that ``text`` holds to a row of coefficients."""
        if not self._place_by_name:
            text = text.replace("−", "-")  # Where there are names, one may contain this minus.
        parsed_length = 0
        for term, blank, sign, magnitude, name in self._term.findall(text):
            if not (magnitude or name):
                break
            # Only the first term needs no sign. PANDA lets a blank stand for + before a variable.
            if not (sign or parsed_length == 0 or (blank and name)):
                break
            parsed_length += len(term)
            if term not in self._parsed_terms:
                self._parsed_terms[term] = self._parse_term(line, sign, magnitude, name)
            place, coefficient = self._parsed_terms[term]
            row[place] += factor * coefficient
        if parsed_length < len(text):
            rest = quoted(text[parsed_length:].strip())
            kind = "in the variables that are named" if self._place_by_name else "such as -2/3x1"
            raise at(line, f"{rest} is not a term {kind}")

    def _parse_term(self, line: int, sign: str, magnitude: str, name: str) -> tuple[int, Rational]:
        """Return the place of a term in a row, and its coefficient."""
        coefficient = rational(magnitude, line) if magnitude else 1
        if sign == "-":
            coefficient = -coefficient
        if not name:
            return _CONSTANT, coefficient
        if self._place_by_name:
            return self._place_by_name[name], coefficient
        index = int(name[1:].removeprefix("_"))
        if not 1 <= index <= self._dimension:
            raise at(line, f"x{index} is out of range: DIM is {self._dimension}")
        return index - 1, coefficient
