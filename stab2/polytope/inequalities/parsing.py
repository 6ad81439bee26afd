r"""Reading an inequality from text, in plain letters or in LaTeX. Nothing in it is evaluated.

The text is split into tokens, which are then read by this grammar:

    inequality = sum relation sum
    sum        = [sign] product {sign [sign] product}
    product    = factor {["*"] factor | "/" factor}
    factor     = number | entry | "(" sum ")" | "\frac" "{" sum "}" "{" sum "}"

The "*" may be left out only after a constant, and before something that is no number.
"""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from stab2.errors import InputError, warn_caller
from stab2.graphs.limits import MAX_VERTICES
from stab2.polytope.forms import CUT
from stab2.polytope.inequalities.halfspace import Entry, Halfspace, Term, least_order, normalised

# Python refuses to read much longer integers.
_MOST_DIGITS = 4000
# Without a limit, a short word such as 1e999999999 would fill the memory.
_LARGEST_EXPONENT = 999
# Each level of brackets takes a few frames of Python's stack.
_DEEPEST_BRACKETS = 50
# An error message quotes this many characters on either side of the place.
_QUOTED_LENGTH = 20

# LaTeX's marks for layout count as blanks, so that a line of a printed table can be read.
_TOKEN = re.compile(
    r"""
      (?P<blank>    \s+ | [$&] | \\[\\,;!\ ] | \\q?quad\b | \\left\b | \\right\b | \{\}
                  | \\(?:begin|end)\{aligned\} )
    | (?P<at_most>  <= | =< | [≤⩽] | \\le(?:q|qslant)?(?![a-zA-Z]) )
    | (?P<at_least> >= | => | [≥⩾] | \\ge(?:q|qslant)?(?![a-zA-Z]) )
    | (?P<equal>    ==? )
    | (?P<strict>   [<>] )
    | (?P<plus>     \+ )
    | (?P<minus>    [-−–] )
    | (?P<times>    [*·×] | \\cdot(?![a-zA-Z]) )
    | (?P<over>     / )
    | (?P<fraction> \\frac(?![a-zA-Z]) )
    | (?P<open>     [({] )
    | (?P<close>    [)}] )
    | (?P<number>   (?:[0-9]+\.?[0-9]* | \.[0-9]+) (?:[eE][+-]?[0-9]+)? )
    | (?P<word>     [^\W\d] (?: \w | ,(?=[0-9]) )* (?: (?<=_)\{[^{}]*\} | \[[^\[\]]*\] )? )
    | (?P<other>    . )
    """,
    re.VERBOSE | re.DOTALL,
)
_CLOSING = {"(": ")", "{": "}"}

# X1_12, X_1,12 or X_{1,12}.
_SEPARATED_ENTRY = re.compile(r"X_?([0-9]+)[_,]([0-9]+)|X_\{\s*([0-9]+)\s*[, ]\s*([0-9]+)\s*\}")
# X12, X_12 or X_{12}.
_SHORT_ENTRY = re.compile(r"X_?([0-9])([0-9])|X_\{([0-9])([0-9])\}")
# x1, x_1 or x_{1}: an entry of the vector x, which is the diagonal.
_VECTOR_ENTRY = re.compile(r"x_?([0-9]+)|x_\{([0-9]+)\}")
# X[0, 1] or x[0], which count from 0 as Python does.
_PYTHON_ENTRY = re.compile(r"X\[\s*([0-9]+)\s*,\s*([0-9]+)\s*\]|x\[\s*([0-9]+)\s*\]")
# An entry of x, such as x12 or x_{12}, that may be a slip for X12.
_DOUBTFUL_VECTOR_ENTRY = re.compile(r"x[1-9][1-9]|x_\{[1-9][1-9]\}")
# The number with which PORTA starts a row, as in "(  3) -x2 <= 0".
_ROW_NUMBER = re.compile(r"\s*\(\s*[0-9]+\s*\)\s*[-+]")


class _Token(NamedTuple):
    #: The name of its group in `_TOKEN`, or "end".
    kind: str
    text: str
    #: Its position in the whole text, counted from 0.
    start: int


class _Affine(NamedTuple):
    """The value of a part of the text: a sum of terms and a constant."""

    terms: list[Term]
    constant: Fraction

    def times(self, factor: Fraction | int) -> "_Affine":
        terms = [(entry, factor * coefficient) for entry, coefficient in self.terms]
        return _Affine(terms, factor * self.constant)


