"""The warning of weights that floating point has rounded."""

import re
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.graphs.decimals import intended_step, warn_of_rounded_weights
from stab2.graphs.quadratic import as_problem
from tests.search.searches import spin_glass

pytestmark = pytest.mark.filterwarnings("error")


def star(weights):
    """Return the max-cut of a star with these weights."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((0, v, weight) for v, weight in enumerate(weights, start=1))
    return stab2.MaxCut(graph)


def warning_of(problem, gap=0):
    with pytest.warns(stab2.Stab2Warning) as caught:
        warn_of_rounded_weights(problem, gap)
    [warning] = caught
    return str(warning.message)


@pytest.mark.parametrize(
    ("weights", "step"),
    [
        ([0.1, 0.3], "1/10"),
        ([0.30000000000000004, -0.6000000000000001, 0.3], "3/10"),
        ([0.4, 0.2, 0.1 + 0.2 - 0.3], "1/5"),
        ([Decimal("0.30000000000000004"), Decimal("0.1")], "1/10"),
        ([Decimal("0.3333333333333333"), Decimal("0.6666666666666666"), 1], "1/3"),
        (np.float32([0.1, -0.3, 0.7]), "1/10"),
        ([Decimal("0.10000000149011612"), Decimal("0.30000001192092896")], "1/10"),
        (np.float32([1.234, 0.567, 2.001, 0.019, 3.333, 1.507]), "1/1000"),
        (list(map(Decimal, ["0.4", "0.40000004", "-0.6", "0.20000002", "1.4901161e-08"])), "1/5"),
        ([1 / 3, 1 / 7, 0.5], "1/42"),
        ([19.99, 5.25, 1000.01], "1/100"),
        ([3.0000000000000004, 6, 9], "3"),
        ([1e-30, 3e-30, 7e-30], "1e-30"),
    ],
)
def test_the_intended_step_is_found(weights, step):
    assert intended_step(star(weights).terms) == Fraction(step)


@pytest.mark.parametrize(
    "weights",
    [
        [],
        [0.1, -0.1, 0.2, 0.4],
        [0.5, 0.375, 1 + 2**-12],
        [1, 10**20, 10**20 + 1],
        [Decimal("0.1"), Decimal("0.3"), Fraction(1, 3)],
        [Decimal("1.0000001"), 2, 3],
        [1, 1 + Fraction(1, 10**40)],
        [1, 2, 1e-7],
        [1e7, 2e7, 0.37, 0.5123],
        np.float32([1e5, 2e5, 0.003, 0.001234]),
        [1e150, 1e-150],
    ],
)
def test_other_weights_get_no_warning(weights):
    assert intended_step(star(weights).terms) is None
    warn_of_rounded_weights(star(weights))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("count", [2, 3, 5, 100])
def test_continuous_weights_get_none(dtype, count):
    samples = np.random.default_rng(count).normal(size=(100, count)).astype(dtype)
    assert [weights for weights in samples if intended_step(star(weights).terms)] == []


@pytest.mark.parametrize("decimals", [6, 7, 8])
@pytest.mark.parametrize("count", [2, 3, 100])
def test_continuous_weights_in_a_file_get_none(decimals, count):
    samples = np.random.default_rng(count).normal(size=(100, count))
    written = [[Decimal(f"{weight:.{decimals}f}") for weight in weights] for weights in samples]
    assert [weights for weights in written if intended_step(star(weights).terms)] == []


def test_one_continuous_weight_among_many_decimals_is_seen():
    Q = np.triu(np.random.default_rng(0).integers(-9, 10, (200, 200))) / 10
    assert intended_step(stab2.Qubo(Q).terms) == Fraction(1, 10)
    Q[17, 100] = np.pi / 10
    assert intended_step(stab2.Qubo(Q).terms) is None


@given(
    st.integers(0, 10**6),
    st.sampled_from([3, 10, 12, 40, 100, 1000]),
    st.sampled_from([np.float32, np.float64]),
    st.sampled_from(["qubo", "ising", "maxcut", "stable"]),
)
def test_the_remedy_restores_the_intended_problem(seed, denominator, dtype, kind):
    upper = np.triu(np.random.default_rng(seed).integers(1, 50, (9, 9)), 1)
    build = {
        "qubo": lambda W: stab2.Qubo(W + W.T),
        "ising": lambda W: stab2.Ising(W[0], W),
        "maxcut": lambda W: stab2.MaxCut(W + W.T),
        "stable": lambda W: as_problem(nx.path_graph(15), [*W[0, 1:], *W[1, 2:]]),
    }[kind]
    floats = (upper / denominator).astype(dtype)
    message = warning_of(build(floats))
    if decimals := re.search(r"to (\d+) decimal", message):
        factor = 10 ** int(decimals[1])
    else:
        factor = int(re.search(r"multiply them by (\d+)", message)[1])
    assert (np.rint(floats.astype(float) * factor) * denominator == upper * factor).all()
    gap = Fraction(re.search(r"--gap (\S+)\)", message)[1])
    step = build(upper).step / denominator
    assert step / 2 < gap < step
    warn_of_rounded_weights(build(floats), gap)


def test_the_words_of_the_warning():
    assert warning_of(spin_glass(0.1)) == (
        "the weights look like decimals with rounding errors, and since they are taken exactly, "
        "proving the optimum may take very long: round them to 1 decimal (in Python as Decimal or "
        "Fraction), or scale them to integers, or solve with gap=0.36 (--gap 0.36)"
    )
    assert "round them to integers, or" in warning_of(star([3.0000000000000004, 1]))


def test_a_gap_is_a_remedy_if_the_solver_can_reach_it():
    warn_of_rounded_weights(spin_glass(0.1), Fraction(1, 10**6))
    assert "gap=0.36" in warning_of(spin_glass(0.1), Fraction(1, 10**12))


def test_weights_that_no_solution_has_do_not_count():
    warn_of_rounded_weights(as_problem(nx.path_graph(3), [1, -0.1, 2]))
    warn_of_rounded_weights(stab2.Qubo([[1, 0.1], [0, 2]], nx.path_graph(2)))
    assert warning_of(stab2.Qubo([[1, 0.1], [0, 2]]))


def test_solve_warns_before_it_searches():
    with pytest.raises(stab2.Stab2Warning, match="rounding errors"):
        stab2.solve(spin_glass(0.1), progress=lambda _: pytest.fail("the search has begun"))
