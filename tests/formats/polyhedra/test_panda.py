from fractions import Fraction
from itertools import permutations, product

import pytest
from hypothesis import given

import stab2
from stab2.errors import FormatError, Stab2Warning
from stab2.formats.polyhedra.families import read_document
from stab2.formats.polyhedra.panda import from_panda
from stab2.hull.redundancy import minimal
from stab2.hull.representations import HRepresentation as H
from stab2.hull.representations import VRepresentation as V
from tests.formats.reading import to_format
from tests.hull.conversion.test_convert import polyhedra

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

SQUARE = "Names:\nu v\nMaps:\nv u\n1-u v\n"
CORNERS = tuple(product((0, 1), repeat=2))


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "p").write_text(text)
        document = read_document(tmp_path / "p")
        assert document.family == "panda"
        return document.polyhedron

    return run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a title\nVertices\n(p) 1/2 1\nRays:\n0 1\n", V(2, ((Fraction(1, 2), 1),), ((0, 1),))),
        ("CONV_SECTION\n1\nEND\nCONE_SECTION\n2\nEND\n", V(1, ((1,),), ((2,),))),
        ("Vertices / Rays:\n1 2\n3 0\n", V(1, ((Fraction(1, 2),),), ((3,),))),
        ("Inequalities:\n-1 2 -1\n1 0 >= 3\n", H(2, ((-1, 2, 1), (-1, 0, -3)))),
        ("DIM=2\nINEQUALITY_SECTION\n-1 2 -1\nEND\n", H(2, ((-1, 2, 1),))),
        ("Equations\n1 1 -1\nInequalities\n-1 0 0\n", H(2, ((-1, 0, 0),), ((1, 1, 1),))),
        ("INDEX\nx\nx1\nInequalities\n-x 2x1 <= 1\nx - x1 >= 2\n", H(2, ((-1, 2, 1), (-1, 1, -2)))),
        ("Names\np(a=0) y-1\nInequalities\n2p(a=0) -y-1 <= 1\n", H(2, ((2, -1, 1),))),
        ("Names\nindex\ne\nEquations:\nindex +2e = 1\n", H(2, (), ((1, 2, 1),))),
        (SQUARE + "Vertices:\n0 0\n", V(2, ((0, 0),))),
        (SQUARE + "Reduced Vertices:\n0 0\n", V(2, CORNERS)),
        (
            SQUARE + "Reduced Inequalities:\nu >= 0\n",
            H(2, ((-1, 0, 0), (0, -1, 0), (0, 1, 1), (1, 0, 1))),
        ),
        (
            "Names\nu v\nMaps\nv u\nVertices\n1 2\nReduced Rays\n0 1\n",
            V(2, ((1, 2),), ((0, 1), (1, 0))),
        ),
        (
            "Names\na b c\nMaps\nb a c\nb c a\nReduced Vertices\n1 2 3\n",
            V(3, tuple(permutations((1, 2, 3)))),
        ),
    ],
)
def test_files_as_panda_reads_them(read, text, expected):
    assert read(text) == expected


def test_maps_need_to_be_symmetries_only_within_the_equations(read):
    text = "Names\nu v\nMaps\nv 2u+v-1\nEquations\nu +v = 1\nReduced Inequalities\nu >= 0\n"
    assert minimal(read(text)) == minimal(H(2, ((-1, 0, 0), (0, -1, 0)), ((1, 1, 1),)))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Vertices\n5\nVertices\n1\n", "line 3: .*replaces"),
        ("Vertices\n1\nInequalities\n1 -1\n", "line 3: .*ignored after the vertices"),
        ("0 7\nVertices\n1\n", "line 1: .*outside a section"),
    ],
)
def test_what_panda_drops_is_said(read, text, doubt):
    with pytest.warns(Stab2Warning, match=doubt):
        assert read(text) == V(1, ((1,),))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Reduced Vertices:\n0 0\n", "line 1: .*no Maps"),
        ("Names\nu\nMaps\nu+1\nReduced Vertices\n0\n", "line 5: the maps give ever new rows"),
        ("Names\nu\nMaps\n2u\nReduced Vertices\n1\n", "line 5: the maps give ever new rows"),
        (
            SQUARE + "Equations\nu = 0\nReduced Inequalities\nv <= 1\n",
            "does not keep the equations",
        ),
        ("Names\nu v\nMaps\n1 - u v\nVertices\n0 0\n", "line 4: a map has 4 images"),
        ("Names\nu v\nInequalities\nu + w <= 1\n", "line 4: .*not a term"),
        ("Names\nu v\nInequalities\nu 2 <= 1\n", "line 4: .*not a term"),
        ("Names\nu u\nVertices\n0 0\n", "line 2: the name 'u' is there twice"),
        ("Names\nu v\nVertexes\n0 0\n", "line 4: the name '0'"),
        ("Vertices\nu v\n", "line 2: the variables are unknown"),
        ("DIM=3\nNames\nu v\nVertices\n0 0\n", "line 1: the dimension is 3"),
        ("Vertices\n0 0\n1\n", "line 3: the row has 1 values"),
        ("Names\nu\nEquations\nu <= 1\n", "line 4: .*among the equations"),
    ],
)
def test_damage_is_named(read, text, message):
    with pytest.raises(FormatError, match=message):
        read(text)


@given(polyhedra())
def test_both_descriptions_round_trip(v):
    from stab2.hull.conversion.convert import to_inequalities

    for description in (minimal(v), to_inequalities(v)):
        for statistics in (False, True):
            text = to_format(description, "panda", statistics=statistics)
            assert minimal(from_panda(text).polyhedron) == description


def test_pandas_own_output_has_names_without_a_section(cases, tmp_path):
    with pytest.warns(stab2.Stab2Warning, match="taken to be 'x y'"):
        triangle = stab2.Polyhedron.read(cases / "panda_output.txt")
    assert triangle.vertices == ((0, 0), (0, 1), (1, 0))
    (path := tmp_path / "out").write_text("Equations:\nx10 = 3\nInequalities:\n-2x2 +x10 <= 1\n")
    with pytest.warns(stab2.Stab2Warning, match="2 variables are taken to be 'x2 x10'"):
        assert stab2.Polyhedron.read(path).vertices == ((1, 3),)


def test_maps_beside_equations_get_a_warning(cli, cases):
    given = ["traf", cases / "hexagon.ext", "--output", "-", "--format", "panda"]
    assert "PANDA misreads the maps" in cli(*given, "--orbits").stderr
    assert "warning" not in cli(*given).stderr
