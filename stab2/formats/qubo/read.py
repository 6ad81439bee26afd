"""Reading the models in a file of any format."""

from pathlib import Path

from stab2.errors import FormatError, warn_caller
from stab2.formats.matrices.matrix_market import is_matrix_market
from stab2.formats.qubo.biqmac import read_biqmac, read_orlib
from stab2.formats.qubo.comments import Statements, statements_in
from stab2.formats.qubo.conventions import Request
from stab2.formats.qubo.coo import read_table
from stab2.formats.qubo.dimod_json import read_dimod_json
from stab2.formats.qubo.format_names import (
    MATRIX_FORMATS,
    FormatChoice,
    checked_choice,
    parse_choice,
)
from stab2.formats.qubo.lp import read_lp
from stab2.formats.qubo.matrix import read_matrix_model
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.qubo.opb import read_opb
from stab2.formats.qubo.qbsolv import read_qbsolv
from stab2.formats.qubo.qplib import read_qplib
from stab2.formats.qubo.recognition import binary_format, text_format
from stab2.formats.qubo.triples import check_no_dictionary
from stab2.formats.text import Source, decode, read_bytes, reading, source_name
from stab2.runtime.compression import content_suffix

# So many bytes hold more than the head of a text, by which its format is recognised.
_START_BYTES = 2**20
# The readers of the formats that leave no convention open.
_READERS_WITHOUT_OPTIONS = {
    "lp": read_lp,
    "opb": read_opb,
    "qplib": read_qplib,
    "json": read_dimod_json,
}
# The readers of the files that list the triples of one model.
_READERS_OF_TRIPLES = {
    "biqmac": read_biqmac,
    "qs": read_biqmac,
    "qbsolv": read_qbsolv,
    "coo": read_table,
    "triples": read_table,
}


def read_models(
    path: Source, input_format: str | None = None, *, spins: bool = False
) -> list[ModelFile]:
    """Return the models in a file, or in standard input for ``-``. Only OR-Library has several.

    ``input_format`` is a value of ``--input-format``. With ``spins`` the variables are -1 and +1,
    unless the file states that they are binary.
    """
    choice = parse_choice(input_format)
    with reading(path):
        content = read_bytes(path)
        if content.startswith(b"DIMOD"):
            raise FormatError(
                "dimod's binary files are not read: save json.dumps(bqm.to_serializable())"
            )
        binary = binary_format(content)
        if binary and choice.name in ("auto", *MATRIX_FORMATS):
            request = Request.of(_matrix_choice(binary, choice, path), spins, Statements())
            return [read_matrix_model(content, request, source_name(path))]

        start = _start_of(content)
        if choice.name == "auto":
            format = text_format(start, content_suffix(Path(path)))
            choice = checked_choice(format, choice.options)
        if choice.name not in MATRIX_FORMATS:
            return _read_text(decode(content), choice, spins)

        choice = _matrix_choice("mtx" if is_matrix_market(start) else "matrix", choice, path)
        request = Request.of(choice, spins, statements_in(start))
        return [read_matrix_model(content, request, source_name(path))]


def _start_of(content: bytes) -> str:
    """Return the text of a file, or more than its head. A large matrix is read without decoding."""
    start = content[:_START_BYTES]
    can_be_cut = start.isascii() and b"\0" not in start
    return decode(start if can_be_cut else content)


def _read_text(text: str, choice: FormatChoice, spins: bool) -> list[ModelFile]:
    """Return the models in a text that is no matrix."""
    if choice.name in _READERS_WITHOUT_OPTIONS:
        return [_READERS_WITHOUT_OPTIONS[choice.name](text)]
    check_no_dictionary(text)
    request = Request.of(choice, spins, statements_in(text))
    if choice.name == "orlib":
        return read_orlib(text, request)
    return [_READERS_OF_TRIPLES[choice.name](text, request)]


def _matrix_choice(format: str, given: FormatChoice, path: Source) -> FormatChoice:
    """Return a matrix's true format with the given options. Any name of such a format will do."""
    options = given.options
    if given.name == "mat" and format != "mat" and given.selection is not None:
        warn_caller(
            f"{source_name(path)} is no file of MATLAB, so {given.selection!r} selects nothing"
        )
        options = tuple(option for option in options if option != given.selection)
    return checked_choice(format, options)