def parse(text: str, form: str) -> tuple[Halfspace, int]:
    """Return the inequality in a text, and the least order of a matrix that has its entries.

    Examples
    --------
    >>> parse("2 X12 <= x1 + 1/2", "boolean")
    (Halfspace(terms={(0, 0): -2, (0, 1): 4}, b=1, form='boolean'), 2)
    >>> parse("X12 + <= 1", "boolean")
    Traceback (most recent call last):
    stab2.errors.InputError: column 7, after 'X12 + ': expected a number or an entry, not '<='
    """
    terms, b = _Parser(text, form).inequality()
    return normalised(terms, b, form), least_order(terms)


def entry_named(name: str, form: str) -> Entry:
    """Return the entry, counted from 0, that has this name in one of stab2's spellings.

    Examples
    --------
    >>> {entry_named(name, "boolean") for name in ["X12", "X1_2", "X_{1,2}", "X[0, 1]"]}
    {(0, 1)}
    """
    patterns = (_SEPARATED_ENTRY, _SHORT_ENTRY, _VECTOR_ENTRY, _PYTHON_ENTRY)
    match = next(filter(None, (pattern.fullmatch(name) for pattern in patterns)), None)
    if match is None:
        if re.fullmatch(r"X_?\{?[0-9]{3,}\}?", name):
            advice = "from row 10 on, separate the row and the column, as in X1_12"
        else:
            advice = "write one as X12, X1_12 or X_{1,12}, and x1 for X11"
        raise InputError(f"{_quoted(name)} is no entry of X: {advice}")

    numerals = [numeral for numeral in match.groups() if numeral]
    if len(numerals) == 1 and form == CUT:
        raise InputError(f"the form cut has no vector x, so {_quoted(name)} is no entry: write X12")
    if any(len(numeral) > _MOST_DIGITS or int(numeral) > MAX_VERTICES for numeral in numerals):
        raise InputError(f"{_quoted(name)} is beyond the limit of {MAX_VERTICES} rows")
    first_row = 0 if match.re is _PYTHON_ENTRY else 1
    rows = [int(numeral) - first_row for numeral in numerals]
    if min(rows) < 0:
        raise InputError(f"{_quoted(name)} is no entry of X, since a formula counts rows from 1")
    return rows[0], rows[-1]


def warn_of_small_letters(names: Sequence[str], form: str) -> None:
    """Warn of a name such as x12, unless the other names show that X has so many rows."""
    doubtful = [name for name in names if _DOUBTFUL_VECTOR_ENTRY.fullmatch(name)]
    if not doubtful:
        return
    sure_names = set(names).difference(doubtful)
    sure_rows = {row + 1 for name in sure_names for row in entry_named(name, form)}
    if max(sure_rows, default=0) < 10:
        row = doubtful[0].strip("x_{}")
        warn_caller(
            f"x{row} is taken as the diagonal entry of row {row}: write x_{row} to confirm that, "
            f"or X{row} for the entry in row {row[0]} and column {row[1]}"
        )


