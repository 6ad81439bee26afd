"""An independent check of a tree's proof, one record at a time.

Like the `checker` of its leaves, it shares no code with the solver, and derives each subproblem
itself. The argument and the format are in docs/tree-proofs.md.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm
from typing import Any, NamedTuple

from stab2.errors import VerificationError
from stab2.proofs.checker import (
    MAX_WORK,
    Inequality,
    Objective,
    Pair,
    ProvedBound,
    Squares,
    WorkLimit,
    are_integers,
    automorphism,
    field,
    fraction,
    is_valid,
    neighbours_of,
    objective_of,
    ordered,
    read_inequality,
    require,
)

_FEW_VERTICES = 8  # Such a shape is tried without edges first, which then serves all its cuts.


class _Subcase(NamedTuple):
    """A subproblem whose value v counts as ``copies`` · v + ``constant``."""

    objective: Objective
    constant: int = 0
    copies: int = 1


@dataclass
class _Fork:
    """The cases of a record that are still to come, the next one last, and the bounds so far."""

    combine: Callable[[list[int]], int]
    cases: list[_Subcase]
    bounds: list[int]


def check_tree(records: Iterable[Any], problem: Any, max_work: float = MAX_WORK) -> ProvedBound:
    """Check the header and the tree against a problem. ``max_work`` holds for each leaf."""
    lines = enumerate(records, start=1)
    _, header = next(lines, (1, None))
    is_known = field(header, "format", str) == "stab2-tree" and field(header, "version", int) == 1
    require(is_known, "its format or version is unknown")
    root, sign = objective_of(header, problem), -1 if problem.minimize else 1
    value = sign * Fraction(_value(field(header, "solution", list), root))
    require(value == fraction(header, "value", "-?"), "its solution has not the value it claims")
    claim = fraction(header, "bound", "-?")
    # From here on all terms are integers, even those that `_signs` halves.
    scale = 2 * lcm(*{c.denominator for c in root.terms.values()})
    root = root._replace(terms={pair: int(c * scale) for pair, c in root.terms.items()})

    forks, sizes = [_Fork(max, [_Subcase(root)], [])], Counter[str]()
    for number, record in lines:
        try:
            require(forks[-1].cases, "it goes on after the tree is whole")
            objective = forks[-1].cases[-1].objective
            if isinstance(record, Mapping) and "bound" in record:
                _close(forks, check_leaf(record, objective, scale, WorkLimit(max_work)))
                sizes.update(leaves=1, cuts=len(record["cuts"]))
                sizes["pairs"] = max(sizes["pairs"], len(record["pairs"]))
            else:
                forks.append(_fork(record, objective))
        except VerificationError as error:
            raise VerificationError(f"line {number}: {error}") from None
    require(not forks[-1].cases, "it ends before its leaves cover every case")
    is_right = sign * forks[0].bounds[0] == claim * scale
    require(is_right, "its leaves do not give the bound that it claims")
    upper, lower = (value, claim) if problem.minimize else (claim, value)
    return ProvedBound(upper, None, sizes["cuts"], lower, sizes["pairs"], sizes["leaves"])


def _close(forks: list[_Fork], bound: int) -> None:
    """Give the current case its bound, and so each fork that has no other case left."""
    while True:
        fork, (_, constant, copies) = forks[-1], forks[-1].cases.pop()
        fork.bounds.append(copies * bound + constant)
        if fork.cases or len(forks) == 1:
            return
        bound = fork.combine(forks.pop().bounds)


def _value(solution: list[Any], objective: Objective) -> Fraction | int:
    x = set(vertices_of(solution, objective.n, "its solution"))
    require(not any(i in x and j in x for i, j in objective.edges), "its solution holds an edge")
    if objective.kind == "maxcut":
        return sum(c for (i, j), c in objective.terms.items() if (i in x) != (j in x))
    return sum(c for (i, j), c in objective.terms.items() if i in x and j in x)


def check_rule(record: Any, objective: Objective) -> None:
    """Refuse a record that replaces a subproblem by others, unless these have its optimum."""
    _fork(record, objective)


def _fork(record: Any, objective: Objective) -> _Fork:
    rules = {"branch": _branch, "drop": _drop, "parts": _parts, "signs": _signs}
    names = rules.keys() & record if isinstance(record, Mapping) else set()
    require(len(names) == 1, f"a record has not just one of bound, {', '.join(rules)}")
    cases = rules[name := names.pop()](record, objective)
    return _Fork(sum if name == "parts" else max, cases[::-1], [])


def _branch(record: Any, objective: Objective) -> list[_Subcase]:
    """Return the case that a variable is 1, and the case that its whole orbit is 0."""
    n, is_cut = objective.n, objective.kind == "maxcut"
    variable = tuple(vertices_of(record["branch"], n, "a branch"))
    require(len(variable) == 1 + is_cut, f"a branch is not on {'a pair' if is_cut else 'a vertex'}")
    maps = [automorphism(images, objective) for images in field(record, "automorphisms", list)]
    orbit, seen = [variable], {variable}
    for member in orbit:
        images = {tuple(sorted(to[v] for v in member)) for to in maps} - seen
        orbit += images
        seen |= images
    if is_cut:
        return [_merged(objective, [variable], turned=variable[1]), _merged(objective, orbit)]
    taken = variable[0]
    barred = {u for edge in objective.edges if taken in edge for u in edge}
    return [_fixed(objective, barred | {taken}, taken), _fixed(objective, {v for (v,) in orbit})]


def _drop(record: Any, objective: Objective) -> list[_Subcase]:
    """Return the subproblem without some vertices, each of which an optimum can do without."""
    require(objective.kind == "stable", "it drops a vertex, and is not about a stable set's weight")
    neighbours, gone = neighbours_of(objective), set[int]()
    for entry in field(record, "drop", list):
        is_entry = are_integers(entry) and len(entry) in (1, 2)
        require(is_entry and all(0 <= v < objective.n for v in entry), "a drop is no [v] or [v, u]")
        v, *others = entry
        weight = objective.terms.get((v, v), 0)
        is_needless = weight <= 0 or any(
            u in neighbours[v]
            and neighbours[u] - {v} <= neighbours[v]
            and objective.terms.get((u, u), 0) >= weight
            for u in others
        )
        require(is_needless and v not in gone, f"the vertex {v} cannot be dropped")
        gone.add(v)
        for u in neighbours[v]:
            neighbours[u].remove(v)
    return [_fixed(objective, gone)]


def _parts(record: Any, objective: Objective) -> list[_Subcase]:
    """Return the independent parts, without those that equal an earlier one."""
    kind, n, edges, terms = objective
    parts = [vertices_of(part, n, "a part") for part in field(record, "parts", list)]
    is_partition = sorted(v for part in parts for v in part) == list(range(n))
    require(parts and is_partition, "its parts do not hold each vertex once")
    owner = {v: number for number, part in enumerate(parts) for v in part}
    place = {v: number for part in parts for number, v in enumerate(part)}
    require(all(owner[i] == owner[j] for i, j in [*edges, *terms]), "its parts are not independent")
    pieces = [Objective(kind, len(part), set(), {}) for part in parts]
    for i, j in edges:
        pieces[owner[i]].edges.add((place[i], place[j]))
    for (i, j), c in terms.items():
        pieces[owner[i]].terms[place[i], place[j]] = c
    counts = Counter((p.n, frozenset(p.edges), frozenset(p.terms.items())) for p in pieces)
    return [
        _Subcase(Objective(kind, size, set(own_edges), dict(own_terms)), 0, copies)
        for (size, own_edges, own_terms), copies in counts.items()
    ]


def _signs(record: Any, objective: Objective) -> list[_Subcase]:
    """Return the max-cut in which s_v = 1 means that v + 1 lies opposite to a new vertex 0."""
    is_free = objective.kind == "qubo" and not objective.edges
    require(is_free and record["signs"] is True, "only a QUBO without edges is a max-cut")
    terms: dict[Pair, int] = defaultdict(int)
    for (i, j), c in objective.terms.items():
        terms[0, i + 1] += c // 2
        terms[0, j + 1] += c // 2
        terms[i + 1, j + 1] -= c // 2 * (i < j)
    return [
        _Subcase(Objective("maxcut", objective.n + 1, set(), {p: c for p, c in terms.items() if c}))
    ]


def _fixed(objective: Objective, gone: set[int], taken: int | None = None) -> _Subcase:
    """Return the case that s is 0 on the vertices that are ``gone``, but 1 on the one ``taken``."""
    place = {v: k for k, v in enumerate(v for v in range(objective.n) if v not in gone)}
    edges = {(place[i], place[j]) for i, j in objective.edges if i in place and j in place}
    terms: dict[Pair, int] = defaultdict(int)
    for (i, j), c in objective.terms.items():
        i, j = (j, j) if i == taken else (i, i) if j == taken else (i, j)
        if i in place and j in place:
            terms[place[i], place[j]] += c
    left = Objective(objective.kind, len(place), edges, {p: c for p, c in terms.items() if c})
    return _Subcase(left, 0 if taken is None else objective.terms.get((taken, taken), 0))


def _merged(objective: Objective, pairs: list[tuple[int, ...]], turned: int = -1) -> _Subcase:
    """Return the case that each pair lies on one side, once a vertex is ``turned`` over."""
    least = list(range(objective.n))
    for i, j in pairs:
        kept, lost = ordered(least[i], least[j])
        least = [kept if v == lost else v for v in least] if kept != lost else least
    place = {v: k for k, v in enumerate(sorted(set(least)))}
    terms: dict[Pair, int] = defaultdict(int)
    constant = 0
    for (i, j), c in objective.terms.items():
        if turned in (i, j):
            constant, c = constant + c, -c
        terms[ordered(place[least[i]], place[least[j]])] += c
    left = {(i, j): c for (i, j), c in terms.items() if c and i < j}
    return _Subcase(Objective("maxcut", len(place), set(), left), constant)


def check_leaf(record: Any, objective: Objective, scale: int, budget: WorkLimit) -> int:
    """Return the bound of a leaf, rounded down to the values that its subproblem can have."""
    squares, total, limit = Squares(record, objective, budget), defaultdict[Pair, int](int), 0
    for multiplier, shape, vertices, signs in _cuts(record, objective, budget):
        limit += multiplier * shape.b
        for (i, j), c in shape.a.items():
            u, v = vertices[i], vertices[j]
            total[(u, v) if u <= v else (v, u)] += multiplier * c * signs[i] * signs[j]
    step = _step(objective)
    bound = squares.bound(total, limit, scale) // step * step if objective.terms else 0
    is_right = bound == scale * fraction(record, "bound", "-?")
    require(is_right, "a leaf's numbers do not add up to the bound that it claims")
    return bound


def _cuts(
    record: Any, objective: Objective, budget: WorkLimit
) -> Iterator[tuple[int, Inequality, list[int], list[int]]]:
    """Yield each cut as its multiplier, its shape, and the vertex and sign of each place."""
    n, is_cut = objective.n, objective.kind == "maxcut"
    shapes = [read_inequality(shape, "a shape", n) for shape in field(record, "shapes", list)]
    verdicts: dict[tuple[int, tuple[Pair, ...]], bool] = {}

    def holds(number: int, edges: tuple[Pair, ...]) -> bool:
        if (number, edges) not in verdicts:
            budget.spend_on(shapes[number], set(edges))
            verdicts[number, edges] = is_valid(shapes[number], set(edges), is_cut)
        return verdicts[number, edges]

    for cut in field(record, "cuts", list):
        is_list = are_integers(cut) and len(cut) >= 2 and cut[0] >= 0 and 0 <= cut[1] < len(shapes)
        require(is_list, "a cut does not begin with a multiplier ≥ 0 and the number of a shape")
        multiplier, number, *rows = cut
        shape, vertices = shapes[number], [abs(row) - 1 for row in rows]
        is_placed = shape.vertices == list(range(len(set(vertices)))) == list(range(len(rows)))
        is_placed = is_placed and all(0 < (abs(row) if is_cut else row) <= n for row in rows)
        require(is_placed, "a cut does not give each place of its shape a vertex of its own")
        budget.spend(len(shape.a))
        is_true = (is_cut or len(rows) <= _FEW_VERTICES) and holds(number, ())
        is_true = is_true or holds(number, _edges_among(vertices, objective.edges))
        require(is_true, f"a cut cuts off a {'cut' if is_cut else 'stable set'}")
        yield multiplier, shape, vertices, [1 if row > 0 else -1 for row in rows]


def _edges_among(vertices: list[int], edges: set[Pair]) -> tuple[Pair, ...]:
    places = ((i, j) for j in range(len(vertices)) for i in range(j))
    return tuple((i, j) for i, j in places if ordered(vertices[i], vertices[j]) in edges)


def _step(objective: Objective) -> int:
    """Return a number of which every value is a multiple."""
    numbers = [*objective.terms.values()]
    if objective.kind == "maxcut":
        # A cut weighs as much as the degrees on one side, less twice the edges within that side.
        degrees: dict[int, int] = defaultdict(int)
        for (i, j), c in objective.terms.items():
            degrees[i] += c
            degrees[j] += c
        numbers = [*degrees.values(), *(2 * c for c in set(numbers))]
    return gcd(*numbers) or 1


def vertices_of(values: Any, n: int, name: str) -> list[int]:
    """Return an ascending list of vertices below n."""
    is_set = are_integers(values) and values == sorted(set(values))
    require(is_set and all(0 <= v < n for v in values), f"{name} is no ascending list of vertices")
    return values
