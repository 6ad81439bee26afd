"""The CPLEX LP format."""

import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stab2.errors import FormatError, Stab2Warning
from stab2.formats.qubo.lp import is_lp, read_lp
from tests.formats.qubo.programs import (
    conflicts,
    is_feasible,
    objectives,
    polynomial,
    samples,
    value_at,
)


def lp(objective="x", constraints="", bounds="", types="Binary\n x y z"):
    """Return a file with the objective in line 2, a constraint in line 4 and a bound in line 6."""
    return f"Minimize\n {objective}\nSubject To\n {constraints}\nBounds\n {bounds}\n{types}\nEnd\n"


# The maximum of 1.5 x - x y + 3, with y + z <= 1, in the manner of each program.
WRITTEN_BY = {
    "CPLEX": "\\ENCODING=ISO-8859-1\n\\Problem name: \n\nMaximize\n obj1: 0.5 x + 0 z + [ 2 x ^2"
    " - 2 x * y ] / 2 + 3\nSubject To\n c1: y + z <= 1\nBounds\n 0 <= x <= 1\nBinaries\n x  y  z "
    "\nEnd\n",
    "docplex": "Maximize\n obj: 0.500000000000 x + [ 2 x^2 - 2 x*y ]/2 + 3\nSubject To\n"
    " c1: y + z <= 1\n\nBounds\n\nBinaries\n x y z\nEnd",
    "Gurobi": "\\ Model a\nMaximize\n  1.5 x + 3 Constant + [\n   - 2 x * y ] / 2 \nSubject To\n"
    " R0: <= 1\nLazy Constraints\n c[1]: y + z <= 1\nBounds\n z <= 1\n Constant = 1\nBinaries\n"
    " x y\nGenerals\n z\nEnd\n",
    "HiGHS": "max\n obj: +1.5 x + [ -2 x * y  ]/2  +3\nst\n r0: +1 y +1 z <= +1\nbounds\n x <= 1\n"
    "bin\n x\n y\n z\ngen\nsemi\nend\n",
    "SCIP": "Maximize\n Obj: +1.5 x +1 quadobjvar +3\nSubject to\n quadobj: -1 quadobjvar + [ -1 x"
    " * y ] >= +0\n c1: + [ +1 y * z ] <= +0\nBounds\n quadobjvar free\nBinaries\n x y z\nEnd\n",
    "Pyomo": "\\* Source Pyomo model *\\\n\nmax \no:\n+1.5 x\n+ [\n-2 x * y\n] / 2\n"
    "+3 ONE_VAR_CONSTANT\n\ns.t.\n\nc_u_c_:\n+1 y\n+1 z\n<= 1\n\nc_e_ONE_VAR_CONSTANT: \n"
    "ONE_VAR_CONSTANT = 1.0\n\nbounds\n   0 <= x <= 1\nbinary\n  x\n  y\n  z\nend\n",
    "a person": "MAXIMISE 3+1.5x-x*y+__dummy \\ a remark\nsubject to:\n 0<=y+z=<1\nbound\n"
    " __dummy = 0\n -inf <= x <= +Infinity\n 1 >= z\nBIN x y\nIntegers z\nEND\n\\ the end\n",
}


@pytest.mark.parametrize("text", WRITTEN_BY.values(), ids=WRITTEN_BY)
def test_the_files_of_each_program(text):
    assert is_lp(text)
    found = read_lp(text)
    assert found.model.labels == ("x", "y", "z")
    assert polynomial(found.model) == {(): 3, ("x",): Fraction(3, 2), ("x", "y"): -1}
    assert conflicts(found.model) == {("y", "z")}
    assert (found.format, found.stated_minimize, found.has_names) == ("lp", False, True)


@pytest.mark.parametrize("text", WRITTEN_BY.values(), ids=WRITTEN_BY)
def test_every_truncation_is_refused(text):
    for length in range(text.lower().index("\nend") + len("\nend")):
        with pytest.raises(FormatError):
            read_lp(text[:length])


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("0.1 x + .2 x + 1e-30 y", {("x",): Fraction(3, 10), ("y",): Fraction(1, 10**30)}),
        ("- [ x * y - 3 z ^ 2 ] / 2.0", {("x", "y"): Fraction(-1, 2), ("z",): Fraction(3, 2)}),
        ("[ x * y ]/2 + [ y * x ]/2 + [ ]/2", {("x", "y"): 1}),
        ("1 + - 2 * x − y + 2", {(): 3, ("x",): -2, ("y",): -1}),
        ("obj:", {}),
    ],
)
def test_objectives(objective, expected):
    assert polynomial(read_lp(lp(objective)).model) == expected


