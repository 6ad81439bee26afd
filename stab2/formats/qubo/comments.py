"""What the comments of a table state about its model: the offset, and the type of the variables."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from stab2.formats.numerals import rational
from stab2.formats.text import Line, at, quoted, warn

# A comment as in DIMACS, such as "c a model". qbsolv has these, and Zimpl can write them.
_LETTER_COMMENT = re.compile(r"^[ \t]*+[cC].*+", re.MULTILINE)
# A comment of any style that may state something. A spreadsheet may have put it in quotation marks.
_COMMENT = re.compile(
    r"""^[ \t"]*+ (?: [#%]++ | // | c[ ] ) (?P<text> .*? (?: offset | vartype | constant ) .*+ )""",
    re.VERBOSE | re.MULTILINE | re.IGNORECASE,
)
# The comment of QOBLIB and Zimpl, as in "# ObjectiveOffset 11".
_OFFSET = re.compile(r"ObjectiveOffset\b[\s:=,;]*+(?P<value>.*)", re.IGNORECASE)
# Any other comment that seems to give an offset other than 0, such as "# the constant is 3".
_OTHER_OFFSET = re.compile(
    r"(offset|constant)\b[a-z\s]{0,20}[\s:=]*+[-+]?[0.]*+[1-9]", re.IGNORECASE
)
# The comment of dimod, as in "# vartype=SPIN".
_VARTYPE = re.compile(r"vartype\s*+[:=]\s*+(?P<value>[\w.-]*+)", re.IGNORECASE)


class Statements(NamedTuple):
    """What the comments state. Each field is None if they are silent about it."""

    offset: Fraction | None = None
    has_spins: bool | None = None


def statements_in(text: str) -> Statements:
    """Return what the comments state, and warn of an offset in a form that is not taken."""
    offset = None
    has_spins = None
    for line, comment in _comments(text):
        if match := _OFFSET.match(comment):
            if offset is not None:
                raise at(line, "the offset is stated for a second time")
            offset = Fraction(rational(match["value"], line))
        elif _OTHER_OFFSET.search(comment):
            remedy = "an offset is stated as in '# ObjectiveOffset 11'"
            warn(line, f"{quoted(comment)} is only a comment: {remedy}")
        if match := _VARTYPE.search(comment):
            states_spins = _is_spin(match["value"], line)
            if has_spins not in (None, states_spins):
                raise at(line, "this vartype contradicts an earlier one")
            has_spins = states_spins
    return Statements(offset, has_spins)


def states_offset(text: str) -> bool:
    """Tell whether a comment states an offset, as QOBLIB does."""
    return any(_OFFSET.match(comment) for _, comment in _comments(text))


def states_vartype(text: str) -> bool:
    """Tell whether a comment states the type of the variables, as dimod does."""
    return any(_VARTYPE.search(comment) for _, comment in _comments(text))


def without_letter_comments(text: str) -> str:
    """Empty the lines that start with c. In a file whose variables have numbers, none is data."""
    return _LETTER_COMMENT.sub("", text)


def _comments(text: str) -> Iterator[Line]:
    line = 1
    position = 0
    for match in _COMMENT.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        yield line, match["text"].strip(' \t",;')


def _is_spin(vartype: str, line: int) -> bool:
    name = vartype.upper().removeprefix("VARTYPE.")
    if name not in ("BINARY", "SPIN"):
        raise at(line, f"the vartype must be BINARY or SPIN, not {quoted(vartype)}")
    return name == "SPIN"
