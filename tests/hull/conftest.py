from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import pytest
import sympy


@pytest.fixture(scope="session")
def pool():
    with ThreadPoolExecutor(3) as executor:
        yield executor


@pytest.fixture(scope="session")
def brute_force_facets():
    """The rows on each facet of a full-dimensional cone, from every hyperplane that rows span."""

    def facets(points):
        matrix, found = sympy.Matrix(points.tolist()), set()
        for rows in combinations(range(matrix.rows), matrix.cols - 1):
            normals = matrix.extract(list(rows), list(range(matrix.cols))).nullspace()
            values = list(matrix * normals[0])
            if len(normals) == 1 and (min(values) >= 0 or max(values) <= 0):
                found.add(tuple(i for i, value in enumerate(values) if value == 0))
        return found

    return facets
