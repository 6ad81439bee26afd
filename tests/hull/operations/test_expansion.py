import pytest

from stab2.errors import TooLargeError
from stab2.hull.operations.expansion import expanded, expanded_by_permutations
from stab2.hull.operations.settings import OperationSettings
from stab2.hull.representations import VRepresentation

CORNER = VRepresentation(2, [(1, 1)])
QUARTER_TURN = [(0, 1, 0), (-1, 0, 0)]
# The rows (b, -a) of the sides of the square, in the order in which a quarter turn moves them.
SIDES = [(1, -1, 0), (1, 0, -1), (1, 1, 0), (1, 0, 1)]


@pytest.mark.parametrize(
    ("expand", "group"),
    [(expanded, [[QUARTER_TURN]]), (expanded_by_permutations, [SIDES, [[(0, 1, 2, 3)]]])],
)
def test_an_expansion_stops_at_its_limit(expand, group):
    # The four corners have three homogeneous coordinates each.
    square = expand(CORNER, *group, OperationSettings(max_expanded_coefficients=12))
    assert square.points == ((-1, -1), (-1, 1), (1, -1), (1, 1))
    with pytest.raises(TooLargeError, match="limit of 11 coefficients"):
        expand(CORNER, *group, OperationSettings(max_expanded_coefficients=11))
