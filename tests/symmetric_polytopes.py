"""The vertices of polytopes with large groups: Bell, linear ordering and travelling salesman."""

from itertools import combinations, permutations, product
from pathlib import Path

Points = list[tuple[int, ...]]


def bell(scenario: str) -> Points:
    """Return the local deterministic strategies, in the coordinates of Collins and Gisin.

    The four digits are the two parties' numbers of settings, and then their numbers of outcomes.
    """

    def strategies(settings: int, outcomes: int) -> list[list[int]]:
        answers = product(range(outcomes), repeat=settings)
        return [[1, *(int(a == o) for a in each for o in range(outcomes - 1))] for each in answers]

    settings_a, settings_b, outcomes_a, outcomes_b = map(int, scenario)
    pairs = product(strategies(settings_a, outcomes_a), strategies(settings_b, outcomes_b))
    return [tuple(x * y for x in first for y in second)[1:] for first, second in pairs]


def linear_ordering(n: int) -> Points:
    pairs = list(combinations(range(n), 2))
    return [tuple(int(place[i] < place[j]) for i, j in pairs) for place in permutations(range(n))]


def travelling_salesman(n: int) -> Points:
    edges = list(map(frozenset, combinations(range(n), 2)))
    tours = ((0, *rest, 0) for rest in permutations(range(1, n)) if rest[0] < rest[-1])
    used = ({frozenset(tour[i : i + 2]) for i in range(n)} for tour in tours)
    return [tuple(int(edge in tour) for edge in edges) for tour in used]


def write_poi(points: Points, path: Path) -> Path:
    rows = "".join(" ".join(map(str, point)) + "\n" for point in points)
    path.write_text(f"DIM = {len(points[0])}\nCONV_SECTION\n{rows}END\n")
    return path
