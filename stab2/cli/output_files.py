"""Where results are written: checked before the work, and replaced whole or not at all."""

import errno
import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import BinaryIO

from stab2.cli.output import note
from stab2.errors import InputError
from stab2.runtime.arguments import one_of
from stab2.runtime.compression import content_suffix, holds, packed_write

# A proof has one format, and these suffixes promise no other.
PROOF_SUFFIXES = ("txt", "proof", "cert", "certificate")


def check_outputs(*outputs: Path | None, inputs: Iterable[str | Path | None]) -> None:
    """Refuse before the work a file that could not be saved, or would destroy another."""
    # os.path answers False for a graph6 string that is too long to be a name.
    sources = [s for s in inputs if s and str(s) != "-" and os.path.isfile(s)]  # noqa: PTH113
    files = [path for path in outputs if path and (is_file(path) or path.is_dir())]
    places = [Path(os.path.realpath(path)) for path in files]
    for path, place in zip(files, places, strict=True):
        is_writable = all(os.access(p, os.W_OK) for p in (place, place.parent) if p.exists())
        faults = {
            "it is the input file, and would be overwritten": place.is_file()
            and any(map(place.samefile, sources)),
            "it is named twice, and would be overwritten": places.count(place) > 1,
            os.strerror(errno.EISDIR): place.is_dir(),
            f"{os.strerror(errno.ENOENT)}; there is no folder for it": not place.parent.is_dir(),
            os.strerror(errno.EACCES): not is_writable,
        }
        for fault in filter(faults.get, faults):
            raise InputError(f"{path}: {fault}")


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


def warn_of_suffix(path: Path | None, known: Collection[str], content: str) -> None:
    """Say what a file gets, if it has a suffix that is none of the ``known`` ones."""
    suffix = content_suffix(path)[1:]
    # Where there is no folder for it, `check_outputs` has more to say.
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
    """Write a whole file or none, and return the name of the place.

    As in PORTA an existing file is kept with ``%`` after its name, but no earlier copy is lost.
    """
    is_named = path is not None and str(path) != "-"
    if path and is_named and path.is_file() and not force:
        if holds(path, pieces):
            note(f"{path} already exists with this content")
            return str(path)
        names = (Path(f"{path}%{n if n > 1 else ''}") for n in count(1))
        backup = next(name for name in names if not os.path.lexists(name))
        with open_output(backup) as stream:
            stream.write(path.read_bytes())
        note(f"{path} already exists: its content is kept in {backup}")
    with open_output(path) as stream:
        stream.writelines(pieces)
    return str(path) if is_named else "standard output"
