"""A model whose coefficients are a square matrix, in any of the formats of `matrices`."""

from stab2.errors import FormatError, warn_caller
from stab2.formats.cells import as_labels
from stab2.formats.matrices.read import parse_named_entries
from stab2.formats.qubo.conventions import Request, doubled_off_the_diagonal
from stab2.formats.qubo.model_file import ModelFile
from stab2.graphs.entries import Entries
from stab2.graphs.model import QuadraticModel

_TITLES = {
    "matrix": "a square matrix",
    "mtx": "a matrix in Matrix Market",
    "npy": "a matrix of NumPy",
    "mat": "a matrix of MATLAB",
}


def read_matrix_model(content: bytes, request: Request, name: str) -> ModelFile:
    """Return the model of a matrix. By default all its entries count, as in xᵀQx.

    A warning calls the file ``name``.
    """
    choice = request.choice
    entries, names = parse_named_entries(content, choice.selection)
    if choice.counting is not None:
        entries = _counted(entries, choice.counting)
        convention = f"each pair of variables counts {choice.counting}"
    else:
        convention = "the entries of both triangles count"
        if request.has_spins:
            _warn_if_symmetric(entries, request, name)
    if request.has_spins:
        convention += ", and the diagonal has the fields"
    labels = range(entries.n) if names is None else as_labels(names)
    return ModelFile(
        QuadraticModel(tuple(labels), entries, request.offset, request.has_spins),
        format=str(choice),
        title=_TITLES[choice.name],
        convention=convention,
        has_names=names is not None,
    )


def _counted(entries: Entries, counting: str) -> Entries:
    """Return entries in which the one coefficient of each pair counts "once" or "twice"."""
    upper, lower = entries.triangles()
    if len(upper) == 0 or len(lower) == 0:
        return entries if counting == "once" else doubled_off_the_diagonal(entries)
    if not upper.has_same_multiples(lower):
        cause = (
            f"the option {counting} is for a symmetric or a triangular matrix, and this is neither"
        )
        raise FormatError(f"{cause}: without it, both triangles count")
    rows, columns = entries.places.T
    return entries.where(rows <= columns) if counting == "once" else entries


def _warn_if_symmetric(entries: Entries, request: Request, name: str) -> None:
    """Warn of a symmetric J, for which physicists often sum only over the pairs i < j."""
    upper, lower = entries.triangles()
    if len(upper) and upper.has_same_multiples(lower):
        once = request.choice.with_counting("once")
        twice = request.choice.with_counting("twice")
        warn_caller(
            f"{name}: the matrix is symmetric, so each coupling counts twice: "
            f"--input-format {once} counts it once, and {twice} confirms this reading"
        )