class _Parser:
    """A method for each rule of the grammar, which consumes the tokens that belong to the rule."""

    def __init__(self, text: str, form: str) -> None:
        self._text = text
        self._form = form
        self._tokens = [
            _Token(str(match.lastgroup), match[0], match.start())
            for match in _TOKEN.finditer(text)
            if match.lastgroup != "blank"
        ]
        self._tokens.append(_Token("end", "", len(text)))
        self._position = 0
        self._depth = 0

    def inequality(self) -> tuple[list[Term], Fraction]:
        """Return the terms and the b of the whole text, as a·x ≤ b."""
        if _ROW_NUMBER.match(self._text):
            reason = "this looks like a numbered row of PORTA, whose x1, x2, … are not stab2's"
            raise self._error(self._next, f"{reason}: write entries such as X12, without a number")
        left = self._sum()
        relation = self._relation()
        right = self._sum()
        if self._next.kind in ("at_most", "at_least", "equal", "strict"):
            raise self._error(self._next, "this is a second relation: give one inequality")
        if self._next.kind != "end":
            raise self._unexpected("+, - or the end")
        names = [token.text for token in self._tokens if token.kind == "word"]
        warn_of_small_letters(names, self._form)
        smaller, greater = (left, right) if relation.kind == "at_most" else (right, left)
        return smaller.terms + greater.times(-1).terms, greater.constant - smaller.constant

    def _relation(self) -> _Token:
        token = self._next
        if token.kind == "equal":
            raise self._error(token, "an equation is no inequality: write <= or >=")
        if token.kind == "strict":
            raise self._error(token, f"a face needs a weak inequality: write {token.text}=")
        if token.kind not in ("at_most", "at_least"):
            raise self._unexpected("+, -, <= or >=")
        return self._take()

    def _sum(self) -> _Affine:
        products = [self._signed_product()]
        while self._next.kind in ("plus", "minus"):
            # A second sign may follow, as in the "+ -2 X12" that a program writes.
            sign = self._sign()
            products.append(self._signed_product().times(sign))
        terms = [term for product in products for term in product.terms]
        return _Affine(terms, sum((product.constant for product in products), Fraction(0)))

    def _signed_product(self) -> _Affine:
        sign = self._sign()
        return self._product().times(sign)

    def _sign(self) -> int:
        """Consume a sign if there is one, and return 1 or -1."""
        if self._next.kind not in ("plus", "minus"):
            return 1
        return -1 if self._take().kind == "minus" else 1

    def _product(self) -> _Affine:
        value = self._factor()
        while True:
            operator = self._next
            if operator.kind == "over":
                self._take()
                value = self._quotient(value, self._factor(), operator)
                continue
            if operator.kind == "times":
                self._take()
            elif value.terms or operator.kind not in ("word", "open", "fraction"):
                return value
            factor = self._factor()
            if value.terms and factor.terms:
                raise self._error(operator, "a product of entries is not linear")
            value = value.times(factor.constant) if value.terms else factor.times(value.constant)

    def _quotient(self, dividend: _Affine, divisor: _Affine, operator: _Token) -> _Affine:
        if divisor.terms:
            raise self._error(operator, "a division by an entry is not linear")
        if divisor.constant == 0:
            raise self._error(operator, "this is a division by zero")
        return dividend.times(1 / divisor.constant)

    def _factor(self) -> _Affine:
        token = self._next
        if token.kind == "open":
            return self._bracketed()
        if token.kind == "fraction":
            self._take()
            return self._quotient(self._bracketed(), self._bracketed(), token)
        if token.kind == "number":
            return _Affine([], self._number())
        if token.kind == "word":
            return _Affine([(self._entry(), 1)], Fraction(0))
        raise self._unexpected("a number or an entry")

    def _bracketed(self) -> _Affine:
        if self._next.kind != "open":
            raise self._unexpected("{")
        opening = self._take()
        self._depth += 1
        if self._depth > _DEEPEST_BRACKETS:
            raise self._error(opening, f"brackets are nested more than {_DEEPEST_BRACKETS} deep")
        value = self._sum()
        self._depth -= 1
        if self._next.text != _CLOSING[opening.text]:
            raise self._unexpected(f"+, - or {_CLOSING[opening.text]}")
        self._take()
        return value

    def _number(self) -> Fraction:
        token = self._take()
        _, _, exponent = token.text.lower().partition("e")
        if len(token.text) > _MOST_DIGITS or abs(int(exponent or 0)) > _LARGEST_EXPONENT:
            limits = f"{_MOST_DIGITS} digits and an exponent of {_LARGEST_EXPONENT}"
            raise self._error(token, f"this number is beyond the limits of {limits}")
        return Fraction(token.text)

    def _entry(self) -> Entry:
        token = self._take()
        try:
            return entry_named(token.text, self._form)
        except InputError as error:
            raise self._error(token, str(error)) from None

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _take(self) -> _Token:
        token = self._next
        self._position += 1
        return token

    def _unexpected(self, expected: str) -> InputError:
        token = self._next
        found = "but the text ends" if token.kind == "end" else f"not {_quoted(token.text)}"
        return self._error(token, f"expected {expected}, {found}")

    def _error(self, token: _Token, reason: str) -> InputError:
        """Return an error that gives the token's column, and the text just before it."""
        place = f"column {token.start + 1}"
        before = self._text[: token.start]
        if len(before) > _QUOTED_LENGTH:
            before = "…" + before[-_QUOTED_LENGTH:]
        if before.strip():
            place += f", after {before!r}"
        return InputError(f"{place}: {reason}")


def _quoted(text: str) -> str:
    if len(text) > _QUOTED_LENGTH:
        text = text[:_QUOTED_LENGTH] + "…"
    return repr(text)