def test_names_with_brackets_and_names_like_keywords():
    text = lp("[x[0,-1]*bin(1)]/2 + e1", "end: e1 + x[0,-1] <= 1", types="bin\nbin(1) e1 x[0,-1]")
    model = read_lp(text).model
    assert polynomial(model) == {("bin(1)", "x[0,-1]"): Fraction(1, 2), ("e1",): 1}
    assert conflicts(model) == {("e1", "x[0,-1]")}


def test_a_fixed_continuous_variable_is_a_number():
    with pytest.warns(Stab2Warning, match="line 6: the continuous variable 'x2' is fixed at 1"):
        model = read_lp(lp("3 x2 + [ 4 x2 * y ]/2", "x + y + x2 <= 2", "1 <= x2 <= 1")).model
    assert model.labels == ("x", "y", "z")
    assert polynomial(model) == {(): 3, ("y",): 2}
    assert conflicts(model) == {("x", "y")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lp(constraints="c: x + y + z <= 1"), "line 4: the constraint 'c' is of another kind"),
        (lp(constraints="x + y <= 1\n\n x + y = 1"), "line 6: the constraint is of another kind"),
        (lp(constraints="c: 1 <= x + y <= 1"), "line 4: the constraint 'c' is of another kind"),
        (lp(constraints="c: 0 >= 1"), "line 4: the constraint 'c' is of another kind"),
        (lp(constraints="c: z = 1 -> x + y <= 1"), "line 4: the constraint 'c' is an indicator"),
        (lp(constraints="c: x + y <= 1 - z"), "line 4: expected only a number on the right of"),
        (lp(constraints="c: x + y"), "line 4: '<=', '>=' or '=' and a number in the constraint"),
        (lp(types="Bin x y\nSOS\n s: S1 :: x:1 y:2"), "line 9: the constraint 's' is in the sec"),
        (lp(types="Bin x y\nGeneral Constraints\n g: x = AND ( y )"), "line 9: the constraint 'g'"),
        (lp(types="Bin x y\nsemi\n y"), "line 9: the variable 'y' is semi-continuous"),
        (lp("x\n + w", bounds="w <= 1"), "line 3: the variable 'w' is continuous"),
        (lp("x + Constant"), "line 2: the variable 'Constant' is continuous"),
        (lp(types="General\n x"), "line 8: the variable 'x' is an integer from 0 to inf"),
        (
            lp(bounds="-1 <= x <= 1", types="Gen x"),
            "line 6: the variable 'x' is an integer from -1",
        ),
        (lp(bounds="y = 1"), "line 6: the variable 'y' is fixed at 1"),
        (lp(bounds="y <= 0"), "line 6: the variable 'y' is fixed at 0"),
        (lp(bounds="y 1"), "line 6: expected 'free' or a bound"),
        (lp("[ x * y ]"), "line 2: in the objective, ']' must be followed by '/ 2'"),
        (lp("[ x * y ] / 20"), "line 2: in the objective, ']' must be followed by '/ 2'"),
        (lp("[ x * y * z ] / 2"), "line 2: expected at most two factors"),
        (lp("[ x ^ 3 ] / 2"), "line 2: expected at most two factors"),
        (lp("[ x ] / 2"), "line 2: expected a product or a square"),
        (lp("[ x * y"), "line 2: a term with its sign, or ']' is missing"),
        (lp("2 [ x * y ] / 2"), "line 2: expected a term of the objective with its sign"),
        (lp("x\n y"), "line 3: expected a term of the objective with its sign"),
        (lp("1,5 x"), "line 2: expected a term of the objective with its sign"),
        (lp("x\n + 1e999999999 y"), "line 3: '1e999999999' has an exponent beyond the limit"),
        (lp("x\nMaximize y"), "line 3: a second objective"),
        (lp(constraints="st + x + y <= 1", types="Bin x y st"), "line 4: 'st' may start a section"),
        (lp() + lp(), "line 10: expected nothing after 'End'"),
        ("x\n" + lp(), "line 1: expected 'Minimize' or 'Maximize'"),
    ],
)
def test_refusals_name_the_cause_and_the_line(text, message):
    with pytest.raises(FormatError, match=re.escape(message)):
        read_lp(text)


