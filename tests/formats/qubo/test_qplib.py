"""The format of QPLIB."""

import re
from fractions import Fraction

import pytest

from stab2.errors import FormatError, InputError, TooLargeError
from stab2.formats.qubo.qplib import is_qplib, read_qplib
from tests.formats.qubo.programs import conflicts, polynomial

SECTIONS = {
    "n": "3 # variables",
    "m": "1 # constraints",
    "Q": "2\n2 1 -3.0\n3 3 4",
    "b": "0.1 default\n1\n2 -1.0D+0",
    "constant": "7",
    "constraint_Q": "0",
    "A": "2\n1 1 1.0\n1 3 1.0",
    "infinity": "1.79769313486232E+308",
    "left": "-1.79769313486232E+308\n0",
    "right": "1\n0",
    "lower": "0\n0",
    "upper": "1\n0",
    "types": "1\n1\n2 2",
    "start": "0\n1\n1 1",
    "constraint_duals": "0\n0",
    "bound_duals": "0\n0",
    "names": "0",
    "constraint_names": "0",
}
LINEAR = {(): 7, (1,): Fraction(1, 10), (2,): -1, (3,): Fraction(1, 10)}
QUADRATIC = LINEAR | {(1, 2): Fraction(-3, 2), (3,): Fraction(21, 10)}


def qplib(code="QBL", sense="minimize", **changes):
    """Return a file with the sections that its type calls for."""
    objective, variables, constraints = code
    omitted = set()
    if objective == "L":
        omitted |= {"Q"}
    if variables == "B":
        omitted |= {"lower", "upper"}
    if variables in "BCI":
        omitted |= {"types"}
    if constraints in "NB":
        omitted |= {"m", "A", "left", "right", "constraint_duals"}
    if constraints in "NBL":
        omitted |= {"constraint_Q"}
    sections = [text for name, text in (SECTIONS | changes).items() if name not in omitted]
    return "\n".join(["! one\n% two\n# three\n\nname", code, sense, *sections])


@pytest.mark.parametrize("code", [o + v + c for o in "LCQ" for v in "BMIG" for c in "NBLQ"])
def test_each_type(code):
    assert is_qplib(qplib(code))
    found = read_qplib(qplib(code))
    assert found.model.labels == (1, 2, 3)
    assert polynomial(found.model) == (LINEAR if code[0] == "L" else QUADRATIC)
    assert conflicts(found.model) == (set() if code[2] in "NB" else {(1, 3)})
    assert (found.format, found.stated_minimize, found.has_names) == ("qplib", True, False)


def test_the_sense_and_the_names():
    found = read_qplib(qplib(sense="Maximize", names="2\n3 c\n1 a"))
    assert (found.stated_minimize, found.has_names) == (False, True)
    assert found.model.labels == ("a", "2", "c")
    assert conflicts(found.model) == {("a", "c")}


def test_a_quadratic_constraint_counts_half_too():
    text = qplib("QBQ", constraint_Q="1\n1 2 1 2", A="0", right="0\n0")
    assert conflicts(read_qplib(text).model) == {(1, 2)}
    with pytest.raises(FormatError, match="the constraint 1 is of another kind"):
        read_qplib(qplib("QBQ", constraint_Q="1\n1 2 1 2", A="0", right="1\n0"))


def test_every_truncation_is_refused():
    text = qplib("QGQ")
    for length in range(len(text)):
        with pytest.raises(FormatError):
            read_qplib(text[:length])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (qplib(left="1\n0"), "line 18: the constraint 1 is of another kind"),
        (qplib(right="2\n0", constraint_names="1\n1 cap"), "line 18: the constraint 'cap' is of"),
        (qplib(m="2"), "line 9: 2 constraints are declared, but number 2 has no terms"),
        (qplib("QCB"), "line 6: the variable 1 is continuous"),
        (
            qplib("QMB", types="2\n1\n3 0", names="1\n3 w"),
            "line 23: the variable 'w' is continuous",
        ),
        (qplib("QMB", types="3\n0"), "line 21: the variable 1 has an unknown type"),
        (qplib("QIB", upper="1\n1\n2 5"), "line 21: the variable 2 is an integer whose bounds"),
        (qplib("QIB", lower="1\n0"), "line 17: the variable 1 is an integer whose bounds"),
        (qplib(Q="1\n4 1 1"), "line 11: the index 4 is not between 1 and 3"),
        (qplib(Q="1\n1 0 1"), "line 11: the index 0 is not between 1 and 3"),
        (qplib(Q="1\n2 1 1\n3 1 1"), "line 12: expected the default of the linear terms"),
        (qplib(Q="2\n2 1 1"), "line 12: expected one of the quadratic terms"),
        (qplib(Q="1\n2 1 1e999999999"), "line 11: '1e999999999' has an exponent beyond"),
        (qplib(b="0\n2\n1 1\n1 2"), "line 16: the index 1 occurs twice"),
        (qplib(infinity="0"), "line 20: the value for infinity must be positive"),
        (qplib(names="2\n1 a\n2 a"), "the variables have the name 'a' more than once"),
        (qplib(constraint_names="0\n0"), "line 34: '0' follows the last section"),
        (qplib("XBL"), "line 6: 'XBL' is not a type of problem"),
        (qplib(sense="best"), "line 7: 'best' is neither"),
    ],
)
def test_refusals_name_the_cause_and_the_line(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_qplib(text)


def test_a_huge_header_is_refused():
    with pytest.raises(TooLargeError, match="line 8: 10000000000 variables"):
        read_qplib(qplib(n="10000000000"))


@pytest.mark.parametrize("text", ["", "1 2 3\n4 5 6\n7 8 9\n", "QBN LBL\nQBN 1 2\nLBL 2 1\n"])
def test_other_texts_are_not_taken_for_qplib(text):
    assert not is_qplib(text)


def test_a_public_file(instances):
    text = (instances / "qubo" / "QPLIB_3506.qplib").read_text()
    assert is_qplib(text)
    found = read_qplib(text)
    assert (len(found.model.labels), found.stated_minimize) == (496, False)
    # The file has "2 1 4.0". The solver SMS takes that for 2 x_1 x_2 as well.
    assert polynomial(found.model)[1, 2] == 2
