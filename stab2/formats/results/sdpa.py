"""SDPA sparse format (.dat-s), which CSDP, SDPA, SDPT3 and others read."""

from typing import BinaryIO

import numpy as np
from scipy import sparse

from stab2.models.standard_form import StandardForm
from stab2.polytope.coordinates import dimension

_LINES_AT_A_TIME = 100_000  # The whole text would take ten times the matrix.
# Some readers have a small buffer for a comment line.
_LONGEST_COMMENT = 200


def write_sdpa(stream: BinaryIO, form: StandardForm, comment: str = "") -> None:
    """Write an SDP as SDPA's dual: maximise ⟨F_0, Y⟩ subject to ⟨F_i, Y⟩ = c_i and Y ⪰ 0.

    Block 1 is the matrix. Block 2, if there is one, is diagonal and holds the other variables.
    """
    scalars = form.A.shape[1] - dimension(form.order)
    blocks = [form.order, -scalars] if scalars else [form.order]
    header = [
        f"* {comment.encode('unicode_escape').decode()[:_LONGEST_COMMENT]}",
        str(len(form.b)),
        str(len(blocks)),
        " ".join(map(str, blocks)),
        " ".join(map(_number, form.b.tolist())),
    ]
    stream.write("".join(f"{line}\n" for line in header).encode())

    i, j = (
        np.concatenate([index, np.arange(scalars)]) + 1 for index in np.triu_indices(form.order)
    )
    block = np.repeat([1, 2], [dimension(form.order), scalars])
    matrices = sparse.vstack([sparse.csr_array(form.objective[None]), form.A], format="csr")
    entries = matrices.sorted_indices().tocoo()
    for start in range(0, entries.nnz, _LINES_AT_A_TIME):
        part = slice(start, start + _LINES_AT_A_TIME)
        at = entries.col[part]
        # An entry off the diagonal stands for both of its positions.
        values = entries.data[part] / np.where(i[at] == j[at], 1, 2)
        places = np.column_stack([entries.row[part], block[at], i[at], j[at]]).tolist()
        lines = (
            f"{matrix} {number} {row} {column} {_number(value)}\n"
            for (matrix, number, row, column), value in zip(places, values.tolist(), strict=True)
        )
        stream.write("".join(lines).encode())


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
