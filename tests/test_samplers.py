"""The sampler for dimod, and dimod's models as arguments of `solve`."""

import copy
import inspect
import json
import pickle
import subprocess
import sys
import unittest
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2

dimod = pytest.importorskip("dimod")
dimod_testing = pytest.importorskip("dimod.testing")

from stab2.samplers import Stab2Sampler  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

LABELS = [0, 1, 2, 7, -1, "a", "b", "", ("a", 1), (("a",),), (), frozenset({1}), 2.5]


@st.composite
def models(draw):
    """Draw a model whose energies are exact in floats."""
    labels = draw(st.lists(st.sampled_from(LABELS), unique=True, max_size=9))
    biases = st.integers(-40, 40).map(lambda k: k / 8)
    dtype = draw(st.sampled_from([np.float64, np.float32, object]))
    bqm = dimod.BQM(draw(st.sampled_from(["SPIN", "BINARY"])), dtype=dtype)
    for label in labels:
        bqm.add_linear(label, draw(biases))
    for u, v in combinations(labels, 2):
        if draw(st.booleans()):
            bqm.add_quadratic(u, v, draw(biases))
    bqm.offset = draw(biases)
    return bqm


def least_energy(bqm):
    return dimod.ExactSolver().sample(bqm).first.energy if bqm.num_variables else bqm.offset


@pytest.fixture
def glass():
    bqm = dimod.generators.ran_r(1, 14, seed=1)
    bqm.offset = 2.5
    return bqm


@pytest.fixture
def large_glass():
    """A model that is too wide for elimination."""
    bqm = dimod.generators.ran_r(1, 30, seed=1)
    bqm.offset = 2.5
    return bqm


@dimod_testing.load_sampler_bqm_tests(Stab2Sampler)
class TestWithTheModelsOfDimod(unittest.TestCase):
    def test_the_interface(self):
        dimod_testing.assert_sampler_api(Stab2Sampler())


def test_the_parameters_are_the_keywords_of_sample():
    arguments = inspect.signature(Stab2Sampler.sample).parameters.values()
    keywords = [argument.name for argument in arguments if argument.kind is argument.KEYWORD_ONLY]
    assert list(Stab2Sampler().parameters) == keywords


@given(models())
def test_the_sample_is_as_good_as_that_of_the_exact_solver(bqm):
    sampleset = Stab2Sampler().sample(bqm, jobs=1)
    dimod_testing.assert_sampleset_energies(sampleset, bqm)
    assert sampleset.vartype is bqm.vartype and set(sampleset.variables) == set(bqm.variables)
    assert len(sampleset) == 1 and sampleset.info["status"] == "optimal"
    assert sampleset.first.energy == sampleset.info["bound"] == least_energy(bqm)
    assert stab2.check_certificate(sampleset.info["certificate"], bqm).optimum == least_energy(bqm)


@given(models(), st.sampled_from(["spin", "binary"]))
def test_solve_minimises_a_model_and_its_views(bqm, vartype):
    view = getattr(bqm, vartype)
    result = stab2.solve(view, jobs=1)
    assert result.optimum == least_energy(bqm) == view.energy(result.sample)
    assert set(result.sample.values()) <= view.vartype.value
    assert Stab2Sampler().sample(view, jobs=1).first.energy == result.optimum


def test_fractions_stay_exact():
    third = Fraction(1, 3)
    bqm = dimod.BQM({"a": third, "b": 0}, {"ab": Fraction(1, 7)}, third / 3, "SPIN", dtype=object)
    optimum = -third - Fraction(1, 7) + third / 3
    assert stab2.solve(bqm).exact_optimum == optimum
    info = Stab2Sampler().sample(bqm).info
    assert type(info["bound"]) is float and optimum - 1e-15 < info["bound"] <= optimum
    assert stab2.check_certificate(info["certificate"], bqm).optimum == optimum


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_bound_is_below_the_exact_energy_and_the_rounded_one(dtype):
    for seed in range(10):
        biases = np.random.default_rng(seed).normal(size=(6, 6))
        bqm = dimod.BQM(biases, "BINARY", dtype=dtype)
        sampleset = Stab2Sampler().sample(bqm, jobs=1)
        optimum = stab2.check_certificate(sampleset.info["certificate"], bqm).optimum
        assert optimum - 1e-5 < sampleset.info["bound"] <= optimum
        assert sampleset.info["bound"] <= float(sampleset.first.energy)


def test_dicts_are_sampled():
    sampler = Stab2Sampler()
    best = sampler.sample_qubo({("a", "a"): -1, ("b", "b"): -2, ("a", "b"): 4}, seed=3).first
    assert (best.sample, best.energy) == ({"a": 0, "b": 1}, -2)
    best = sampler.sample_ising([1, 0], {(0, 1): 2}, seed=None).first
    assert (best.sample, best.energy) == ({0: -1, 1: 1}, -3)


