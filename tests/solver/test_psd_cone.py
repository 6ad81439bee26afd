import numpy as np
import pytest

from stab2.graphs.generators import generate
from stab2.polytope.automorphisms import automorphisms
from stab2.solver.psd_cone import PsdCone
from stab2.solver.relaxation import Relaxation


@pytest.mark.parametrize("bordered", [False, True])
@pytest.mark.parametrize(
    "spec", ["hamming:6:4", "paley:61", "petersen:29,12", "torus:7,8", "gnp:45,0.3,1", "cycle:9"]
)
@pytest.mark.parametrize("generators", [1, 99])
def test_projection_by_blocks_equals_plain_projection(spec, bordered, generators):
    adjacency = generate(spec).adjacency
    ones = np.ones(len(adjacency))
    group = automorphisms(adjacency, ones)[-generators:]
    relaxation = Relaxation(
        adjacency, ones, bordered=bordered, nonnegative=False, guess=4, generators=group
    )
    packed = np.random.default_rng(1).normal(size=len(relaxation.offset))
    values, vectors = np.linalg.eigh(relaxation.unpack(packed))
    expected = vectors * np.maximum(values, 0) @ vectors.T
    cone = PsdCone(relaxation)
    assert relaxation.unpack(cone.project(packed)) == pytest.approx(expected, abs=1e-9)
    assert relaxation.unpack(cone.project(packed, roughly=True)) == pytest.approx(
        expected, abs=1e-4
    )