@pytest.mark.parametrize(
    ("constraint", "bound"),
    [
        ("-1 quadobjvar + [ x * y ] >= 0", "quadobjvar free"),
        ("-1 quadobjvar + [ x * y ] <= 0", "quadobjvar >= 0"),
        ("-2 quadobjvar + [ x * y ] <= 0", "quadobjvar free"),
        ("-1 quadobjvar + [ x * y ] <= 0\n -1 quadobjvar + x <= 0", "quadobjvar free"),
    ],
)
def test_scips_variable_is_refused_unless_it_just_stands_for_the_objective(constraint, bound):
    with pytest.raises(FormatError, match="'quadobjvar' is continuous"):
        read_lp(lp("quadobjvar", constraint, bound))


@pytest.mark.parametrize("relation", ["<=", ">=", "="])
def test_a_constraint_is_taken_exactly_if_it_is_equivalent_to_a_conflict(relation):
    holds = {"<=": int.__le__, ">=": int.__ge__, "=": int.__eq__}[relation]
    points = [tuple(sample.values()) for sample in samples("xyz")]
    pairs = {("x", "y"): (0, 1), ("x", "z"): (0, 2), ("y", "z"): (1, 2)}
    for numbers in samples("abcqr", values=(-3, -2, 0, 1, 3)):
        a, b, c, q, r = numbers.values()
        feasible = [(x, y, z) for x, y, z in points if holds(a * x + b * y + c * z + q * x * y, r)]
        expected = {
            pair
            for pair, (i, j) in pairs.items()
            if feasible == [point for point in points if point[i] + point[j] <= 1]
        }
        text = lp(constraints=f"{a} x + {b} y + {c} z + [ {q} x * y ] {relation} {r}")
        try:
            assert conflicts(read_lp(text).model) == expected
            assert expected or (not any([a, b, c, q]) and feasible)
        except FormatError:
            # With a product and a third variable, an equivalence may go unnoticed.
            assert not expected or (q and c)


@pytest.mark.parametrize(
    "text", ["", "1 2\n2 1\n", "min max\n1 2\n2 1\n", "st b 1\n", "min: +1 x1;\n"]
)
def test_other_texts_are_not_taken_for_lp(text):
    assert not is_lp(text)


NAMES = st.from_regex(r"[a-dx-z_][0-9_.,(){}#]{0,3}", fullmatch=True)


@given(objectives(NAMES), st.data())
def test_what_dimod_writes(objective, data):
    dimod = pytest.importorskip("dimod")
    bqm = dimod.BinaryQuadraticModel(*objective, "BINARY")
    cqm = dimod.ConstrainedQuadraticModel.from_bqm(bqm)
    orders = data.draw(st.lists(st.permutations(list(bqm.variables)), max_size=3))
    for k, names in enumerate(orders):
        cqm.add_constraint([(names[0], -2), (names[1], -3)], ">=", -4, label=f"c{k}")
    text = dimod.lp.dumps(cqm)
    assert is_lp(text)
    model = read_lp(text).model
    loaded = dimod.lp.loads(text)
    assert model.labels == tuple(cqm.variables)
    for sample in samples(model.labels):
        assert value_at(model, sample) == bqm.energy(sample) == loaded.objective.energy(sample)
        assert is_feasible(model, sample) == cqm.check_feasible(sample)


@given(objectives(st.sampled_from("abcdxyz")))
def test_what_highs_reads_and_writes_again(tmp_path_factory, objective):
    highspy = pytest.importorskip("highspy")
    linear, quadratic, offset = objective
    terms = " ".join(f"{value:+} {name}" for name, value in linear.items())
    products = " ".join(f"{value:+} {u} * {v}" for (u, v), value in quadratic.items())
    first, second, *_ = linear
    types = "Binary\n " + " ".join(linear)
    text = lp(f"{terms} + [ {products} ]/2 {offset:+}", f"c: {first} + {second} <= 1", types=types)
    path = tmp_path_factory.mktemp("highs") / "model.lp"
    path.write_text(text)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    path.unlink()
    highs.writeModel(str(path))

    model = read_lp(text).model
    rewritten = read_lp(path.read_text()).model
    assert polynomial(rewritten) == polynomial(model)
    assert conflicts(rewritten) == conflicts(model) == {tuple(sorted([first, second]))}
