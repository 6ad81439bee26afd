import re
import warnings
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stab2.errors import FormatError, Stab2Warning, TooLargeError
from stab2.formats.polyhedra.porta_text import all_rays
from stab2.hull.representations import HRepresentation as H
from stab2.hull.representations import VRepresentation as V
from tests.formats.graphs.test_sources import RESAVED
from tests.formats.reading import from_cdd, from_porta, read_polyhedron, to_format

HALF, THIRD = Fraction(1, 2), Fraction(1, 3)
WEDGE_H = H(2, ((-1, 0, 0), (HALF, -1, 3)), ((1, 1, 2),))
WEDGE_V = V(2, ((0, HALF), (3, -1)), ((1, 0),))
CLEAN = {
    "DIM = 2\nINEQUALITIES_SECTION\n-x1 <= 0\n1/2 x1 - x2 <= 3\nx1 + x2 == 2\nEND\n": WEDGE_H,
    "DIM = 2\nCONV_SECTION\n0 1/2\n3 -1\nCONE_SECTION\n1 0\nEND\n": WEDGE_V,
    "H-representation\nlinearity 1 3\nbegin\n3 3 rational\n"
    "0 1 0\n3 -1/2 1\n2 -1 -1\nend\n": WEDGE_H,
    "V-representation\nbegin\n3 3 rational\n1 0 1/2\n0 1 0\n1 3 -1\nend\n": WEDGE_V,
}
NUMBERS = st.integers(-3, 3) | st.fractions() | st.integers(-(10**40), 10**40)


@pytest.fixture
def read(tmp_path):
    def run(content, name="p.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(action="error", category=Stab2Warning):
            return read_polyhedron(tmp_path / name)

    return run


def rows(width, min_size=0):
    return st.lists(st.tuples(*[NUMBERS] * width), min_size=min_size, max_size=3).map(tuple)


@given(st.integers(1, 11).flatmap(lambda d: st.builds(H, st.just(d), rows(d + 1, 1), rows(d + 1))))
def test_inequalities_round_trip(h):
    for statistics in (False, True):
        assert from_porta(to_format(h, "porta", (0,) * h.dimension, statistics=statistics)) == h
        assert from_cdd(to_format(h, "cdd", statistics=statistics)) == h


@given(st.integers(1, 4).flatmap(lambda d: st.builds(V, st.just(d), rows(d, 1), rows(d), rows(d))))
def test_generators_round_trip(v):
    for statistics in (False, True):
        without_lines = V(v.dimension, v.points, tuple(all_rays(v)))
        assert from_porta(to_format(v, "porta", statistics=statistics)) == without_lines
        assert from_cdd(to_format(v, "cdd", statistics=statistics)) == v


@pytest.mark.parametrize("family", ["porta", "cdd"])
@pytest.mark.parametrize(
    "polyhedron",
    [V(2, ()), V(1, ((10**5000,),)), H(1, ((Fraction(1, 10**5000), 1),))],
    ids=["empty", "huge", "tiny"],
)
def test_extremes_round_trip(read, family, polyhedron):
    assert read(to_format(polyhedron, family)) == polyhedron


@pytest.mark.parametrize("change", [*RESAVED.values(), str.upper, str.strip], ids=[*RESAVED, *"us"])
def test_a_resaved_file_reads_the_same(read, change):
    for text, polyhedron in CLEAN.items():
        assert read(change(text)) == polyhedron


def test_lower_case_reads_the_same_though_cdd_and_lrs_miss_a_keyword(read):
    *others, generators = CLEAN
    for text in others:
        assert read(text.lower()) == CLEAN[text]
    with pytest.warns(Stab2Warning, match="cdd and lrs would read inequalities"):
        assert from_cdd(generators.lower()) == WEDGE_V


def test_no_truncation_passes(read):
    for text in CLEAN:
        for cut in range(len(text) - 1):
            with pytest.raises(FormatError):
                read(text[:cut])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("DIM=2\nINEQUALITY_SECTION\n(  1) 2x1 + 1 - x1 => -  x2 # why\nEND", H(2, ((-1, -1, 1),))),
        ("DIM=2\nINEQUALITIES_SECTION\n0.5*x1 ≥ 1/ 2\nEND", H(2, ((-HALF, 0, -HALF),))),
        ("DIM=1\nCOMMENT\nend of story\nvalid or not\nCONV_SECTION\n1/ 2\nEND", V(1, ((HALF,),))),
        ("DIM=1\nCONE_SECTION\n2\nEND\nDIMENSION OF THE POLYHEDRON : 1", V(1, ((0,),), ((2,),))),
        ("* DIM = 1\nbegin\n2 2 integer 1\n-1 0\n1 end", H(1, ((1, 1), (-1, 0)))),
        ("begin\n1 2 real\n5.0E-01 -1\nend\nequality 1 1\n", H(1, (), ((1, HALF),))),
        ("V-representation\nbegin\n2 2 integer\n+3 1\n1 1/-2\nend\n", V(1, ((THIRD,), (-HALF,)))),
        ("a V-representation begin 1 2 integer 1 4 end", V(1, ((4,),))),
        ("begin\n1 2 integer\n1 4\nend linearity 1 1", H(1, (), ((-4, 1),))),
        ("* not to begin 1 2 integer\nbegin\n1 2 integer\n1 4\nend", H(1, ((-4, 1),))),
        (
            "DIM=+2 (two)\nCONV _SECTION\n(a#b) 1-2\n( c ) +1 / +2 3\nE N D",
            V(2, ((1, -2), (HALF, 3))),
        ),
        (
            "DIM=1\nCOMMENTS: x\nVALID\nfor all\nINEQUALITIES_SECTION\n(r) x1=<1\nEND",
            H(1, ((1, 1),)),
        ),
        ("DIM=1\nINEQUALITIES_SECTION\n(  1)    <= 3\nEND", H(1, ((0, 3),))),
        ("dim=1\ncomment\nwords\nconv_section\n3\nend", V(1, ((3,),))),
        (
            "*lrs\nV-representation\nbegin\n***** 2 rational\n*remark\n 1 4\nend\n*Totals",
            V(1, ((4,),)),
        ),
        (
            "V-representation\nbegin\n***** 2 rational\n1 4\n1 5\n*lrs: wider\n"
            "V-representation\nbegin\n***** 2 rational\n1 5\n0 1\nend\n",
            V(1, ((4,), (5,)), ((1,),)),
        ),
        ("V-representation\nbegin\n1 2 integer\n0 4\nend\n", V(1, ((0,),), ((4,),))),
        (
            "V-representation\nlinearity 2 1 2\nbegin\n3 3 integer\n1 0 1\n1 1 1\n1 0 3\nend\n",
            V(2, ((0, 1),), ((0, 2),), ((1, 0),)),
        ),
    ],
)
def test_files_as_people_have_them(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("begin\n1 2 integer\n1 4\nend\n", "line 1: without 'V-representation'"),
        ("H-representation\nbegin\n1 2 real\n1 0.3333333\nend\n", "line 4: decimals"),
        ("H-representation\nbegin\n1 2 integer\n1 4\nend\nproject 1 1\n", "line 6: .*'project'"),
        ("H-representation\nbegin\n1 2 rational\n1 0.5\nend\n", "line 4: .*cdd and lrs misread"),
        ("DIM=1\nCONV_SECTION\nEND\n", "line 3: .*PORTA takes for the origin"),
    ],
)
def test_a_doubt_is_said(read, text, doubt):
    with pytest.raises(Stab2Warning, match=doubt):
        read(text, "p.ext")


