"""Where, and in which format, `traf` and `vertices` write a polyhedron."""

import os
from collections.abc import Collection
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from stab2.cli.output import note, open_output
from stab2.errors import InputError
from stab2.runtime.arguments import one_of
from stab2.runtime.compression import content_suffix, holds

ForceOption = Annotated[
    bool,
    typer.Option("--force", help="Replace an existing file. By default it is kept as FILE%."),
]


def choose_format(format: str | None, output: Path | None, choices: Collection[str]) -> str | None:
    """Return the format that was asked for, by name or by the suffix of the output file."""
    if format is not None:
        return one_of(format.removeprefix("."), "--format", choices)
    suffix = content_suffix(output)[1:]
    if suffix in ("ieq", "ine") and suffix not in choices:
        raise InputError(f"{output} would hold points: give it the suffix .poi or .ext")
    return suffix if suffix in choices else None


def write_result(text: str, path: Path | None, force: bool) -> str:
    """Write a whole file or none, and return the name of the place.

    As in PORTA an existing file is kept with ``%`` after its name, but no earlier copy is lost.
    """
    is_file = path is not None and str(path) != "-"
    content = text.encode()
    if path and is_file and path.is_file() and not force:
        if holds(path, content):
            note(f"{path} already exists with this content")
            return str(path)
        names = (Path(f"{path}%{n if n > 1 else ''}") for n in count(1))
        backup = next(name for name in names if not os.path.lexists(name))
        with open_output(backup) as stream:
            stream.write(path.read_bytes())
        note(f"{path} already exists: its content is kept in {backup}")
    with open_output(path) as stream:
        stream.write(content)
    return str(path) if is_file else "standard output"
