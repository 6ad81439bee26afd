"""The two checkers and the writer of certificates each state the limits, and must agree on them."""

import re
from pathlib import Path

import pytest

import stab2
from stab2.proofs.completeness import limits
from stab2.proofs.completeness.compiled import check_pieces
from stab2.proofs.completeness.reference import check_lines
from tests.proofs.completeness.certificates import as_text, outcome

LIMITS = {name: value for name, value in vars(limits).items() if name.isupper()}
SIZES = [limits.MOST_POINTS, limits.MOST_COORDINATES, limits.MOST_SYMMETRIES, limits.MOST_LEVELS]


def limits_in_c():
    """Return the definitions in the paragraph of checker.c that has the shared limits."""
    source = Path(limits.__file__).with_name("checker.c").read_text("utf-8")
    [paragraph] = [text for text in source.split("\n\n") if "The limits of both checkers" in text]
    found = {}
    for name, value in re.findall(r"#define (\w+) (.*?) */\*", paragraph):
        power_of_two = re.fullmatch(r"\(U?INT64_C\(1\) << (\d+)\)", value)
        found[name] = 2 ** int(power_of_two[1]) if power_of_two else int(value)
    return found


def common_refusal(lines):
    """Return the error and its message, which must be the same for both checkers."""
    refusal = outcome(check_lines, lines)
    assert refusal == outcome(check_pieces, [as_text(lines)])
    return refusal


def test_both_checkers_define_the_same_limits():
    assert limits_in_c() == LIMITS


@pytest.mark.parametrize("place", range(len(SIZES)))
def test_both_checkers_take_the_largest_sizes_and_no_larger_one(place):
    sizes = list(SIZES)
    header = [b"stab2-completeness 2", b"polytope %d %d %d %d" % tuple(sizes)]
    assert common_refusal(header) == (stab2.FormatError, "line 3: the header needs 'point' here")
    sizes[place] += 1
    header[1] = b"polytope %d %d %d %d" % tuple(sizes)
    assert common_refusal(header)[0] is stab2.TooLargeError


@pytest.mark.parametrize(
    ("header", "digits"),
    [
        ([b"stab2-completeness 1", b"k 1"], limits.MOST_DIGITS_IN_VERSION_1),
        (
            [b"stab2-completeness 2", b"polytope 2 1 0 0", b"point 1 0", b"point 1 1"],
            limits.MOST_DIGITS_IN_VERSION_2,
        ),
    ],
)
def test_both_checkers_take_the_longest_numbers_and_no_longer_one(header, digits):
    longest = common_refusal([*header, b"facet 1 " + b"1".zfill(digits)])
    assert "no record closes the polytope" in longest[1]
    too_long = common_refusal([*header, b"facet 1 " + b"1".zfill(digits + 1)])
    assert f"at most {digits} digits" in too_long[1]


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (
            [(i, i * i) for i in range(limits.MOST_POINTS + 1)],
            f"up to {limits.MOST_POINTS:,} points with {limits.MOST_COORDINATES:,} coordinates",
        ),
        (
            [(0,), (10**limits.MOST_DIGITS_IN_VERSION_2,)],
            f"up to {limits.MOST_DIGITS_IN_VERSION_2:,} digits",
        ),
    ],
)
def test_the_writer_refuses_what_the_checkers_would(points, cause, tmp_path):
    with pytest.raises(stab2.TooLargeError, match=cause):
        stab2.Polyhedron(points).orbits(certificate=tmp_path / "proof")