@pytest.mark.parametrize(
    ("options", "status"), [({"gap": 1000}, "gap"), ({"time_limit": 1e-9}, "time_limit")]
)
def test_an_early_end_has_a_proved_bound(large_glass, options, status):
    sampleset = Stab2Sampler().sample(large_glass, jobs=1, **options)
    verdict = stab2.check_certificate(sampleset.info["certificate"], large_glass)
    optimum = stab2.check_certificate(stab2.solve(large_glass, jobs=1), large_glass).optimum
    assert sampleset.info["status"] == status
    assert sampleset.info["bound"] == verdict.lower_bound < optimum
    assert sampleset.first.energy == verdict.upper_bound


def test_a_checkpoint_and_progress_are_passed_on(glass, tmp_path):
    states = []
    Stab2Sampler().sample(glass, checkpoint=tmp_path / "log", progress=states.append)
    assert b"stab2-search" in (tmp_path / "log").read_bytes()
    assert states[-1].lower_bound == least_energy(glass)


def through_json(sampleset):
    serialised = json.loads(json.dumps(sampleset.to_serializable()))
    assert serialised["type"] == "SampleSet"
    return dimod.SampleSet.from_serializable(serialised)


@pytest.mark.parametrize(
    "duplicate",
    [
        through_json,
        lambda sampleset: through_json(copy.deepcopy(sampleset).truncate(1)),
        lambda sampleset: pickle.loads(pickle.dumps(sampleset)),
        copy.deepcopy,
        dimod.SampleSet.copy,
        dimod.SampleSet.aggregate,
        dimod.SampleSet.lowest,
    ],
)
def test_the_certificate_survives_a_copy(glass, duplicate, tmp_path):
    sampleset = Stab2Sampler().sample(glass, jobs=1)
    twin = duplicate(sampleset)
    assert twin == sampleset and len(repr(sampleset)) < 1000
    stab2.write_certificate(tmp_path / "proof.jsonl", twin.info["certificate"])
    for proof in (twin.info["certificate"], tmp_path / "proof.jsonl"):
        assert stab2.check_certificate(proof, glass).optimum == least_energy(glass)


def test_the_records_read_like_those_of_a_file(large_glass, tmp_path):
    certificate = Stab2Sampler().sample(large_glass, jobs=1).info["certificate"]
    stab2.write_certificate(tmp_path / "proof.jsonl", certificate)
    stored = stab2.read_certificate(tmp_path / "proof.jsonl")
    assert certificate == stored and certificate["tree"][1:] == stored["tree"][1:] != []


def test_the_certificate_is_for_one_model(glass):
    certificate = Stab2Sampler().sample(glass, jobs=1).info["certificate"]
    glass.offset += 1
    with pytest.raises(stab2.VerificationError):
        stab2.check_certificate(certificate, glass)


@pytest.mark.parametrize(
    "compose",
    [
        lambda child: dimod.TruncateComposite(child, 1),
        dimod.TrackingComposite,
        lambda child: dimod.StructureComposite(child, range(14), nx.complete_graph(14).edges),
    ],
)
def test_it_is_the_child_of_a_composite(glass, compose):
    sampleset = compose(Stab2Sampler()).sample(glass, jobs=1)
    assert sampleset.first.energy == sampleset.info["bound"] == least_energy(glass)


def test_an_unknown_argument_gets_the_warning_of_dimod(glass):
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="num_reads") as caught:
        Stab2Sampler().sample(glass, num_reads=10, jobs=1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("model", "complaint"),
    [
        ({(0, 1): 1}, "sample_qubo"),
        (np.zeros((2, 2)), "not this ndarray"),
        (dimod.QuadraticModel(), "no QuadraticModel"),
        (dimod.BQM({"a": float("nan")}, {}, 0, "SPIN"), "'a'.* finite"),
    ],
)
def test_anything_else_is_refused(model, complaint):
    with pytest.raises(stab2.InputError, match=complaint):
        Stab2Sampler().sample(model)


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_only_this_module_needs_dimod():
    run = run_python(
        "import sys; sys.modules['dimod'] = None\n"
        "from stab2 import *\n"
        "print(solve(Qubo([[1]])).optimum)\n"
        "import stab2.samplers"
    )
    assert run.stdout == "1\n"
    assert "the extra `dimod`" in run.stderr.splitlines()[-1]


def test_the_module_is_an_attribute():
    run = run_python("import stab2; print(stab2.samplers.Stab2Sampler.__name__)")
    assert run.stdout == "Stab2Sampler\n"
