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

from stab2.runtime.arguments import Reporter

_LOG_INTERVAL_SECONDS = 5.0  # A log of hours stays readable.
_LEAST_COLUMNS = 30  # Narrower text is hard to read.
_GAP, _INDENT = " " * 3, " " * 4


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
    return text if text.isprintable() and re.fullmatch(r"""[^\s,'"{}\\]+""", text) else repr(text)


def printable(text: str) -> str:
    """Return the text with escapes in place of whatever could command a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def print_json(value: Any) -> None:
    """Print one JSON document."""
    print(json.dumps(value, allow_nan=False))


def wrapped(text: str, head: str = "", stream: TextIO | None = None) -> str:
    """Return a line, which on a terminal is broken between words, and indented to its ``head``."""
    columns = _columns(stream or sys.stdout)
    if len(head + text) <= columns:
        return head + text
    indent = " " * len(head) if len(head) + _LEAST_COLUMNS <= columns else _INDENT
    wrapper = textwrap.TextWrapper(
        columns, head, indent or _INDENT, break_long_words=False, break_on_hyphens=False
    )
    # A coefficient stays with its variable.
    return wrapper.fill(re.sub(r"(?<=\d) (?=X\d)", "\0", text)).replace("\0", " ")


def print_table(
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    right: Sequence[int] = (),
) -> None:
    """Print a table, whose last column wraps, or goes below its row if there is too little room."""
    from rich.cells import cell_len

    table = [list(map(str, row)) for row in (headings, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    start, columns = sum(widths[:-1]) + len(_GAP) * len(widths[:-1]), _columns(sys.stdout)
    is_below = start + min(widths[-1], _LEAST_COLUMNS) > columns
    lines = []
    for row in table:
        blanks = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        *cells, last = (blanks[i] + c if i in right else c + blanks[i] for i, c in enumerate(row))
        head = _GAP.join([*cells, ""])
        if is_below:
            lines.append(f"{wrapped(head.rstrip())}\n{wrapped(row[-1], _INDENT)}")
        else:
            lines.append(wrapped(last.rstrip(), head).rstrip())
    stroke = "─" if (sys.stdout.encoding or "utf").lower().startswith("utf") else "-"
    lines.insert(1, stroke * min(start + widths[-1], columns))
    print(*filter(None, [title]), *lines, sep="\n")


def _columns(stream: TextIO) -> int:
    """Return the width of a terminal. In a pipe a row stays on one line, however long."""
    return shutil.get_terminal_size().columns if stream.isatty() else sys.maxsize


@contextmanager
def progress_line() -> Iterator[Reporter]:
    """Yield a function that shows progress: live on a terminal, else a line every few seconds."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(file=cast(TextIO, _Terminal())).status("") as status:
            yield lambda message: status.update(Text(printable(message)))
        return
    last = time.monotonic()

    def log(message: str) -> None:
        nonlocal last
        if time.monotonic() - last >= _LOG_INTERVAL_SECONDS:
            last = time.monotonic()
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