ROWS = "begin\n2 2 integer\n1 4\n1 5\nend\n"
BOTH, FIRST, SECOND = (
    H(1, ((-4, 1), (-5, 1))),
    H(1, ((-5, 1),), ((-4, 1),)),
    H(1, ((-4, 1),), ((-5, 1),)),
)
POINTS = V(1, ((4,), (5,)))


@pytest.mark.parametrize(
    ("text", "expected", "doubt"),
    [
        ("nonnegative\n" + ROWS, H(1, (*BOTH.inequalities, (-1, 0))), "cdd would read free"),
        ("nonnegative rows only\n" + ROWS, BOTH, "lrs would read nonnegative"),
        (ROWS + "nonnegative", BOTH, "ignored after 'end'"),
        (ROWS + "V-representation", BOTH, "ignored after 'end'"),
        (ROWS + "hull", POINTS, "lrs would read inequalities"),
        ("hull\n" + ROWS, POINTS, "cdd would read inequalities"),
        ("* a V-representation follows\n" + ROWS, BOTH, "cdd would read points"),
        ("* V-representation\n" + ROWS + "adjacency", POINTS, "lrs would read inequalities"),
        ("# V-representation\n" + ROWS, POINTS, "a keyword in a comment counts"),
        ("H-representation\nV-representation\n" + ROWS, POINTS, "the last counts"),
        ("linearity 1 1\nlinearity 1 2\n" + ROWS, SECOND, "line 2: .*replaces"),
        ("equality 1 1\n" + ROWS, FIRST, "lrs would read no linearity"),
        ("linearity 1\n2\n" + ROWS, SECOND, "cdd would read no linearity"),
        ("linearity 1 1 2\n" + ROWS, FIRST, "the numbers after them are ignored"),
        ("linearity 1 1\n" + ROWS + "linearity 1 2\nverbose", SECOND, "cdd would read .* 1 2"),
        ("digits 50\n" + ROWS.replace("end", "verbose"), BOTH, "'end' is missing"),
        ("begin\n2 3 integer\n1 1\n1 2 3 4\nend", H(2, ((-1, -1, 1), (-3, -4, 2))), "every 3"),
        ("DIM=2\nINEQUALITIES_SECTION\n1 0x1 <= 1\nEND", H(2, ((10, 0, 1),)), "'1 0' is one"),
        ("DIM=1\nCONV_SECTION\n4\n5\nCOMMENT\nCONV_SECTION\n6\nEND", POINTS, "does not end"),
    ],
)
def test_what_programs_take_differently_is_said(tmp_path, text, expected, doubt):
    (tmp_path / "p").write_text(text)
    with pytest.warns(Stab2Warning) as caught:
        assert read_polyhedron(tmp_path / "p") == expected
    assert re.search(doubt, "\n".join(str(warning.message) for warning in caught))


