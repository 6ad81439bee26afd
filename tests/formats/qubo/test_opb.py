"""The pseudo-Boolean format OPB."""

import re
from fractions import Fraction
from math import prod

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stab2.errors import FormatError, Stab2Warning, TooLargeError
from stab2.formats.qubo.opb import is_opb, read_opb
from tests.formats.qubo.programs import conflicts, polynomial, samples, value_at

TEXT = """\
* #variable= 4 #constraint= 1
min: -2 x3 +4 x1 x3
* a remark
  +1 ~x1 ;
-1 x1 -1 x2 >= -1 ;"""


def test_a_file_with_a_header():
    assert is_opb(TEXT)
    found = read_opb(TEXT)
    assert found.model.labels == ("x1", "x2", "x3", "x4")
    assert polynomial(found.model) == {(): 1, ("x1",): -1, ("x3",): -2, ("x1", "x3"): 4}
    assert conflicts(found.model) == {("x1", "x2")}
    assert (found.format, found.stated_minimize, found.has_names) == ("opb", True, True)


def test_every_truncation_is_refused():
    for length in range(len(TEXT)):
        with pytest.raises(FormatError):
            read_opb(TEXT[:length])


def test_a_maximum_with_decimals_a_constant_and_other_names():
    text = "max: 0.1 b - a 3 a b + 2; * a remark\n"
    assert is_opb(text)
    found = read_opb(text)
    assert found.stated_minimize is False
    assert found.model.labels == ("b", "a")
    assert polynomial(found.model) == {(): 2, ("a",): -1, ("b",): Fraction(1, 10), ("a", "b"): 3}


def test_numbered_variables_are_sorted():
    assert read_opb("min: +1 x10 +1 x9;").model.labels == ("x9", "x10")


def test_scips_scale_and_offset_give_back_the_objective():
    found = read_opb("*   Obj. scale       : -0.1\n*   Obj. offset      : -30\nmin: -15 x0 +10 x1;")
    assert polynomial(found.model) == {(): 3, ("x0",): Fraction(3, 2), ("x1",): -1}
    assert found.stated_minimize is False
    assert "Obj. scale" in found.convention


LITERALS = st.lists(st.sampled_from(["x1", "~x1", "x2", "~x2"]), min_size=1, max_size=4)


@given(st.lists(st.tuples(st.integers(-(10**30), 10**30), LITERALS), min_size=1))
def test_products_of_literals(terms):
    objective = " ".join(f"{value:+} {' '.join(literals)}" for value, literals in terms)
    model = read_opb(f"* #variable= 2\nmin: {objective};").model
    for sample in samples(["x1", "x2"]):
        truth = sample | {f"~{name}": 1 - value for name, value in sample.items()}
        expected = sum(value * prod(map(truth.get, literals)) for value, literals in terms)
        assert value_at(model, sample) == expected


@pytest.mark.parametrize(
    "constraint",
    [
        "+1 ~x1 +1 ~x2 >= 1",
        "+1 x1 +1 x2 <= 1",
        "-3 x1 +2 ~x2 >= -1",
        "+1 x1 x2 = 0",
        "c: -1 x2 x1 >= 0",
    ],
)
def test_conflicts(constraint):
    assert conflicts(read_opb(f"min: ;\n{constraint};").model) == {("x1", "x2")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min: +1 x1\n +2 x1 x2 ~x3;", "line 2: the term '+2 x1 x2 ~x3' has 3 variables"),
        ("min: ;\n\n+1 x1 +1 x2 >= 1;", "line 3: the constraint is of another kind"),
        ("min: ;\n+1 ~x1 +1 x2 >= 1;", "line 2: the constraint is of another kind"),
        ("min: ;\nc: -1 x1 -1 x2 -1 x3 >= -1;", "line 2: the constraint 'c' is of another kind"),
        ("min: ;\n[2] -1 x1 -1 x2 >= -1;", "line 2: the constraint is soft"),
        ("soft: 6 ;\n", "line 1: the constraint is soft"),
        ("min: +1 x1;\nmax: +1 x1;", "line 2: a second objective"),
        ("-1 x1 -1 x2 >= -1;", "line 1: expected the objective 'min:'"),
        ("min: +1 x1\n-1 x1 -1 x2 >= -1;", "line 2: expected a term or ';'"),
        ("min: +1*x1;", "line 1: expected a term or ';'"),
        ("min: +1 2 x1;", "line 1: expected a term or ';'"),
        ("min: +1 x1;\nint x1;", "line 2: expected '>=', '<=' or '='"),
        ("min:\n+1e999999999 x1;", "line 2: '1e999999999' has an exponent beyond the limit"),
        ("* Obj. scale : 0\nmin: +1 x1;", "multiplies the objective by 0"),
    ],
)
def test_refusals_name_the_cause_and_the_line(text, message):
    with pytest.raises(FormatError, match=re.escape(message)):
        read_opb(text)


def test_a_header_that_declares_too_little_gets_a_warning():
    with pytest.warns(Stab2Warning, match="1 variables are declared, but the 2 that occur"):
        assert read_opb("* #variable= 1\nmin: +1 x1 x2;").model.labels == ("x1", "x2")
    with pytest.warns(Stab2Warning, match="0 constraints are declared, but 1 are listed"):
        assert conflicts(read_opb("* #constraint= 0\nmin: ;\n+1 x1 x2 = 0;").model)


def test_a_huge_header_is_refused():
    with pytest.raises(TooLargeError, match="line 1: 10000000000 variables"):
        read_opb("* #variable= 10000000000\nmin: ;")


@pytest.mark.parametrize("text", ["", "1 2\n2 1\n", "* remark\n1 2 3\n", "min\n x\nend\n"])
def test_other_texts_are_not_taken_for_opb(text):
    assert not is_opb(text)


def test_a_public_file(instances):
    model = read_opb((instances / "qubo" / "QPLIB_3565.opb").read_text()).model
    assert len(model.labels) == 276
    assert sum(len(names) == 2 for names in polynomial(model)) == 528
