"""QUBOs and Ising models as Python's users have them, against brute force."""

import copy
import pickle
import subprocess
import sys
import tracemalloc
from decimal import Decimal
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import stab2
from stab2.formats.results.certificate_file import as_document
from stab2.proofs.certificate import to_document

NUMBERS = st.fractions(-5, 5, max_denominator=4) | st.sampled_from([0, 1, -1, 0.5, 2.0**-12])
OFFSETS = NUMBERS | st.sampled_from([0.1, 10**20 + 1, Fraction(-(10**30), 7)])
LABELS = st.sampled_from(["a", "b", "x10", "x2", 0, 3, -1, (1, 2), None])
PAIRS = st.tuples(LABELS, LABELS)
TRIANGLE = {("a", "b"): 1, ("b", "c"): 1, ("a", "c"): 1}

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


def samples(labels, values):
    return [dict(zip(labels, v, strict=True)) for v in product(values, repeat=len(labels))]


def quadratic(Q, x):
    return sum(Fraction(q) * x[u] * x[v] for (u, v), q in Q.items())


def by_label(problem):
    labels = problem.graph.labels
    terms = {frozenset({labels[i], labels[j]}): c for (i, j), c in problem.terms.items()}
    return terms, {frozenset({labels[i], labels[j]}) for i, j in problem.graph.edges}


def assert_proves(problem, objective, candidates):
    """`solve` finds the best of the candidates, and every bound of `bound` allows for it."""
    best = (min if problem.minimize else max)(map(objective, candidates))
    search = stab2.solve(problem, jobs=1)
    assert search.exact_optimum == objective(search.sample) == best
    assert search.sample in candidates
    assert stab2.check_certificate(dict(as_document(search.certificate)), problem).optimum == best

    result = stab2.bound(problem, jobs=1)
    verdict = stab2.check_certificate(to_document(result.certificate), problem)
    if problem.minimize:
        assert verdict.lower_bound == result.certificate.bound <= best
    else:
        assert verdict.upper_bound == result.certificate.bound >= best
    assert result.lower_bound <= objective(result.sample) <= result.upper_bound
    assert result.exact_optimum in (None, best)
    for state in (search, result, *search.history, *result.history):
        assert state.lower_bound <= best <= state.upper_bound


@settings(max_examples=60)
@given(st.dictionaries(PAIRS, NUMBERS, max_size=12), OFFSETS, st.booleans())
def test_a_dict_with_an_offset(Q, offset, minimize):
    problem = stab2.Qubo(Q, minimize=minimize, offset=offset)
    labels = {label for pair in Q for label in pair}
    assert_proves(problem, lambda x: quadratic(Q, x) + Fraction(offset), samples(labels, (0, 1)))


@settings(max_examples=60)
@given(
    st.dictionaries(LABELS, NUMBERS, max_size=5),
    st.dictionaries(PAIRS.filter(lambda pair: pair[0] != pair[1]), NUMBERS, max_size=12),
    OFFSETS,
)
def test_an_ising_model(h, J, offset):
    def energy(s):
        return sum(Fraction(c) * s[u] for u, c in h.items()) + quadratic(J, s) + Fraction(offset)

    labels = {*h, *(label for pair in J for label in pair)}
    assert_proves(stab2.Ising(h, J, offset), energy, samples(labels, (-1, 1)))


def test_the_offset_does_not_hide_the_optimum_from_a_bound():
    plain = stab2.bound(stab2.Ising({}, TRIANGLE), 3, stop_at_optimum=True)
    shifted = stab2.bound(stab2.Ising({}, TRIANGLE, Fraction(1, 3)), 3, stop_at_optimum=True)
    assert (plain.exact_optimum, shifted.exact_optimum) == (-1, Fraction(-2, 3))
    assert shifted.problem == "ising"


def test_a_bound_that_waits_for_the_optimum_warns_of_rounded_decimals():
    problem = stab2.Qubo([[0.1 + 0.2, -0.7], [0, 0.3]])
    with pytest.warns(stab2.Stab2Warning, match="look like decimals"):
        stab2.bound(problem, stop_at_optimum=True)
    assert stab2.bound(problem).upper_bound == pytest.approx(0.3, abs=1e-3)


def test_floats_are_converted_without_rounding():
    problem = stab2.Ising([0.1, 0], [[0, 0.2], [0, 0]], offset=0.3)
    assert problem.terms[0, 0] == 2 * Fraction(0.1) - 2 * Fraction(0.2)
    assert problem.offset == Fraction(0.3) + Fraction(0.2) - Fraction(0.1)