IEQ = "DIM = 12\nINEQUALITIES_SECTION\n{}\nEND\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p edge 2 0\n", "neither"),
        (IEQ.format("x13 <= 1"), "line 3: x13 is out of range"),
        (IEQ.format("x0 <= 1"), "line 3: x0 is out of range"),
        (IEQ.format("x1 x2 <= 1"), "line 3: 'x2' is not a term"),
        (IEQ.format("x1 ++ x2 <= 1"), "line 3: .*not a term"),
        (IEQ.format("x1 < 1"), "line 3: .*strict"),
        (IEQ.format("0 <= x1 <= 1"), "line 3: expected two sides"),
        (IEQ.format("x1 <="), "line 3: expected two sides"),
        (IEQ.format("1/0x1 <= 1"), "line 3: .*denominator 0"),
        (IEQ.format("x1 <= 1") * 2, "line 5: there are several"),
        (IEQ.format("x1 <= 1\nCONV_SECTION"), "both"),
        ("DIM = 2\nCONV_SECTION\n1 0 0\nEND\n", "line 3: the row has 3 values"),
        ("DIM = 2\nCONV_SEKTION\n1 0\nEND\n", "line 2: .*not the keyword"),
        ("begin\n2 2 integer\n1 1\nend\n", "line 2: 2 rows are declared, but 1"),
        ("begin\n1 2 integer\n1 1\n1 2\nend\n", "line 2: 1 rows are declared, but 2"),
        ("begin\n2 3 integer\n1 1\n1 2 3\nend\n", "line 3: .*rows of 3"),
        ("begin\n1 2\n1 1\nend\n", "expected 'ROWS COLUMNS"),
        ("linearity 1 2\nbegin\n1 2 integer\n1 1\nend\n", "line 1: row 2 is out of range"),
        ("linearity 2 1\nbegin\n1 2 integer\n1 1\nend\n", "line 1: linearity takes a count"),
        ("V-representation\nbegin\n1 2 integer\n-3 1\nend\n", "line 4: .*a positive number"),
        ("begin\n1 2 integer\n1 1\nend\n" * 2, "line 5: there are several"),
    ],
)
def test_damage_is_named(read, text, message):
    with pytest.raises(FormatError, match=f"p.txt.*{message}"):
        read(text)


@pytest.mark.parametrize("text", ["DIM = 1000000000\n", "begin\n1000000000 3 integer\n"])
def test_a_huge_header_is_refused(read, text):
    with pytest.raises(TooLargeError, match="limit"):
        read(text)


def test_public_files(instances):
    def load(name):
        return read_polyhedron(instances / "polytopes" / name)

    sizes = {"ccp5.ext": (10, 16, 0), "ccp7.ext": (21, 64, 0), "ccc6.ext": (15, 1, 31)}
    for name, size in sizes.items():
        v = load(name)
        assert (v.dimension, len(v.points), len(v.rays)) == size
    assert load("cp6.ine.ieq") == load("cp6.ine")
    assert len(load("cp6.ine").inequalities) == 368
    points = ((3, 3, 0), (Fraction(5, 3), 1, 0), (1, Fraction(5, 2), 0))
    assert load("example.poi") == V(3, points, ((0, 0, Fraction(2, 3)),))
    h = load("example.ieq")
    assert h.equations == ((27, -28, 0, 57, -37, 0), (0, 0, 0, -1, 1, 1))
    assert h.inequalities[-1] == (0, Fraction(4, 15), 0, 0, Fraction(1, 15), 1)
