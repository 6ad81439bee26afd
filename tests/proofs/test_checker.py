import ast
import copy
from fractions import Fraction
from itertools import combinations_with_replacement, product
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.formats import certificate as released_address
from stab2.formats.results.certificate_file import write_certificate
from stab2.proofs import checker
from stab2.proofs.certificate import to_document
from stab2.proofs.checker import check_document

GRAPH = nx.circulant_graph(13, [1, 5])


@pytest.fixture(scope="module")
def original():
    return to_document(stab2.bound(GRAPH, 4).certificate)


@pytest.fixture
def document(original):
    return copy.deepcopy(original)


def tampered(original, path, change):
    record = document = copy.deepcopy(original)
    for key in path[:-1]:
        record = record[key]
    record[path[-1]] = change(record[path[-1]])
    return document


def by_hand(graph, bound, cuts):
    """Return a certificate that has cuts alone, each with the multiplier 1."""
    return to_document(stab2.bound(graph, 0).certificate) | {
        "bound": bound,
        "multiplier_scale": "1",
        "automorphisms": [],
        "cuts": [{"multiplier": 1, "b": b, "terms": terms} for terms, b in cuts],
        "factor": [[]] * (len(graph) + 1),
    }


def test_the_public_function_takes_a_certificate_in_any_form(tmp_path):
    result, path = stab2.bound(GRAPH, 2), tmp_path / "proof.json"
    write_certificate(path, result.certificate)
    for form in (result, result.certificate, path, str(path), to_document(result.certificate)):
        assert stab2.check_certificate(form, GRAPH).upper_bound == result.certificate.bound
        with pytest.raises(stab2.VerificationError):
            stab2.check_certificate(form, nx.cycle_graph(13))
    with pytest.raises(stab2.InputError, match="Graph"):
        stab2.check_certificate(GRAPH, result)


@pytest.mark.parametrize("name", ["check_certificate", "read_certificate", "write_certificate"])
def test_the_released_address_has_the_public_functions(name):
    assert name in released_address.__all__
    assert getattr(released_address, name) is getattr(stab2, name)
    assert not hasattr(released_address, name.upper())


def test_a_proof_written_by_hand_is_accepted_only_if_its_cut_is_valid():
    pentagon, terms = nx.cycle_graph(5), [[v, v, 1] for v in range(5)]
    verdict = check_document(by_hand(pentagon, "2", [(terms, 2)]), pentagon)
    assert (verdict.upper_bound, verdict.order, verdict.cuts) == (2, 5, 1)
    with pytest.raises(stab2.VerificationError, match="cut 1 cuts off a stable set"):
        check_document(by_hand(pentagon, "1", [(terms, 1)]), pentagon)


@pytest.mark.parametrize(
    ("path", "change", "cause"),
    [
        (["bound"], lambda old: str(Fraction(old) - Fraction(1, 10**30)), "do not add up"),
        (["bound"], lambda old: "1/0", "not a fraction"),
        (["bound"], lambda old: 4.0, "wrong type"),
        (["version"], lambda old: 5, "version"),
        (["factor_scale"], lambda old: "-" + old, "not a fraction"),
        (["factor", 0, 0], lambda old: old + 1, "do not add up"),
        (["factor", 0, 0], float, "rows of"),
        (["factor"], lambda old: old[1:], "rows of"),
        (["cuts"], lambda old: [], "do not add up"),
        (["cuts", 0, "b"], lambda old: old - 1, "cuts off a stable set"),
        (["cuts", 0, "multiplier"], lambda old: -old, "negative multiplier"),
        (["cuts", 0, "terms", 0, 0], lambda old: -1, "has a term"),
        (["cuts", 0, "terms", 0, 1], lambda old: 13, "has a term"),
        (["automorphisms", 0], lambda old: [1, 0, *range(2, 13)], "not an automorphism"),
        (["automorphisms"], lambda old: [], "do not add up"),
        (["graph", "sha256"], lambda old: old[::-1], "other edges"),
    ],
)
def test_tampering_is_rejected(document, path, change, cause):
    document = tampered(document, path, change)
    with pytest.raises(stab2.VerificationError, match=cause):
        check_document(document, GRAPH)


def test_every_field_is_needed(original):
    assert check_document(original, GRAPH).cuts > 0
    for key in original:
        with pytest.raises(stab2.VerificationError, match=key):
            check_document({k: v for k, v in original.items() if k != key}, GRAPH)


def test_another_graph_is_rejected_even_with_its_own_fingerprint(document):
    other = nx.circulant_graph(13, [1, 3])
    with pytest.raises(stab2.VerificationError, match="other edges"):
        check_document(document, other)
    with pytest.raises(stab2.VerificationError, match="complement"):
        check_document(document, nx.complement(GRAPH))
    with pytest.raises(stab2.VerificationError, match="other weights"):
        check_document(document, GRAPH, weight=[2] * 13)
    document["graph"] = to_document(stab2.bound(other, 0).certificate)["graph"]
    with pytest.raises(stab2.VerificationError, match="proves nothing"):
        check_document(document, other)


def test_the_checker_imports_nothing_of_the_solver():
    tree = ast.parse(Path(checker.__file__).read_text(encoding="utf-8"))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert {m for m in modules if "stab2" in m} == {"stab2.errors", "stab2.graphs.quadratic"}


