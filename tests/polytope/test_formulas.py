import numpy as np
import sympy
from hypothesis import given
from hypothesis import strategies as st

from stab2.polytope.formulas import TEXT, entry_names, to_latex, to_lines, to_text

entries = st.integers(-3, 3) | st.integers(-(10**25), 10**25)


@given(st.lists(st.lists(entries, min_size=7, max_size=7), min_size=1, max_size=3))
def test_the_text_means_what_the_row_says(rows):
    rows = np.array(rows, dtype=object)
    lines = to_lines(rows[:, :-1], rows[:, -1], TEXT).splitlines()
    for (*a, b), line in zip(rows, lines, strict=True):
        left, right = (
            sympy.parse_expr(side.replace(" + ", "+").strip().replace(" ", "*"))
            for side in line.split("<=")
        )
        assert sympy.expand(left - right) == np.dot(a, sympy.symbols(entry_names(3, TEXT))) - b


def test_indices_from_ten_on_stay_apart():
    a = np.zeros(66, dtype=int)
    a[10] = 2
    assert to_text(a, 1) == "2 X1_11 <= 1"
    assert to_latex(a, 1) == r"2 X_{1,11} \le 1"
