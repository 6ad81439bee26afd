"""SDPA sparse format (.dat-s), which CSDP, SDPA, SDPT3 and others read."""

from typing import BinaryIO

import numpy as np
from scipy import sparse

from stab2.models.standard_form import StandardForm
from stab2.polytope.coordinates import dimension

# The entries are written in pieces, since their whole text would take ten times their memory.
_LINES_AT_A_TIME = 100_000
# The comment is cut to this many characters, since some readers have a small buffer for its line.
_LONGEST_COMMENT = 200


def write_sdpa(stream: BinaryIO, form: StandardForm, comment: str = "") -> None:
    """Write an SDP as SDPA's dual: maximise ⟨F_0, Y⟩ subject to ⟨F_i, Y⟩ = c_i and Y ⪰ 0.

    Block 1 is the matrix. Block 2, if there is one, is diagonal and holds the other variables.
    """
    scalar_count = form.A.shape[1] - dimension(form.order)
    _write_header(stream, form, scalar_count, comment)
    _write_entries(stream, form, scalar_count)


def _write_header(stream: BinaryIO, form: StandardForm, scalar_count: int, comment: str) -> None:
    block_sizes = [form.order]
    if scalar_count:
        block_sizes.append(-scalar_count)  # A negative size declares a diagonal block.
    ascii_comment = comment.encode("unicode_escape").decode()
    lines = [
        f"* {ascii_comment[:_LONGEST_COMMENT]}",
        str(len(form.b)),
        str(len(block_sizes)),
        " ".join(map(str, block_sizes)),
        " ".join(map(_format_number, form.b.tolist())),
    ]
    stream.write("".join(f"{line}\n" for line in lines).encode())


def _write_entries(stream: BinaryIO, form: StandardForm, scalar_count: int) -> None:
    """Write a line "matrix block row column value" for each entry of F_0, F_1 and so on."""
    # The block, row and column of each variable, counted from 1. The variables are the upper
    # triangle of the matrix, and then the scalars.
    upper_rows, upper_columns = np.triu_indices(form.order)
    scalars = np.arange(scalar_count)
    block_of = np.repeat([1, 2], [dimension(form.order), scalar_count])
    row_of = np.concatenate([upper_rows, scalars]) + 1
    column_of = np.concatenate([upper_columns, scalars]) + 1

    # Row i of this array holds F_i, with a column for each variable.
    matrices = sparse.vstack([sparse.csr_array(form.objective[None]), form.A], format="csr")
    entries = matrices.sorted_indices().tocoo()
    for start in range(0, entries.nnz, _LINES_AT_A_TIME):
        part = slice(start, start + _LINES_AT_A_TIME)
        variables = entries.col[part]
        rows = row_of[variables]
        columns = column_of[variables]
        # An entry off the diagonal stands for both of its positions, so it is halved.
        values = entries.data[part] / np.where(rows == columns, 1, 2)
        places = np.column_stack([entries.row[part], block_of[variables], rows, columns]).tolist()
        lines = (
            f"{matrix} {block} {row} {column} {_format_number(value)}\n"
            for (matrix, block, row, column), value in zip(places, values.tolist(), strict=True)
        )
        stream.write("".join(lines).encode())


def _format_number(value: float) -> str:
    return repr(value).removesuffix(".0")
