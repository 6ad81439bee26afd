import random
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import product

import networkx as nx
import numpy as np
import pytest
import sympy

import stab2
from stab2 import InputError, Polyhedron, Stab2Warning, polyhedron
from stab2.hull.conversion.convert import is_minimised_faster_by_conversion
from stab2.hull.conversion.tuning import MethodSettings
from stab2.hull.representations import HRepresentation
from stab2.runtime import storage
from tests.cli.peers import random_polyhedron
from tests.hull.conversion.tuned import SAVE_AT_ONCE, SYMMETRY_FIRST, tune_conversions

PARTS = ("ambient_dimension", "dimension", "vertices", "rays", "lines", "inequalities", "equations")


def parts(p):
    return [getattr(p, part) for part in PARTS]


def random_polyhedra(count):
    rng = random.Random(8)
    for given in (random_polyhedron(rng) for _ in range(count)):
        if isinstance(given, HRepresentation):
            yield Polyhedron(inequalities=given.inequalities, equations=given.equations)
        else:
            yield Polyhedron(given.points, rays=given.rays, lines=given.lines)


def test_both_descriptions_are_minimal_whichever_is_given(monkeypatch):
    no_single_tests = MethodSettings(max_rows_tested_singly=0)
    always_convert = partial(is_minimised_faster_by_conversion, settings=no_single_tests)
    for p in random_polyhedra(60):
        d = p.ambient_dimension
        expected = parts(p)
        assert p.dimension == (d - len(p.equations) if p.vertices else -1)
        inner = Polyhedron(p.vertices, rays=p.rays, lines=p.lines, ambient_dimension=d)
        outer = Polyhedron(inequalities=p.inequalities, equations=p.equations, ambient_dimension=d)
        with monkeypatch.context() as patch:
            patch.setattr(polyhedron, "is_minimised_faster_by_conversion", always_convert)
            assert parts(inner) == parts(outer) == expected


@pytest.mark.filterwarnings("ignore::stab2.Stab2Warning")
@pytest.mark.parametrize("name", ["p.poi", "p.ieq.gz", "p.ext", "p.INE", "p.panda"])
def test_every_format_is_read_back(tmp_path, name):
    for p in random_polyhedra(25):
        p.write(tmp_path / name)
        assert parts(Polyhedron.read(tmp_path / name)) == parts(p)


def test_a_projection_is_the_same_from_either_side():
    rng = random.Random(9)
    for p in random_polyhedra(40):
        d = p.ambient_dimension
        kept = rng.sample(range(d), rng.randint(1, d))
        inner = Polyhedron(p.vertices, rays=p.rays, lines=p.lines, ambient_dimension=d)
        outer = Polyhedron(inequalities=p.inequalities, equations=p.equations, ambient_dimension=d)
        assert parts(inner.project(kept)) == parts(outer.project(kept))


def test_the_diagonal_of_the_squared_polytope_is_the_stable_set_polytope():
    squared = Polyhedron(stab2.graph_polytope(nx.cycle_graph(5)).vertices)
    diagonal = squared.project([0, 5, 9, 12, 14])
    assert (len(diagonal.inequalities), (1, 1, 1, 1, 1, 2) in diagonal.inequalities) == (11, True)
    assert diagonal.integer_points() == diagonal.vertices
    assert [(orbit.size, orbit.incidence) for orbit in diagonal.orbits()] == [
        (5, 8),
        (5, 6),
        (1, 5),
    ]


def test_names_are_kept_for_panda(cases, tmp_path):
    Polyhedron.read(cases / "panda_triangle.ext").project([1]).write(
        tmp_path / "v", "panda", description="inequalities"
    )
    assert (tmp_path / "v").read_text() == "Names:\nv\n\nInequalities:\n-v <= 0\nv <= 3\n"


@pytest.mark.filterwarnings("error::stab2.Stab2Warning")
def test_numbers_of_any_type_are_exact():
    row = [np.int8(100), sympy.Rational(1, 3), "0.1", Decimal("0.1234567"), 0.25, " -2/6 ", 10**30]
    exact = (100, Fraction(1, 3), Fraction(1, 10), Fraction(1234567, 10**7), Fraction(1, 4))
    assert Polyhedron([row]).vertices == ((*exact, Fraction(-1, 3), 10**30),)
    square = list(product((0, 2**62), repeat=2))
    for table in (np.array(square), iter(square), sympy.Matrix(square), set(square)):
        assert Polyhedron(table).vertices == tuple(square)
    with pytest.warns(Stab2Warning, match="the float 0.1 in points counts with all"):
        assert Polyhedron([[0.1]]).vertices == ((Fraction(0.1),),)


def test_a_finished_conversion_leaves_no_checkpoint(monkeypatch):
    tune_conversions(monkeypatch, checkpoints=SAVE_AT_ONCE, methods=SYMMETRY_FIRST)
    cube = Polyhedron(product((0, 1), repeat=4))
    cube.convert(jobs=1)
    assert len(cube.inequalities) == 8
    assert storage.cache_folder().is_dir()
    assert list(storage.cache_folder().iterdir()) == []


SEGMENT = Polyhedron([(0, 0), (1, 1)])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (Polyhedron, "give either points"),
        (lambda: Polyhedron([[0]], inequalities=[[1, 1]]), "give either points"),
        (lambda: Polyhedron([]), "ambient_dimension"),
        (lambda: Polyhedron([1, 2]), "points must be a list of rows"),
        (lambda: Polyhedron("cube.poi"), "points must be a list of rows"),
        (lambda: Polyhedron([[0, 0]], rays=[[1]]), r"rays\[0\] has 1 entries, where 2"),
        (lambda: Polyhedron(inequalities=[[1]]), "coordinates must be at least 1"),
        (lambda: Polyhedron([[float("nan")]]), "must be finite"),
        (lambda: Polyhedron([["one"]]), "an entry of points must be"),
        (lambda: Polyhedron([["1/0"]]), "denominator 0"),
        (lambda: Polyhedron(rays=[[1]]).integer_points(), "x1 is unbounded"),
        (lambda: SEGMENT.project([2]), "of 0 to 1"),
        (lambda: SEGMENT.project([0, 0]), "distinct"),
        (lambda: SEGMENT.project(1), "a list"),
        (lambda: SEGMENT.convert(jobs=0), "jobs must be at least 1"),
        (lambda: SEGMENT.orbits(progress=True), "progress must be a function"),
        (lambda: SEGMENT.write("p.txt"), "must be one of poi"),
        (lambda: SEGMENT.write("p.poi", description="inequalities"), "holds no inequalities"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
