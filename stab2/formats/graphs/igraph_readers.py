"""Calling igraph's readers of Pajek and LGL, and converting their errors."""

import re
from tempfile import TemporaryFile
from typing import Any

from stab2.errors import FormatError
from stab2.formats.text import Line, at
from stab2.runtime.warning_filter import warnings_filtered

# A warning of igraph's C library. Each names a source file, such as src/io/pajek.c.
_IGRAPH_WARNING = r"(?s).*\bsrc[/\\]"
# The parts of a message of igraph that mean nothing to the user.
_INTERNAL_DETAILS = re.compile(
    r"""
      ^ Error [ ] at [ ] \S+ [ ]        # "Error at src/io/pajek.c:210: "
    | [ ] -- [ ] [A-Z][\w ]* $          # " -- Parse error"
    | \.? [ ] Location: [ ] .*          # ". Location: src/io/pajek.c:210"
    """,
    re.VERBOSE,
)
# The line that a message names, such as ", line 5" or " on line 5".
_LINE_IN_MESSAGE = re.compile(r",? (?:on )?line (\d+)")
# The vertex that a message names, such as the (3) of "Invalid vertex ID (3)".
_VERTEX_IN_MESSAGE = re.compile(r"\((-?\d+)\)")
# At most this many characters of a message are passed on, since it may quote the input.
_MESSAGE_CHARACTERS = 200


def read_with_igraph(format: str, lines: list[Line], **options: object) -> Any:
    """Return the graph that igraph's ``Read_Pajek`` or ``Read_Lgl`` makes of the lines.

    ``format`` is "Pajek" or "Lgl". igraph only warns of what it leaves out, so its warnings count
    as errors.
    """
    import igraph

    read = getattr(igraph.Graph, f"Read_{format}")
    # igraph reads from nothing but a real file.
    with TemporaryFile() as stream, warnings_filtered("ignore", _IGRAPH_WARNING) as warnings:
        stream.write("".join(f"{line}\n" for _, line in lines).encode())
        stream.seek(0)
        try:
            graph = read(stream, **options)
        except (igraph.InternalError, UnicodeDecodeError) as error:
            raise _with_original_line(str(error), lines) from None
    if warnings:
        raise _with_original_line(warnings[0], lines)
    return graph


def _with_original_line(message: str, lines: list[Line]) -> FormatError:
    """Return the error for a message of igraph, with the line's number in the user's file."""
    message = _INTERNAL_DETAILS.sub("", message)
    if named_line := _LINE_IN_MESSAGE.search(message):
        index = min(int(named_line[1]), len(lines)) - 1
        number, _ = lines[index]
        return at(number, message.replace(named_line[0], "")[:_MESSAGE_CHARACTERS])
    if vertex := _VERTEX_IN_MESSAGE.search(message):
        for number, line in lines[1:]:  # In Pajek the first line has the size, and no vertex.
            if vertex[1] in line.split():
                return at(number, message[:_MESSAGE_CHARACTERS])
    return FormatError(message[:_MESSAGE_CHARACTERS])
