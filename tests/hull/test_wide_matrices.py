"""A few rows in a high dimension take short cuts, which give what elimination gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.hull import homogeneous, integers


@given(st.integers(0, 4), st.integers(0, 999), st.sampled_from([1, 2**70]))
def test_the_kernel_and_its_basis(count, seed, scale):
    random = np.random.default_rng(seed)
    matrix = integers.exact(random.integers(-2, 3, (count, 70)) * random.integers(0, 2, 70))
    matrix[:, ::3] *= scale
    kernel = integers.kernel(integers.narrow(matrix))
    assert len(kernel) == 70 - integers.rank(matrix)
    assert not (matrix @ kernel.T.astype(object)).any()
    basis, places = homogeneous.basis_of(kernel)
    eliminated, pivots = integers.echelon(kernel[:, ::-1])
    assert basis.tolist() == eliminated[:, ::-1].tolist()
    assert places == [69 - pivot for pivot in pivots]


def test_the_dimension_of_three_points_needs_no_large_elimination(monkeypatch):
    echelon = integers.echelon

    def of_few_rows(matrix):
        return echelon(matrix) if len(matrix) <= 3 else pytest.fail("many rows are eliminated")

    monkeypatch.setattr(integers, "echelon", of_few_rows)
    assert stab2.Polyhedron(np.random.default_rng(0).integers(0, 2, (3, 600))).dimension == 2
