"""Reading a file with one inequality on each line, as `stab2.Inequality` reads a text."""

import re
from collections.abc import Iterator

from stab2.errors import FormatError
from stab2.formats.text import Source, in_line, is_comment, read_text, reading, warn
from stab2.polytope.inequalities.inequality import Inequality

# The line with which `stab2 facets` fixes an entry: an edge's, or one on the diagonal.
_FIXED_ENTRY = re.compile(r"\s*X[0-9_]+ = [01]\s*")
# A line in quotes, as a spreadsheet may save it, perhaps with empty cells after it.
_CELL = re.compile(r'(\s*)"([^"]*)"[\s,;]*')


def read_inequalities(path: Source, form: str) -> list[tuple[int, Inequality]]:
    """Return each inequality of a file, or of standard input for ``-``, with its line's number.

    Blank lines are skipped, and so is everything from a # on.
    """
    text = read_text(path)
    found = []
    equations = []
    with reading(path):
        for number, line in _lines(text):
            if _FIXED_ENTRY.fullmatch(line):
                equations.append(number)
                continue
            with in_line(number):
                found.append((number, Inequality(line, form=form)))
        if not found:
            raise FormatError("there is no inequality in it")
        if equations:
            warn(equations[0], f"skipped {len(equations)} equation(s) such as this one")
    return found


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is no comment. Its columns stay as they are, for error messages."""
    for number, line in enumerate(text.split("\n"), start=1):
        if cell := _CELL.fullmatch(line):
            line = f"{cell[1]} {cell[2]}"
        content, _, _ = line.partition("#")
        if line.strip() and not is_comment(line.strip()):
            # A comma or a semicolon may end a line, as in a list that was copied from a program.
            yield number, content.rstrip(" \t,;") or line
