"""Every claim passes, and every check fails once what it relies on is broken."""

import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest

import stab2
from stab2 import theory
from stab2.theory import catalogue, exhaustive, facets, numerical, sampled


def with_marks(claim):
    is_long = claim in ("tables", "hypermetric", "scaling", "homogeneity")
    return pytest.param(claim, marks=pytest.mark.slow if is_long else ())


@pytest.mark.parametrize("claim", [with_marks(claim) for claim in theory.claims()])
def test_claim_passes(claim):
    verdict = catalogue.run(claim, catalogue.Effort(examples=40, seed=3))
    assert verdict.passed, verdict
    assert (verdict.counterexample is not None) == (verdict.method == "refuted")
    if sides := re.search(r"(\d+) in, (\d+) out", verdict.detail):
        assert min(map(int, sides.groups())) >= 3


def test_the_symbolic_counts_are_the_published_ones():
    (verdict,) = theory.verify("homogeneity")
    assert "428 classes of 116764 facets; homogeneous: 1, 3, 12, 40, 210, 38780" in verdict.detail


def test_the_random_graphs_tell_the_two_hierarchies_apart():
    (verdict,) = theory.verify("corollary1", examples=40, seed=3)
    assert int(re.search(r"(\d+) strict", verdict.detail)[1]) > 0


@pytest.mark.parametrize(
    ("claim", "shrunk"),
    [
        ("lemma3-without-zeros", r"X = \[\[\S+ \S+ \[\S+ \S+ edges \[\(0, 1\)\]"),
        ("lemma6-with-trace-2", r"X = \[\[\S+ \S+ \[\S+ \S+ edges \[\]"),
    ],
)
def test_false_variants_shrink_to_order_two(claim, shrunk):
    (verdict,) = theory.verify(claim, examples=1)
    assert re.fullmatch(shrunk, verdict.counterexample)


@pytest.mark.parametrize("row", [0, 7, 15])
def test_the_counterexample_violates_only_the_removed_facet(row):
    (verdict,) = theory.verify("tables-without-a-facet", seed=row)
    entries = re.findall(r"-?\d+(?:/\d+)?", verdict.counterexample)
    x = [Fraction(entries[i]) for i in (0, 1, 2, 4, 5, 8)]
    table = stab2.facet_table(3)
    assert (table.A.astype(object) @ x > table.b).nonzero()[0].tolist() == [row]


def unscaled(_):
    return lambda X, graph=None, scaled=False: stab2.membership(X, graph)


def tolerant(_):
    return lambda *arguments, **options: stab2.membership(*arguments, **options, tolerance=1e-20)


def first_row_lost(facet_table):
    return lambda k: SimpleNamespace(A=facet_table(k).A[1:], b=facet_table(k).b[1:])


def last_orbit_lost(facet_table):
    return lambda k: replace(facet_table(k), orbits=facet_table(k).orbits[:2])


def shifted(hierarchy, by):
    def breakage(value):
        return lambda case, name, J: value(case, name, J) + by * (name == hierarchy and len(J) > 0)

    return breakage


def unweighted(reweigh):
    return lambda weights, factor: reweigh(weights, lambda size: 1)


@pytest.mark.parametrize(
    ("claim", "module", "name", "breakage"),
    [
        ("tables", facets, "facet_table", last_orbit_lost),
        ("homogeneity", facets, "is_homogeneous", lambda _: lambda a, b: True),
        ("scaling", facets, "slack", lambda slack: lambda a, b: -slack(a, b)),
        ("scaling", facets, "scaling_counterexample", lambda f: lambda a, b: 0 * f(a, b)),
        ("hypermetric", facets, "factor_slack", lambda _: lambda a, b: None),
        ("hypermetric", facets, "factor_slack", lambda f: lambda a, b: 2 * f(a, b)),
        ("observation1", sampled, "membership", tolerant),
        ("lemma3", sampled, "membership", tolerant),
        ("lemma3-polytopes", exhaustive, "facet_table", first_row_lost),
        ("lemma6", sampled, "membership", unscaled),
        ("lemma6-maps", sampled, "reweighted", unweighted),
        (
            "lemma6-polytopes",
            exhaustive,
            "scaled_stable_set_matrices",
            lambda f: lambda s: f(s)[1:],
        ),
        ("theorem1-map", sampled, "reweighted", unweighted),
        ("lemma1", numerical, "hierarchy_value", shifted("esh", 1e-3)),
        ("lemma2", numerical, "hierarchy_value", shifted("esh", 1e-3)),
        ("lemma4", numerical, "hierarchy_value", shifted("cesh", -1e-3)),
        ("lemma5", numerical, "hierarchy_value", shifted("cesh", float("nan"))),
        ("theorem1", numerical, "hierarchy_value", shifted("esh", 0.5)),
        ("corollary1", numerical, "hierarchy_value", shifted("cesh", -1e-3)),
        ("theorem2", numerical, "hierarchy_value", shifted("sesh", 1e-3)),
        ("corollary2", numerical, "hierarchy_value", shifted("sesh", 1e-3)),
    ],
)
def test_a_broken_ingredient_is_caught(monkeypatch, claim, module, name, breakage):
    monkeypatch.setattr(module, name, breakage(getattr(module, name)))
    verdict = catalogue.run(claim, catalogue.Effort(100 if module is sampled else 40, seed=3))
    assert not verdict.passed
    assert verdict.counterexample


def test_a_false_variant_that_survives_is_a_failure(monkeypatch):
    monkeypatch.setattr(sampled, "find_counterexample", lambda *_, **__: None)
    (verdict,) = theory.verify("lemma6-with-trace-2")
    assert (verdict.passed, verdict.counterexample) == (False, None)
    assert "survived" in verdict.detail


def test_a_solver_failure_is_no_counterexample(monkeypatch):
    def fail(*_):
        raise stab2.SolverError("clarabel failed")

    monkeypatch.setattr(numerical, "hierarchy_value", fail)
    (verdict,) = theory.verify("lemma1", examples=1)
    assert (verdict.passed, verdict.counterexample) == (False, None)
    assert "clarabel failed" in verdict.detail


def test_names_are_forgiving_and_include_their_extensions():
    assert catalogue.select(["Theorem 1", "theorem1_map"]) == ["theorem1", "theorem1-map"]
    assert catalogue.select(["lemma-1"]) == ["lemma1"]
    with pytest.raises(stab2.InputError, match="no claim 'lemma7'"):
        theory.verify("lemma7")


def test_the_manual_names_every_claim():
    page = (Path(__file__).parents[2] / "docs" / "reference" / "theory.md").read_text("utf-8")
    assert [claim for claim in theory.claims() if f"`{claim}`" not in page] == []