@pytest.mark.parametrize("name", ["proof.json", "proof.json.gz", "PROOF.GZ"])
def test_a_certificate_is_saved_and_loaded_at_the_front_door(name, tmp_path):
    result, first, second = stab2.bound(GRAPH, 3), tmp_path / name, tmp_path / f"copy-{name}"
    stab2.write_certificate(first, result)
    loaded = stab2.read_certificate(first)
    assert stab2.check_certificate(loaded, GRAPH).upper_bound == result.certificate.bound
    assert len(repr(loaded)) < 150 and "unchecked" in repr(loaded)
    stab2.write_certificate(second, loaded)
    assert first.read_bytes() == second.read_bytes()
    assert first.read_bytes().startswith(b"\x1f") == name.lower().endswith("gz")
    for wrong in ((result, first), (first, GRAPH)):
        with pytest.raises(stab2.InputError):
            stab2.write_certificate(*wrong)
    assert first.read_bytes() == second.read_bytes()


CUT = stab2.MaxCut(nx.disjoint_union(GRAPH, nx.complete_graph(5)))


@pytest.fixture(scope="module")
def of_a_cut():
    return to_document(stab2.bound(CUT, 5).certificate)


@pytest.mark.parametrize(
    ("path", "change", "cause"),
    [
        (["bound"], lambda old: str(Fraction(old) - Fraction(1, 10**30)), "do not add up"),
        (["problem"], lambda old: "qubo", "another problem"),
        (["minimize"], lambda old: True, "another problem"),
        (["version"], lambda old: 1, "another problem"),
        (["nonnegative"], lambda old: True, "can be negative"),
        (["blocks"], lambda old: old[1:], "rows of"),
        (["blocks", 0], lambda old: old[::-1], "ascending"),
        (["blocks", 0, 0], lambda old: 0, "from 1 to 18"),
        (["blocks", 0, -1], lambda old: 19, "from 1 to 18"),
        (["blocks", 0, 0], lambda old: 1, "do not add up"),
        (["factor", 0, 0], lambda old: old + 1, "do not add up"),
        (["cuts", 0, "b"], lambda old: old - 1, "cuts off a cut"),
        (["automorphisms", 0], lambda old: [1, 0, *range(2, 18)], "not an automorphism"),
    ],
)
def test_tampering_with_version_2_is_rejected(of_a_cut, path, change, cause):
    document = tampered(of_a_cut, path, change)
    with pytest.raises(stab2.VerificationError, match=cause):
        check_document(document, CUT)


def test_every_field_of_version_2_is_needed(of_a_cut):
    assert check_document(of_a_cut, CUT).cuts > 0
    for key in of_a_cut:
        with pytest.raises(stab2.VerificationError, match=key):
            check_document({k: v for k, v in of_a_cut.items() if k != key}, CUT)


@given(st.lists(st.integers(-3, 3), min_size=10, max_size=10))
def test_the_largest_value_on_signs(coefficients):
    a = dict(zip(combinations_with_replacement(range(4), 2), coefficients, strict=True))
    values = (sum(c * y[i] * y[j] for (i, j), c in a.items()) for y in product((1, -1), repeat=4))
    assert checker._largest_on_signs(a, [0, 1, 2, 3]) == max(values)


@pytest.fixture(scope="module")
def with_pairs():
    return to_document(stab2.bound(GRAPH, pairs="all").certificate)


@pytest.mark.parametrize(
    ("path", "change", "cause"),
    [
        (["bound"], lambda old: str(Fraction(old) - Fraction(1, 10**30)), "do not add up"),
        (["version"], lambda old: 2, "from 0 to 13"),
        (["nonnegative"], lambda old: False, "do not add up"),
        (["automorphisms"], lambda old: [], "do not add up"),
        (["pairs"], lambda old: old[:-1], "ascending list of rows"),
        (["pairs"], lambda old: old[::-1], "do not add up"),
        (["pairs"], lambda old: None, '"pairs" is missing'),
        (["pairs", 0], lambda old: old[::-1], "not \\[i, j\\]"),
        (["pairs", 0], lambda old: [0, 13], "not \\[i, j\\]"),
        (["pairs", 0], lambda old: [-1, 2], "not \\[i, j\\]"),
        (["pairs", 0], lambda old: [0, 2, 4], "not \\[i, j\\]"),
        (["pairs", 0], lambda old: [False, True], "not \\[i, j\\]"),
        (["factor", -1, 0], lambda old: old + 2**20, "do not add up"),
    ],
)
def test_tampering_with_pairs_is_rejected(with_pairs, path, change, cause):
    assert check_document(with_pairs, GRAPH).pairs == 52
    document = tampered(with_pairs, path, change)
    with pytest.raises(stab2.VerificationError, match=cause):
        check_document(document, GRAPH)


def test_a_max_cut_has_no_pairs(of_a_cut):
    with pytest.raises(stab2.VerificationError, match="no rows for pairs"):
        check_document(of_a_cut | {"version": 3, "pairs": [[0, 1]]}, CUT)


@given(st.data())
def test_the_terms_of_a_square_add_up_to_it_at_every_stable_set(data):
    path, y = nx.path_graph(5), [(), (0,), (1,), (3,), (4,), (0, 2), (1, 3), (2, 4), (0, 1)]
    rows = [data.draw(st.lists(st.integers(-(2**70), 2**70), max_size=4)) for _ in y]
    neighbours = [set(path[v]) for v in path]
    band_rows = data.draw(st.integers(1, 10))
    terms = [*checker._terms_of_square(y, rows, neighbours, on_signs=False, band_rows=band_rows)]
    for s in map(set, [[], *nx.enumerate_all_cliques(nx.complement(path))]):
        used = [[*row, 0, 0, 0, 0][:4] for row, at in zip(rows, y, strict=True) if s >= set(at)]
        square = sum(sum(column) ** 2 for column in zip(*used, strict=True))
        assert sum(c for monomial, c in terms if s >= set(monomial)) == square


def test_an_orbit_is_whole_though_the_proof_mentions_only_parts_of_it(cases):
    verdict = stab2.check_certificate(cases / "split_orbit.json", nx.empty_graph(4))
    assert verdict.upper_bound == 5