def test_all_forms_of_an_ising_model_agree():
    J = np.array([[0, 1, -2], [0, 0, 3], [0, 0, 0]])
    by_pairs = {(0, 1): 1, (2, 0): -2, (1, 2): Decimal(3)}
    fields = [[1, 0, -1], np.array([1.0, 0, -1]), {2: -1, 0: 1}]
    couplings = [J, J.T.tolist(), sparse.csr_array(J), sparse.dok_array(J), by_pairs]
    problems = [stab2.Ising(h, given) for h in fields for given in couplings]
    assert len({(problem.digest, problem.offset) for problem in problems}) == 1
    assert stab2.Ising([], J).digest == stab2.Ising({}, J).digest == stab2.Ising([0] * 3, J).digest
    assert stab2.solve(stab2.Ising([1, -2], {})).sample == {0: -1, 1: 1}


def test_a_symmetric_matrix_of_couplings_gets_a_warning():
    with pytest.warns(stab2.Stab2Warning, match=r"J\[i, j\] and J\[j, i\] both count"):
        problem = stab2.Ising([], [[0, 1], [1, 0]])
    assert stab2.solve(problem).optimum == -2


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: stab2.Qubo({"a": 1}), "must be a pair .* 'a' is none"),
        (lambda: stab2.Qubo({(1, 2, 3): 1}), "must be a pair"),
        (lambda: stab2.Qubo({("a", "b"): "1"}), r"Q\[\('a', 'b'\)\] must be an integer"),
        (lambda: stab2.Qubo({("a", "b"): np.nan}), r"Q\[\('a', 'b'\)\] must be finite"),
        (lambda: stab2.Qubo([[1]], offset="1"), "offset must be an integer"),
        (lambda: stab2.Qubo([[1]], offset=np.inf), "offset must be finite"),
        (lambda: stab2.Qubo([[1]], offset=10**400), "offset must lie between"),
        (lambda: stab2.Qubo([[1]], offset=Fraction(1, 3**9000)), "offset's denominator"),
        (lambda: stab2.Qubo(TRIANGLE, nx.path_graph("abd")), "names .* differ: .*'c'"),
        (lambda: stab2.Qubo(TRIANGLE, nodelist="ab"), "names .* differ: .*'c'"),
        (lambda: stab2.Qubo(TRIANGLE, 1 - np.eye(3)), "name its rows with nodelist"),
        (lambda: stab2.Ising([1, 2], np.zeros((3, 3))), "h has 2 entries, but J has order 3"),
        (lambda: stab2.Ising([1, 2], TRIANGLE), "names .* differ: .*'a'"),
        (lambda: stab2.Ising({"a": 1}, [[0, 1], [0, 0]]), "names .* differ: .*'a'"),
        (lambda: stab2.Ising({}, {("a", "a"): 1}), "couples the spin 'a' to itself"),
        (lambda: stab2.Ising([], np.eye(2)), "couples the spin 0 to itself"),
        (lambda: stab2.Ising(np.eye(2), {}), "h must be a vector"),
        (lambda: stab2.Ising(None, {}), "h must be a vector"),
        (lambda: stab2.Ising([1, None], {}), r"h\[1\] must be an integer"),
        (lambda: stab2.Ising(np.ma.masked_equal([1, 2], 2), {}), "mask"),
        (lambda: stab2.solve(TRIANGLE), "must be made a stab2.Qubo"),
        (lambda: stab2.solve(stab2.Ising([1], {}), weight=[1]), "are for a graph"),
    ],
)
def test_bad_input(make, cause):
    with pytest.raises(stab2.InputError, match=cause):
        make()


@settings(max_examples=20)
@given(st.permutations("abcd"), st.permutations(list(TRIANGLE)))
def test_a_dict_is_matched_to_its_graph_by_name(order, keys):
    graph = nx.empty_graph(order)
    graph.add_edges_from(["ab", "cd"])
    problem = stab2.Qubo({key: ord(key[1]) for key in keys}, graph)
    assert problem.graph.labels == tuple("abcd")
    terms, edges = by_label(problem)
    assert terms == {frozenset(key): ord(key[1]) for key in TRIANGLE}
    assert edges == {frozenset("ab"), frozenset("cd")}


def test_nodelist_orders_the_names_and_names_an_adjacency_matrix():
    adjacency = nx.to_numpy_array(nx.path_graph(4))
    problem = stab2.Qubo(TRIANGLE, adjacency, nodelist="cadb")
    assert problem.graph.labels == tuple("cadb")
    assert by_label(problem)[0] == by_label(stab2.Qubo(TRIANGLE))[0]
    assert by_label(problem)[1] == {frozenset("ca"), frozenset("ad"), frozenset("db")}


def test_a_dict_of_numbers_may_omit_rows_of_an_adjacency_matrix():
    problem = stab2.Qubo({(2, 2): 1, (1, 1): 2}, nx.to_numpy_array(nx.path_graph(4)))
    assert (problem.n, stab2.solve(problem).optimum) == (4, 2)


