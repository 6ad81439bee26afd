"""Any layout means what it means to lrs and cdd, or a warning names the one that differs."""

import subprocess
import warnings
from fractions import Fraction

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from stab2.errors import FormatError, Stab2Warning
from stab2.hull.conversion.convert import converted
from stab2.hull.redundancy import minimal
from tests.formats.reading import from_cdd

GAPS = st.sampled_from(["\n", "\n", "\n", " ", "\n\n", "\t", " \r\n"])
TITLES = ["cube", "my_file.ine", "* a remark", "* an H-representation of it", "*linearity 1 1"]
TITLES += ["* linearity 1 1", "* see the V-representation", "% nonnegative", "the hull of it"]
HARMLESS = ["incidence", "* the end of it", "* hull", "verbose", "adjacency", "nonnegative"]


@st.composite
def spelled(draw, value):
    factor = draw(st.sampled_from([1, 1, 1, 1, 2, -3]))
    p, q = value.numerator * factor, value.denominator * factor
    return "+" * (p >= 0 and draw(st.integers(0, 5)) == 0) + (str(p) if q == 1 else f"{p}/{q}")


@st.composite
def files(draw):
    d, m = draw(st.integers(1, 3)), draw(st.integers(2, 6))
    # lrs 7.1 drops zeros when it prints a number of 64 to 128 bits, so those are left out.
    size, scale = draw(st.sampled_from([(2, 1), (9, 1), (99, 1), (9, 10**45 + 7)]))
    numerators = st.integers(-size, size).map(scale.__mul__)
    entry = st.builds(Fraction, numerators, st.sampled_from([1, 1, 2, 3]))
    # With such a first entry, a row makes sense as an inequality and as a generator.
    rows = [[draw(st.sampled_from([1, 1, 2, 3]).map(Fraction))] for _ in range(m)]
    words = [[draw(spelled(x)) for x in row + [draw(entry) for _ in range(d)]] for row in rows]
    body = "".join(draw(st.sampled_from([" ", "  ", "\t"])).join(row) + draw(GAPS) for row in words)

    def linearity():
        listed = draw(st.lists(st.integers(1, m), min_size=1, max_size=2, unique=True))
        gap = draw(st.sampled_from([" ", " ", " ", " ", "\n"]))
        keyword = draw(st.sampled_from(["linearity"] * 4 + ["equality", "partial_enum"]))
        return f"{keyword} {len(listed)}{gap}{' '.join(map(str, listed))}"

    kind = draw(st.sampled_from(["H-representation", "V-representation"] * 3 + ["hull", ""]))
    head = [kind, *draw(st.lists(st.sampled_from(TITLES), max_size=2))]
    head += [linearity() for _ in range(draw(st.sampled_from([0, 0, 1, 1, 2])))]
    head += ["nonnegative"] * (kind.startswith("H") and draw(st.integers(0, 4)) == 0)
    tail = draw(st.lists(st.sampled_from([*HARMLESS, "hull"]), max_size=2))
    tail += [linearity() for _ in range(draw(st.sampled_from([0, 0, 0, 1])))]

    def joined(parts):
        # A comment runs to the end of its line.
        return "".join(
            p + ("\n" if p[:1] in "*%" else draw(GAPS)) for p in draw(st.permutations(parts))
        )

    head, tail = joined(head), joined(tail)
    if head.rstrip(" \t")[-1:].isdigit():
        head += "\n"  # cdd would take `begin` for part of the linearity, and read no further.
    gaps = [draw(GAPS) for _ in range(3)]
    return f"{head}begin{gaps[0]}{m} {d + 1} rational{gaps[1]}{body}end{gaps[2]}{tail}\n"


def answer(executable, path):
    """Return the minimal form of a program's result, or None if it has none."""
    run = subprocess.run([executable, path], capture_output=True, text=True, timeout=60)
    results = [other for other in path.parent.iterdir() if other != path]
    texts = [other.read_text() for other in results if other.suffix in (".ine", ".ext")]
    for other in results:
        other.unlink()
    try:
        with warnings.catch_warnings(action="ignore"):
            return minimal(from_cdd(texts[0] if texts else run.stdout))
    except FormatError:
        return None


@pytest.mark.slow
def test_any_layout_is_read_as_by_lrs_and_cdd(program, tmp_path):
    programs, path, seen = {"lrs": program("lrs"), "cdd": program("scdd_gmp")}, tmp_path / "in", []
    path.mkdir()

    @settings(max_examples=300)
    @given(files())
    def compare(text):
        (path / "p.txt").write_text(text)
        with warnings.catch_warnings(record=True, action="always", category=Stab2Warning) as caught:
            ours = converted(from_cdd(text.replace("\r", "")))
        doubts = "\n".join(str(warning.message) for warning in caught)
        for name, executable in programs.items():
            theirs = answer(executable, path / "p.txt")
            is_excused = f"{name} would read" in doubts or "cdd and lrs would read" in doubts
            # lrs mixes `nonnegative` up with linearity and with points.
            is_excused |= (
                name == "lrs"
                and "nonnegative" in text.partition("begin")[0]
                and ("linearity" in text or not hasattr(ours, "points"))
            )
            if theirs is not None and not is_excused:
                assert ours == theirs, name
            event(
                kind := (name, "none" if theirs is None else "excused" if is_excused else "equal")
            )
            seen.append(kind)

    compare()
    for name in programs:
        assert seen.count((name, "equal")) > 150
        assert seen.count((name, "excused")) > 10


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("linearity_on_first_line.ine", {"points": ((0, 1), (1, 0))}),
        ("name_on_first_line.txt", {"inequalities": ((-1, 0, 0), (0, -1, 0), (1, 1, 1))}),
        ("nonnegative_after_end.ine", {"points": ((1, 0),), "lines": ((-1, 1),)}),
        ("linearity_with_commas.ine", {"points": ((0, 0, 0), (0, 0, 1))}),
        ("nonnegative_rows_repeated.ine", {"points": ((0, 0), (0, 1), (1, 0))}),
        ("homogeneous_points.ext", {"inequalities": ((-1, 0, 0), (0, -1, 0), (2, 3, 1))}),
        ("text_labels.poi", {"inequalities": ((-1, 0), (1, 1))}),
        ("section_in_comment.poi", {"inequalities": ((-1, 0), (1, 1))}),
        ("comment_with_keyword.ieq", {"points": ((0,), (1,))}),
        ("comment_with_end.poi", {"inequalities": ((-1, 0),)}),
        ("panda_triangle.ext", {"inequalities": ((-1, 0, 0), (0, -1, 0), (3, 2, 6))}),
        ("panda_index.poi", {"inequalities": ((-1, 0, 0), (0, -1, 0), (3, 2, 6))}),
    ],
)
def test_files_that_were_misread(cli, cases, name, result):
    found = from_cdd(cli("traf", cases / name, "--format", "cdd", "--output", "-").stdout)
    assert {part: getattr(found, part) for part in result} == result
