"""The basis and the kernel of a sparse 0/1 matrix, against dense exact ranks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from stab2 import TooLargeError
from stab2.hull import integers
from stab2.hull.sparse_span import SpanSettings, row_span

SMALL_BATCHES = SpanSettings(failures_per_column=1, rows_per_test=5, rows_per_elimination=2)


def check(dense, span_settings):
    basis, equations = row_span(sparse.csr_array(dense.astype(np.int8)), span_settings)
    width = dense.shape[1]
    assert len(basis) == integers.rank(dense[basis]) == integers.rank(dense)
    assert len(basis) + len(equations) == width
    rows = [[equation.get(column, 0) for column in range(width)] for equation in equations]
    kernel = np.array(rows, dtype=object).reshape(-1, width)
    assert not (dense.astype(object) @ kernel.T).any()
    assert (((kernel != 0).sum(axis=0) == 1) & (kernel != 0)).any(axis=1).all()
    return integers.largest(kernel)


@settings(max_examples=200)
@given(
    st.integers(1, 40),
    st.integers(1, 25),
    st.sampled_from([0.1, 0.3, 0.6]),
    st.integers(0, 1000),
    st.sampled_from([SpanSettings(), SMALL_BATCHES]),
)
def test_random_matrices(height, width, density, seed, span_settings):
    random = np.random.default_rng(seed)
    dense = (random.random((height, width)) < density).astype(np.int64)
    # Repeated rows and columns make both the basis and the kernel less obvious.
    rows = random.integers(height, size=2 * height)
    check(dense[rows][:, random.integers(width, size=width + 3)], span_settings)


def test_equations_too_long_for_one_prime():
    dense = np.random.default_rng(0).integers(2, size=(75, 80))
    assert check(np.vstack([dense, dense]), SpanSettings(rows_per_elimination=16)) > 2**100


def test_a_dense_elimination_is_given_up():
    dense = np.random.default_rng(0).integers(2, size=(40, 50))
    with pytest.raises(TooLargeError, match="too dense"):
        row_span(sparse.csr_array(dense), SpanSettings(max_operations=1000))