def test_a_data_frame_is_matched_by_name(pd):
    Q = pd.DataFrame(np.arange(9).reshape(3, 3), index=list("abc"), columns=list("abc"))
    graph = nx.Graph(["ac"])
    graph.add_node("b")
    expected = by_label(stab2.Qubo(Q.to_numpy(), [[0, 0, 1], [0, 0, 0], [1, 0, 0]], nodelist="abc"))
    shuffled = Q.loc[list("cab"), list("bac")]
    forms = [Q, shuffled, shuffled.stack(), shuffled.astype(pd.SparseDtype(int, 0))]
    forms.append(Q.reset_index(drop=True))
    for form in forms:
        assert by_label(stab2.Qubo(form, graph)) == expected
        assert by_label(stab2.Qubo(form, nx.to_pandas_adjacency(graph))) == expected


def test_a_data_frame_without_names_is_a_matrix(pd):
    problem = stab2.Qubo(pd.DataFrame([[1, 0], [0, 2]]), nx.path_graph("yx"))
    assert stab2.solve(problem).sample == {"y": 0, "x": 1}


def test_numbers_out_of_order_beside_a_plain_adjacency_matrix_get_a_warning(pd):
    Q = pd.DataFrame(np.diag([4, 2, 1]), index=[2, 0, 1], columns=[2, 0, 1])
    adjacency = [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    with pytest.warns(stab2.Stab2Warning, match="rows of Q have the names 2, 0, 1"):
        assert stab2.solve(stab2.Qubo(Q, adjacency)).optimum == 5
    assert stab2.solve(stab2.Qubo(Q, adjacency, nodelist=range(3))).optimum == 6


def test_a_data_frame_of_mixed_types_stays_exact(pd):
    Q = pd.DataFrame({"a": [2**60 + 1, 0], "b": [0.0, 0.5]}, index=["a", "b"])
    assert dict(stab2.Qubo(Q).terms) == {(0, 0): 2**60 + 1, (1, 1): Fraction(1, 2)}


def test_an_unstacked_table_has_the_variables_of_both_axes(pd):
    pairs = pd.Series({("a", "b"): -3, ("a", "c"): 2, ("b", "c"): 1})
    with pytest.warns(stab2.Stab2Warning, match="only a row or only a column for 'a', 'c'"):
        problem = stab2.Qubo(pairs.unstack(fill_value=0))
    assert stab2.solve(problem).sample == {"a": 1, "b": 0, "c": 1}
    assert by_label(stab2.Qubo(pairs.unstack(fill_value=0).stack())) == by_label(problem)


@pytest.mark.parametrize(
    ("rows", "columns", "cause"),
    [
        ("abc", "abd", "only the former have 'c', and only the latter have 'd'"),
        ("abc", "xyz", "differ"),
        ([0, 1, 2], "123", "have 0, 1, 2, and only the latter have '1', '2', '3'"),
        (None, [1, 2, 3], "differ"),
        ("aab", "abc", "have the name 'a' more than once"),
    ],
)
def test_a_data_frame_whose_names_do_not_match(pd, rows, columns, cause):
    Q = pd.DataFrame(np.eye(3), index=rows and list(rows), columns=list(columns))
    with pytest.raises(stab2.InputError, match=cause):
        stab2.Qubo(Q)


def test_further_faults_of_a_data_frame(pd):
    Q = pd.DataFrame(np.eye(2), index=list("ab"), columns=list("ab"))
    for graph in (nx.path_graph(2), nx.path_graph("abc"), nx.path_graph("a")):
        with pytest.raises(stab2.InputError, match=r"graph's vertices .* differ"):
            stab2.Qubo(Q, graph)
    with pytest.raises(stab2.InputError, match=r"in nodelist differ"):
        stab2.Qubo(Q, nodelist="xy")
    with pytest.raises(stab2.InputError, match="row 'a' and column 'b' of Q must be finite"):
        stab2.Qubo(Q.replace(0, np.nan))


def test_a_frame_with_labels_in_its_cells_is_told_the_remedy(pd):
    table = pd.DataFrame([(1, 1, -1), (2, 2, 3), (1, 2, -1)], columns=["i", "j", "value"])
    remedy = r"Q.set_index\(\['i', 'j'\]\)\['value'\]"
    with pytest.raises(stab2.InputError, match=remedy):
        stab2.Qubo(table[:2])
    with pytest.warns(stab2.Stab2Warning, match=f"taken as a matrix .*{remedy}"):
        stab2.Qubo(table)
    assert stab2.solve(stab2.Qubo(table.set_index(["i", "j"])["value"])).optimum == 3
    assert stab2.Qubo(table.set_axis(table.columns)).n == 3
    with pytest.raises(stab2.InputError, match="index_col=0"):
        stab2.Qubo(pd.DataFrame({"Unnamed: 0": ["a"], "a": [1]}))


def test_fields_and_couplings_are_matched_by_name(pd):
    J = pd.DataFrame([[0, 1], [0, 0]], index=list("ab"), columns=list("ab"))
    for h in (pd.Series({"b": 5, "a": 0}), {"b": 5}):
        assert stab2.solve(stab2.Ising(h, J)).sample == {"a": 1, "b": -1}
    for h in (pd.Series({"b": 5, "c": 0}), {"c": 5}, [0, 5]):
        with pytest.raises(stab2.InputError, match="differ"):
            stab2.Ising(h, J)


def test_a_sparse_model_stays_sparse():
    n = 50_000
    chain = sparse.eye_array(n, k=1)
    tracemalloc.start()
    try:
        problems = [stab2.Qubo(chain), stab2.Ising(np.ones(n), chain)]
        problems.append(stab2.Qubo({(i, i + 1): 1 for i in range(n - 1)}))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 2000 * n
    for problem in problems:
        assert stab2.solve(problem, jobs=1).status == "optimal"
        refusal = f"^after presolve, the model has {n} variables.*model. --best"
        with pytest.raises(stab2.TooLargeError, match=refusal):
            stab2.bound(problem)


def test_every_result_has_a_sample():
    assert stab2.solve(nx.path_graph("abc")).sample == {"a": 1, "b": 0, "c": 1}
    assert stab2.bound(stab2.MaxCut(nx.path_graph("abc"))).sample == {"a": 0, "b": 1, "c": 0}


@pytest.mark.parametrize("method", [stab2.bound, stab2.solve])
def test_a_certificate_holds_only_for_its_offset(method, tmp_path):
    problem = stab2.Qubo(TRIANGLE, offset=5)
    stab2.write_certificate(tmp_path / "proof", method(problem))
    proof = stab2.read_certificate(tmp_path / "proof")
    assert (proof["offset"], proof["version"]) == ("5", 4 if method is stab2.bound else 2)
    assert 8 <= stab2.check_certificate(proof, problem).upper_bound < 8.01
    without_offset = {key: value for key, value in proof.items() if key != "offset"}
    for document, other in [
        (proof, stab2.Qubo(TRIANGLE)),
        (proof, stab2.Qubo(TRIANGLE, offset=6)),
        (without_offset, problem),
        (method(stab2.Qubo(TRIANGLE)), problem),
    ]:
        with pytest.raises(stab2.VerificationError, match="another offset"):
            stab2.check_certificate(document, other)
    with pytest.raises(stab2.VerificationError, match="it claims"):
        stab2.check_certificate({**proof, "offset": "6"}, stab2.Qubo(TRIANGLE, offset=6))


def test_a_certificate_in_memory_holds_for_another_order():
    Q = {("a", "b"): 3, ("b", "c"): -1, ("c", "c"): 2}
    graph = nx.Graph(["ac"])
    graph.add_node("b")
    result = stab2.solve(stab2.Qubo(Q, graph, nodelist="cab"))
    assert stab2.check_certificate(result, stab2.Qubo(Q, graph)).optimum == 3
    with pytest.raises(stab2.VerificationError, match=r"for a model .* other coefficients"):
        stab2.check_certificate(result, stab2.Qubo(Q | {("a", "a"): 1}, graph))


def test_results_speak_of_no_graph():
    for problem in (stab2.Qubo(TRIANGLE, offset=1), stab2.Ising({}, TRIANGLE)):
        for result in (stab2.solve(problem), stab2.bound(problem, stop_at_optimum=True)):
            text = repr(result) + result._repr_latex_() + repr(result.certificate)
            assert not any(word in text for word in ("alpha", "ESH", "graph"))
            assert pickle.loads(pickle.dumps(result)).sample == copy.copy(result).sample


def test_a_sweep_tells_offsets_apart():
    models = [("q", stab2.Qubo(TRIANGLE, offset=offset)) for offset in (0, 2)]
    rows = list(stab2.sweep([*models, ("s", TRIANGLE)], 3, problem="ising", jobs=1))
    assert [(row.problem, row.alpha) for row in rows] == [("qubo", 3), ("qubo", 5), ("ising", -1)]
    assert rows[0].key != rows[1].key


def test_neither_pandas_nor_dimod_is_loaded():
    code = (
        "import sys; sys.modules['pandas'] = sys.modules['dimod'] = None; from stab2 import *; "
        "print(solve(Ising({'a': 1}, {('a', 'b'): 1})).optimum)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stdout == b"-2\n"
