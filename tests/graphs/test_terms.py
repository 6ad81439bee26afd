from collections import defaultdict
from fractions import Fraction
from functools import partialmethod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.graphs import problem
from stab2.graphs.multiples import Multiples
from stab2.proofs.certificate import identity
from stab2.proofs.checker import objective_of

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
KINDS = [
    st.integers(-9, 9),
    st.integers(-(2**63), 2**63 - 1),
    st.integers(-(2**70), 2**70),
    FLOATS,
    st.fractions(),
    st.integers(-(2**60), 2**60) | FLOATS,
]
MATRICES = st.tuples(st.integers(1, 5), st.sampled_from(KINDS)).flatmap(
    lambda n_and_kind: st.lists(
        st.lists(n_and_kind[1], min_size=n_and_kind[0], max_size=n_and_kind[0]),
        min_size=n_and_kind[0],
        max_size=n_and_kind[0],
    )
)


def terms_by_hand(Q):
    sums = defaultdict(Fraction)
    for i, row in enumerate(Q):
        for j, entry in enumerate(row):
            sums[min(i, j), max(i, j)] += Fraction(entry)
    return {pair: c for pair, c in sorted(sums.items()) if c}


@given(MATRICES)
def test_the_terms_are_exact_and_the_checker_finds_the_same_digest(Q):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Multiples, "sums", partialmethod(Multiples.sums, sums_at_a_time=3))
        qubo = stab2.Qubo(Q)
        assert objective_of(identity(qubo), qubo).terms == terms_by_hand(Q)
    assert problem.digest_of(qubo, lines_at_a_time=2) == qubo.digest
    # The keys of a sweep's rows depend on this text.
    assert repr(qubo.terms) == repr(terms_by_hand(Q))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, np.int64, np.float16, np.float32])
def test_no_machine_type_overflows_or_rounds(dtype):
    is_float = np.issubdtype(dtype, np.floating)
    largest = 1 if dtype is bool else (np.finfo if is_float else np.iinfo)(dtype).max
    Q = np.array([[0.1 if is_float else 1, largest], [largest, 0]], dtype=dtype)
    assert stab2.Qubo(Q).terms == terms_by_hand(Q.tolist())
