from fractions import Fraction
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stab2.hull.nearest import PointHull

CUBE = np.array(list(product([0, 1], repeat=3)))
coordinates = st.fractions(-2, 2, max_denominator=4)
targets = st.tuples(coordinates, coordinates, coordinates)


@given(targets)
def test_projection_on_a_cube_clips(target):
    found = PointHull(CUBE, np.ones(8, dtype=np.int64)).project(target)
    clipped = [min(max(value, 0), 1) for value in target]
    assert list(sum(w * CUBE[j].astype(object) for j, w in found.weights.items())) == clipped
    assert found.squared_distance == sum((u - v) ** 2 for u, v in zip(target, clipped, strict=True))


@given(
    st.lists(st.tuples(*[st.integers(-3, 3)] * 3, st.integers(1, 3)), min_size=1, max_size=12),
    targets,
    st.data(),
)
def test_projection_is_optimal_from_any_suggestion(rows, target, data):
    rows = np.array(rows)
    hull = PointHull(rows[:, :3], rows[:, 3])
    suggestion = data.draw(st.lists(st.integers(0, len(rows) - 1), min_size=1, unique=True))
    # The hull takes the points with a weight as its first support, the largest weight first.
    weights = np.zeros(len(rows))
    weights[suggestion] = np.arange(len(suggestion), 0, -1)
    with patch("scipy.optimize.nnls", return_value=(weights, 0.0)) as least_squares:
        found = hull.project(target)
    least_squares.assert_called_once()

    points = np.array([[Fraction(v, row[3]) for v in row[:3]] for row in rows.tolist()])
    nearest = sum(w * points[j] for j, w in found.weights.items())
    way = np.array(target) - nearest
    assert sum(found.weights.values()) == 1
    assert min(found.weights.values()) > 0
    assert found.squared_distance == way @ way
    assert max((points - nearest) @ way) == 0


def test_a_failure_of_floating_point_costs_only_time(monkeypatch):
    def give_up(*_):
        raise RuntimeError("Maximum number of iterations reached.")

    monkeypatch.setattr("scipy.optimize.nnls", give_up)
    found = PointHull(CUBE, np.ones(8, dtype=np.int64)).project([Fraction(1, 3)] * 3)
    assert found.squared_distance == 0


@pytest.mark.parametrize("target", [(2, 3, 2), (-1, -1, 2), (Fraction(1, 2), -1, -1)])
def test_tilting_ends_at_a_violated_side_of_the_cube(target):
    hull = PointHull(CUBE, np.ones(8, dtype=np.int64))
    *a, b = hull.tilt_to_facet(hull.project(target).supporting, target)
    assert (sum(a), b) in [(1, 1), (-1, 0)]
    assert np.count_nonzero(a) == 1
    assert np.dot(a, target) > b
