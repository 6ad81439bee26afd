"""The offset of a model in a search's reports and checkpoints."""

import json
from fractions import Fraction

import numpy as np
import pytest

import stab2
from stab2.search.checkpoint import open_checkpoint
from tests.search.searches import BLIND, brute_force, proved
from tests.settings import changed

Q = np.random.default_rng(1).integers(-9, 10, (7, 7))


@pytest.mark.parametrize("minimize", [False, True])
@pytest.mark.parametrize("offset", [-1000, Fraction(1, 3), 10**18 + Fraction(1, 2)], ids=float)
def test_every_report_encloses_the_optimum(offset, minimize):
    problem, states = stab2.Qubo(Q, minimize=minimize, offset=offset), []
    result = proved(problem, changed(BLIND, work_per_report=0), progress=states.append)
    assert result.exact_optimum == brute_force(problem) and len(states) > 1
    for state in [*states, *result.history]:
        assert state.lower_bound <= brute_force(problem) <= state.upper_bound


@pytest.mark.parametrize(
    "offset", [10**199 + 1, Fraction(1, 2) - 10**199], ids=["whole", "fraction"]
)
def test_a_huge_offset_is_rounded_outwards(offset):
    problem = stab2.Qubo(Q, offset=offset)
    result = stab2.solve(problem, jobs=1)
    optimum = stab2.check_certificate(result, problem).optimum
    assert optimum == result.exact_optimum == brute_force(problem)
    for state in [result, *result.history]:
        assert state.lower_bound <= optimum <= state.upper_bound


@pytest.mark.parametrize(
    ("problem", "version", "offset"),
    [
        (stab2.Qubo(Q), 1, None),
        (stab2.Qubo(Q, offset=0.5), 2, "1/2"),
        (stab2.Ising([1, -1], {}), 2, "0"),
    ],
)
def test_a_checkpoint_names_its_offset_and_keeps_its_version(problem, version, offset, tmp_path):
    """Released versions wrote version 2 if there was an offset, and else version 1."""
    new, old = tmp_path / "new", tmp_path / "old"
    proved(problem, BLIND, checkpoint=new)
    first_line = new.read_bytes().splitlines(keepends=True)[0]
    header = json.loads(first_line)
    assert (header["version"], header.get("offset")) == (3, offset)
    old_first_line = first_line.replace(b'"version":3', b'"version":%d' % version)
    old.write_bytes(old_first_line)
    proved(problem, BLIND, checkpoint=old)
    assert old.read_bytes().startswith(old_first_line) and old.stat().st_size == new.stat().st_size
    for path in (new, old):
        saved = path.read_bytes()
        assert proved(problem, BLIND, checkpoint=path).exact_optimum == brute_force(problem)
        assert path.read_bytes() == saved


@pytest.mark.parametrize(
    ("first", "second"), [(0, 1), (1, 0), (1, 10), (10**199 + Fraction(1, 10**450), 1)]
)
def test_a_checkpoint_is_refused_for_another_offset(first, second, tmp_path):
    path = tmp_path / "log"
    with open_checkpoint(path, stab2.Qubo(Q, offset=first)):
        saved = path.read_bytes()
    with pytest.raises(stab2.FormatError, match="this problem with another offset"):
        stab2.solve(stab2.Qubo(Q, offset=second), checkpoint=path)
    assert path.read_bytes() == saved


def test_the_refusal_names_an_option_that_models_have(tmp_path):
    stab2.solve(stab2.Qubo(Q), checkpoint=tmp_path / "log")
    with pytest.raises(stab2.FormatError, match="such as --minimize"):
        stab2.solve(stab2.Qubo(Q, minimize=True), checkpoint=tmp_path / "log")
