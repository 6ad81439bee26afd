"""Results go to standard output; notes and progress go to standard error."""

import errno
import json
import os
import re
import sys
import time
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TextIO, cast

from stab2.errors import InputError
from stab2.runtime.arguments import Reporter
from stab2.runtime.compression import packed_write

_LOG_INTERVAL_SECONDS = 5.0  # A log of hours stays readable.


def note(message: str) -> None:
    """Tell the user something that is not the result. If nobody listens, the work goes on."""
    with suppress(OSError):
        print(printable(message), file=sys.stderr, flush=True)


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


def counted(number: int, one: str, many: str = "") -> str:
    """Return a number with its noun, whose plural adds an s unless ``many`` is given."""
    return f"{number} {one if number == 1 else many or one + 's'}"


def print_json(value: Any) -> None:
    """Print one JSON document."""
    print(json.dumps(value, allow_nan=False))


def print_table(
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    right: Sequence[int] = (),
) -> None:
    """Print a table whose cells stay plain text; the columns in ``right`` are aligned right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, heading in enumerate(headings):
        table.add_column(heading, justify="right" if i in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    # In a pipe a row stays on one line, however long.
    width = None if sys.stdout.isatty() else 10_000
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    with console.capture() as captured:
        if title:
            console.print(title, style="bold")
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def check_writable(path: Path | None, *inputs: str | Path | None) -> None:
    """Fail before a computation if its result could not be saved, or would replace an input."""
    if (
        path is None
        or str(path) == "-"
        or (path.exists() and not (path.is_file() or path.is_dir()))
    ):
        return
    check_not_input(path, *inputs)
    folder = path.resolve().parent
    for fails, code in (
        (path.is_dir(), errno.EISDIR),
        (not folder.is_dir(), errno.ENOENT),
        (not os.access(folder, os.W_OK), errno.EACCES),
    ):
        if fails:
            raise InputError(f"{path}: {os.strerror(code)}; choose another place with --output")


def check_not_input(path: Path, *inputs: str | Path | None) -> None:
    """Refuse to write over one of the ``inputs``, under whatever name."""
    for source in inputs:
        # os.path answers False for a graph6 string that is too long to be a name.
        is_file = source is not None and source != "-" and os.path.isfile(source)  # noqa: PTH113
        if source and is_file and path.is_file() and path.samefile(source):
            raise InputError(f"{path} is the input file, and would be overwritten")


@contextmanager
def open_output(path: Path | None) -> Iterator[BinaryIO]:
    """Open ``path`` for an atomic write, or standard output for None and ``-``."""
    if path is None or str(path) == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with packed_write(path) as stream:
            yield stream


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
