"""Reading an inequality from text."""

import re
import warnings

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import stab2
from stab2 import Inequality, InputError, Stab2Warning
from stab2.polytope.formulas import to_latex, to_text


@pytest.mark.parametrize(
    "text",
    [
        "2 X12 <= X11 + 1",
        "2X12-X11=<1",
        "1 + x1 ≥ 2*X21",
        "X1_2 − x_1/2 ≤ .5",
        "X_12*2 <= X_1,1 + 1",
        r"2 X_{1,2} &\le 1 + x_{1} \\",
        r"$X_{12} \leq \frac{X_{11}}{2} + \frac{1}{2}$",
        r"2 \cdot X_{1 2} \le \left(1 + X_{1, 1}\right)",
        "2 (X[0, 1] - 1/2 x[0]) <= 1",
        "-1 <= -(2 X12 - X11)",
        "X12 + X12 + -1 X11 + 0 X22 <= 1e0",
        "0.2 X12 - 0.1 X11 <= 0.1",
        "2 X12\n    <= X11\u00a0+ 1\r\n",
    ],
)
def test_spellings(text):
    inequality = Inequality(text)
    assert (inequality.a, inequality.b) == ((-1, 2, 0), 1)


@pytest.mark.parametrize("form", ["boolean", "cut"])
@pytest.mark.parametrize("write", [to_text, to_latex])
def test_every_printed_facet_is_read_on_any_rows(form, write):
    table = stab2.facet_table(4, form=form)
    rows = (1, 8, 9, 11, 110)[: 4 + (form == "cut")]
    for a, b in zip(table.A, table.b, strict=True):
        expected = Inequality(a, b, form=form).relabel(rows)
        for has_vector in {False, form == "boolean"}:
            text = write(a, b, form=form, rows=rows, has_vector=has_vector)
            assert Inequality(text, form=form) == expected


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("", 1, "the text ends"),
        ("X12 + X13", 10, "expected +, -, <= or >="),
        ("X12 + <= 1", 7, "expected a number or an entry, not '<='"),
        ("X12 <= ", 8, "the text ends"),
        ("X12 X13 <= 1", 5, "not 'X13'"),
        ("X12 2 <= 1", 5, "not '2'"),
        ("1 2 X12 <= 1", 3, "not '2'"),
        ("1,5 X12 <= 1", 2, "not ','"),
        ("X12 * X13 <= 1", 5, "not linear"),
        ("1 / X12 <= 1", 3, "not linear"),
        ("X12^2 <= 1", 4, "not '^'"),
        ("X12 <= 1/0", 9, "division by zero"),
        ("X12 < 1", 5, "write <="),
        ("X12 = 1", 5, "an equation"),
        ("0 <= X12 <= 1", 10, "a second relation"),
        ("X12 + Y13 <= 1", 7, "'Y13' is no entry"),
        ("X1 <= 1", 1, "'X1' is no entry"),
        ("X12 + X112 <= 1", 7, "as in X1_12"),
        ("X01 <= 1", 1, "counts rows from 1"),
        ("x0 <= 1", 1, "counts rows from 1"),
        ("X1_99999999 <= 1", 1, "beyond the limit"),
        ("X١٢ <= 1", 1, "is no entry"),
        ("(X12 <= 1", 6, "expected +, - or )"),
        ("X12) <= 1", 4, "not ')'"),
        ("(  3) -x2 <= 0", 1, "PORTA"),
        ("1e99999999 X12 <= 1", 1, "beyond the limits"),
        pytest.param("9" * 5000 + " <= 1", 1, "beyond the limits", id="long"),
        pytest.param("(" * 5000 + "1 <= 1", 51, "nested", id="deep"),
        ("X12 <= __import__('os').getpid()", 8, "'__import__' is no entry"),
    ],
)
def test_an_error_points_at_the_place(text, column, cause):
    with pytest.raises(InputError, match=rf"^column {column}\b.*{re.escape(cause)}") as caught:
        Inequality(text)
    assert len(str(caught.value)) < 200


def test_the_cut_form_has_no_vector():
    with pytest.raises(InputError, match=r"column 7.*no vector x"):
        Inequality("X12 + x1 <= 1", form="cut")


@pytest.mark.parametrize(
    "given", ["x12 <= x11", "x12 <= x1", "x_{12} + X13 <= X11", sp.Symbol("x12") <= 1]
)
def test_a_small_letter_that_may_be_a_slip_gives_a_warning(given):
    with pytest.warns(Stab2Warning, match="x12 is taken as the diagonal entry of row 12"):
        assert Inequality(given).order == 12


@pytest.mark.parametrize("text", ["x_12 <= x_11", "x10 + x12 <= 1", "X1_12 <= x12"])
def test_other_names_can_remove_that_doubt(text):
    with warnings.catch_warnings(action="error"):
        assert Inequality(text).terms[11, 11]


PIECES = [*"Xx_12 0+-*/(){}[],.e\\\n\0", "X12", "<=", ">=", r"\frac", r"\le"]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | st.text(max_size=10))
def test_any_text_gives_an_inequality_or_a_one_line_error(text):
    for attempt in (text, f"{text} <= 1"):
        with warnings.catch_warnings(action="ignore"):
            try:
                inequality = Inequality(attempt)
            except InputError as error:
                assert re.fullmatch(r"column \d+.*", str(error))
            else:
                assert Inequality(str(inequality)) == inequality
