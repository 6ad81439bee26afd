"""Where results are written: checked before the work, and replaced whole or not at all."""

import errno
import io
import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import BinaryIO

from stab2.cli.output import note
from stab2.errors import InputError
from stab2.runtime.arguments import one_of
from stab2.runtime.compression import content_suffix, holds, packed_write

#: The suffixes that suit a proof of any format, since they promise no particular one.
PROOF_SUFFIXES = ("txt", "proof", "cert", "certificate")
# The formats of a command that prints a table, by the suffix that asks for each.
_REPORT_FORMATS = {"txt": "text", "tex": "latex", "json": "json"}


def check_outputs(*outputs: Path | None, inputs: Iterable[str | Path | None]) -> None:
    """Refuse before the work a file that could not be saved, or would destroy another."""
    # Unlike pathlib, os.path answers False for a graph6 string that is too long to be a name.
    input_files = [
        source
        for source in inputs
        if source and str(source) != "-" and os.path.isfile(source)  # noqa: PTH113
    ]
    # Pipes, devices and standard output need no check.
    paths = [path for path in outputs if path and (is_file(path) or path.is_dir())]
    real_paths = [Path(os.path.realpath(path)) for path in paths]
    for path, real_path in zip(paths, real_paths, strict=True):
        if real_path.is_file() and any(map(real_path.samefile, input_files)):
            raise InputError(f"{path}: it is the input file, and would be overwritten")
        if real_paths.count(real_path) > 1:
            raise InputError(f"{path}: it is named twice, and would be overwritten")
        if real_path.is_dir():
            raise InputError(f"{path}: {os.strerror(errno.EISDIR)}")
        if not real_path.parent.is_dir():
            raise InputError(f"{path}: {os.strerror(errno.ENOENT)}; there is no folder for it")
        if not _is_writable(real_path):
            raise InputError(f"{path}: {os.strerror(errno.EACCES)}")


def _is_writable(path: Path) -> bool:
    """Tell whether the user may write to the folder of a file, and to the file if it exists."""
    return all(os.access(place, os.W_OK) for place in (path, path.parent) if place.exists())


def is_file(path: Path) -> bool:
    """Tell whether writing makes a file, and feeds no pipe, device or standard output."""
    return str(path) != "-" and (path.is_file() or not path.exists())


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
def printing_to(path: Path | None) -> Iterator[None]:
    """Send what the block prints to a file, as a whole. For None and ``-``, let it be printed."""
    if path is None or str(path) == "-":
        yield
        return
    with redirect_stdout(io.StringIO()) as printed:
        yield
    with open_output(path) as stream:
        stream.write(printed.getvalue().encode(errors="backslashreplace"))


def choose_report_format(format: str | None, as_json: bool, output: Path | None) -> str:
    """Return "text", "latex" or "json", as --format, --json or the output's suffix ask."""
    if format is not None:
        format = one_of(format, "--format", _REPORT_FORMATS.values())
        if as_json and format != "json":
            raise InputError(f"--json contradicts --format {format}")
        return format
    if as_json:
        return "json"
    warn_of_suffix(output, _REPORT_FORMATS, "text; see --format")
    return _REPORT_FORMATS.get(content_suffix(output)[1:], "text")


def warn_of_suffix(path: Path | None, known: Collection[str], content: str) -> None:
    """Warn if a file has a suffix that is not ``known``. ``content`` says in words what it gets."""
    suffix = content_suffix(path)[1:]
    # A file without a folder needs no warning, since `check_outputs` refuses it.
    is_written = path is not None and is_file(path) and path.parent.is_dir()
    if is_written and suffix and suffix not in known:
        note(f"warning: the suffix of {path} names no format, so it gets {content}")


def choose_format(
    format: str | None, output: Path | None, choices: Collection[str], default: str
) -> str | None:
    """Return the polyhedral format that was asked for, by name or by the output's suffix.

    ``default`` says in words what the file gets otherwise.
    """
    if format is not None:
        return one_of(format.removeprefix("."), "--format", choices)
    suffix = content_suffix(output)[1:]
    if suffix in ("ieq", "ine") and suffix not in choices:
        raise InputError(f"{output} would hold points: give it the suffix .poi or .ext")
    warn_of_suffix(output, choices, default)
    return suffix if suffix in choices else None


def write_polyhedron(pieces: list[bytes], path: Path | None, force: bool) -> str:
    """Write a whole file or none, and return what a message should call it.

    As in PORTA, an existing file is kept with ``%`` after its name, unless ``force`` is set.
    """
    if path is None or str(path) == "-":
        name = "standard output"
    else:
        name = str(path)
        if path.is_file() and not force:
            if holds(path, pieces):
                note(f"{path} already exists with this content")
                return name
            _keep_a_copy(path)
    with open_output(path) as stream:
        stream.writelines(pieces)
    return name


def _keep_a_copy(path: Path) -> None:
    """Copy a file to the first free name among FILE%, FILE%2, FILE%3 and so on."""
    backup = Path(f"{path}%")
    number = 1
    while os.path.lexists(backup):
        number += 1
        backup = Path(f"{path}%{number}")
    with open_output(backup) as stream:
        stream.write(path.read_bytes())
    note(f"{path} already exists: its content is kept in {backup}")
