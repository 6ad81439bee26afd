"""Results go to standard output; notes and progress go to standard error."""

import json
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from numbers import Integral
from typing import Any, TextIO, cast

from stab2.cli.settings import DEFAULT_SETTINGS, CommandSettings
from stab2.runtime.arguments import Reporter

# Text is not wrapped to fewer characters than this, since narrower text is hard to read.
_NARROWEST_TEXT = 30
# What stands between the columns of a table.
_GAP = " " * 3
# What stands before a continued line that cannot be aligned with the line above it.
_INDENT = " " * 4

# A name without blanks, commas, quotes, braces or backslashes, such as "Köln".
_PLAIN_WORD = re.compile(r"""[^\s,'"{}\\]+""")
# The blank between a coefficient and its variable, as in "2 X12".
_BLANK_WITHIN_TERM = re.compile(r"(?<=\d) (?=X\d)")


def note(message: str) -> None:
    """Tell the user something that is not the result. If nobody listens, the work goes on."""
    with suppress(OSError):
        print(wrapped(printable(message), stream=sys.stderr), file=sys.stderr, flush=True)


def shown(label: Hashable) -> str:
    r"""Return a vertex as a terminal may get it: in quotes and escaped, unless it is a plain word.

    Examples
    --------
    >>> print(*map(shown, [7, "Köln", "two words", "\x1b[31m"]))
    7 Köln 'two words' '\x1b[31m'
    """
    text = str(label)
    is_plain = text.isprintable() and _PLAIN_WORD.fullmatch(text)
    return text if is_plain else repr(text)


def printable(text: str) -> str:
    """Return the text with escapes in place of whatever could command a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def print_json(value: Any) -> None:
    """Print one JSON document."""
    print(json.dumps(value, allow_nan=False))


def wrapped(text: str, head: str = "", stream: TextIO | None = None) -> str:
    """Return ``head`` and ``text`` as one line, or as several if a terminal is too narrow for it.

    The text is broken between words. Its further lines start below its first, if there is room.
    """
    line_width = _line_width(stream or sys.stdout)
    if len(head + text) <= line_width:
        return head + text
    has_room_beside_head = len(head) + _NARROWEST_TEXT <= line_width
    indent = " " * len(head) if head and has_room_beside_head else _INDENT
    wrapper = textwrap.TextWrapper(
        width=line_width,
        initial_indent=head,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    # A coefficient stays with its variable: the blank between them is hidden from the wrapper.
    with_hidden_blanks = _BLANK_WITHIN_TERM.sub("\0", text)
    return wrapper.fill(with_hidden_blanks).replace("\0", " ")


def print_table(
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    right: Sequence[int] = (),
) -> None:
    """Print a table, whose last column wraps, or goes below its row if there is too little room.

    ``right`` has the indices of the columns that are aligned to the right.
    """
    from rich.cells import cell_len  # A character may take two places on a terminal, or none.

    def padded(cell: str, column: int) -> str:
        blanks = " " * (widths[column] - cell_len(cell))
        return blanks + cell if column in right else cell + blanks

    table = [list(map(str, row)) for row in (headings, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    line_width = _line_width(sys.stdout)
    last_column_start = sum(width + len(_GAP) for width in widths[:-1])
    last_goes_below = last_column_start + min(widths[-1], _NARROWEST_TEXT) > line_width

    lines = []
    for row in table:
        *first_cells, last_cell = (padded(cell, column) for column, cell in enumerate(row))
        head = "".join(cell + _GAP for cell in first_cells)
        if last_goes_below:
            lines.append(f"{wrapped(head.rstrip())}\n{wrapped(row[-1], _INDENT)}")
        else:
            lines.append(wrapped(last_cell.rstrip(), head).rstrip())
    is_unicode = (sys.stdout.encoding or "utf").lower().startswith("utf")
    stroke = "─" if is_unicode else "-"
    lines.insert(1, stroke * min(last_column_start + widths[-1], line_width))
    if title:
        lines.insert(0, title)
    print(*lines, sep="\n")


def _line_width(stream: TextIO) -> int:
    """Return the width of a terminal. In a pipe a row stays on one line, however long."""
    return shutil.get_terminal_size().columns if stream.isatty() else sys.maxsize


@contextmanager
def progress_line(settings: CommandSettings = DEFAULT_SETTINGS) -> Iterator[Reporter]:
    """Yield a function that shows progress: live on a terminal, else a line every few seconds."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(file=cast(TextIO, _Terminal())).status("") as status:
            yield lambda message: status.update(Text(printable(message)))
        return
    last_logged = time.monotonic()

    def log(message: str) -> None:
        nonlocal last_logged
        if time.monotonic() - last_logged >= settings.log_interval_seconds:
            last_logged = time.monotonic()
            note(message)

    yield log


class _Terminal:
    """Standard error, except that writing to it after a hang-up is no error."""

    def __init__(self) -> None:
        self._stream = sys.stderr

    def write(self, text: str) -> None:
        with suppress(OSError):
            self._stream.write(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def json_label(label: Hashable) -> Any:
    """Return a vertex's label as JSON can hold it."""
    if isinstance(label, tuple):
        return [json_label(part) for part in label]
    return int(label) if isinstance(label, Integral) else str(label)
