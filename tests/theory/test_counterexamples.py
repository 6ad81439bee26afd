import pytest
from hypothesis import assume
from hypothesis import strategies as st

import stab2
from stab2.strategies import points
from stab2.theory import find_counterexample


def test_counterexamples_are_shrunk_and_may_be_falsy():
    assert find_counterexample(lambda n: n < 17, st.integers(0, 99)) == 17
    assert find_counterexample(lambda n: n > 0, st.integers(0, 99)) == 0


def test_a_membership_counts_as_an_answer():
    found = find_counterexample(lambda p: stab2.membership(p.X, p.graph), points())
    assert (found.kind, found.X.shape) == ("outside", (1, 1))


def test_the_seed_alone_fixes_the_examples():
    def drawn(seed):
        seen = []
        find_counterexample(
            lambda p: seen.append(repr(p)) is None, points(), examples=20, seed=seed
        )
        return seen

    assert drawn(1) == drawn(1) != drawn(2)


@pytest.mark.parametrize(
    ("conjecture", "message"),
    [
        (lambda n: None, "True or False"),
        (lambda n: assume(False), "nothing was tested"),
        (None, "pass a function"),
    ],
)
def test_a_conjecture_that_tests_nothing_is_an_error(conjecture, message):
    with pytest.raises(stab2.InputError, match=message):
        find_counterexample(conjecture, st.integers(0, 9))
