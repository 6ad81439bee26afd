"""Moving through a text in which a statement may run over many lines, as in LP and OPB."""

import re

from stab2.errors import FormatError
from stab2.formats.numerals import Rational, rational
from stab2.formats.qubo.program import cached_rational
from stab2.formats.text import at, quoted

# These are parts of patterns. Every repetition is possessive, so that matching takes linear time.

#: A number without a sign, such as 3, .5 or 2.5e-3.
NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?+[0-9]++)?+"
#: Any number of signs, each with the space after it.
SIGNS = r"(?:[-+]\s*+)*+"

_SPACE = re.compile(r"\s*+")


class Scanner:
    """A position in a text, which moves forward. It never rests on white space."""

    def __init__(self, text: str, first_line: int = 1) -> None:
        self._text = text
        self._position = 0
        # The line is counted only when it is asked for, from the place where it last was.
        self._line = first_line
        self._counted_up_to = 0
        self._move_to(0)

    @property
    def line(self) -> int:
        """The number of the line in which the position is. At the end, the last one with text."""
        place = len(self._text.rstrip()) if self.is_at_end() else self._position
        self._line += self._text.count("\n", self._counted_up_to, place)
        self._counted_up_to = place
        return self._line

    def is_at_end(self) -> bool:
        """Tell whether all of the text has been taken."""
        return self._position == len(self._text)

    def peek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match a pattern at the position, and stay there."""
        return pattern.match(self._text, self._position)

    def skip(self, match: re.Match[str]) -> None:
        """Move past what `peek` has found."""
        self._move_to(match.end())

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match a pattern at the position, and move past it if it matches."""
        match = self.peek(pattern)
        if match:
            self.skip(match)
        return match

    def value(self, signs: str, digits: str | None) -> Rational:
        """Return a number that `peek` has found. Without digits it is 1 or -1."""
        word = digits or "1"
        if signs.count("-") % 2:
            word = "-" + word
        try:
            return cached_rational(word, 0)
        except FormatError:
            return rational(word, self.line)  # This raises the error again, with its line.

    def unexpected(self, expected: str) -> FormatError:
        """Return the error for finding something else at the position than what is expected."""
        if self.is_at_end():
            return at(self.line, f"{expected} is missing")
        rest_of_line = self._text[self._position :].partition("\n")[0].strip()
        return at(self.line, f"expected {expected}, but found {quoted(rest_of_line)}")

    def _move_to(self, position: int) -> None:
        space = _SPACE.match(self._text, position)
        assert space is not None
        self._position = space.end()
