"""An independent check of the proof of a search, one record at a time.

The proof is a solution and a tree. An inner node of the tree is a *rule*, which replaces a
subproblem by one or more others, its *cases*. A leaf is the certificate of a bound for its
subproblem, which `checker` verifies. The records list the nodes in preorder.

Like `checker`, this module shares no code with the solver. No record states a subproblem: each is
derived here from the rules above it. docs/internals/tree-proofs.md has the argument and the format.

The parts of this file, in order: the walk through the tree, the rules, and the leaves. Version 3
of the format has further ones for sparse problems, which the package `sparse` checks.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import lcm
from typing import Any

from stab2.errors import VerificationError
from stab2.proofs.cases import (
    Case,
    as_max_cut,
    objective_step,
    vertices_of,
    with_pairs_merged,
    with_vertices_fixed,
)
from stab2.proofs.checker import (
    ANY_SIGN,
    COMPLEMENT_KEY,
    MAX_WORK,
    Objective,
    Pair,
    ProvedBound,
    Squares,
    StoredCut,
    WorkLimit,
    are_integers,
    automorphism,
    clique_objective_of,
    field,
    fraction,
    is_valid,
    objective_of,
    ordered,
    read_inequality,
    require,
    users_value,
)
from stab2.proofs.sparse.blocks import check_blocks
from stab2.proofs.sparse.cliques import as_stable_sets, check_cliques, check_peeling
from stab2.proofs.sparse.crown import check_crown
from stab2.proofs.sparse.cut_reductions import check_cut_reductions
from stab2.proofs.sparse.elimination import bound_by_elimination
from stab2.proofs.sparse.linear import bound_from_cycles, count_inequalities
from stab2.proofs.sparse.stable_reductions import check_stable_reductions

# A shape on at most this many vertices is first tried without any edges. If it is valid there,
# that one check serves all of its cuts.
_MOST_VERTICES_WITHOUT_EDGES = 8

# The rules of version 3, by their keys. Each function verifies a record, and returns its cases.
_SPARSE_RULES: dict[str, Callable[[Any, Objective, WorkLimit], list[Case]]] = {
    "reduce_stable": check_stable_reductions,
    "reduce_cut": check_cut_reductions,
    "crown": check_crown,
    "biconnected": check_blocks,
    "cliques": check_cliques,
}
# The leaves of version 3, by their keys. Each function verifies a record, and returns a bound on
# the objective. It also gets the factor by which the objective's terms exceed the true ones.
_SPARSE_LEAVES: dict[str, Callable[[Any, Objective, int, WorkLimit], int | Fraction]] = {
    "cycles": bound_from_cycles,
    "order": bound_by_elimination,
    "peeling": check_peeling,
}


# ---- The walk through the tree -------------------------------------------------------------------


@dataclass
class _OpenRule:
    """A rule whose subtrees are being read."""

    #: Gives the bound of the rule's subproblem from those of all its cases: `max` or `sum`.
    combine: Callable[[list[int]], int]
    #: The cases that have no bound yet, in reverse order. So the last one is being read.
    cases: list[Case]
    #: The bounds of the other cases.
    bounds: list[int]


def check_tree(records: Iterable[Any], problem: Any, max_work: float = MAX_WORK) -> ProvedBound:
    """Verify that the optimum lies between the value of a proof's solution and its bound.

    The first record is the header. ``max_work`` limits the steps for each record.
    """
    lines = enumerate(records, start=1)
    _, header = next(lines, (1, None))
    name = field(header, "format", str)
    version = field(header, "version", int)
    require(name == "stab2-tree" and version in (1, 2, 3), "its format or version is unknown")
    if version >= 3 and COMPLEMENT_KEY in field(header, "graph", dict):
        root = clique_objective_of(header, problem)
    else:
        root = objective_of(header, problem)
    value = users_value(_value_of_solution(field(header, "solution", list), root), problem)
    claimed_value = fraction(header, "value", sign=ANY_SIGN)
    require(value == claimed_value, "its solution has not the value it claims")
    claim = fraction(header, "bound", sign=ANY_SIGN)

    walk = TreeWalk(root, version, max_work)
    for number, record in lines:
        try:
            walk.take(record)
        except VerificationError as error:
            raise VerificationError(f"line {number}: {error}") from None
    proved = users_value(walk.root_bound(), problem)
    require(proved == claim, "its leaves do not give the bound that it claims")

    return ProvedBound(
        upper_bound=value if problem.minimize else claim,
        lower_bound=claim if problem.minimize else value,
        order=None,
        cuts=walk.cuts,
        pairs=walk.most_pairs,
        leaves=walk.leaves,
    )


def _value_of_solution(solution: list[Any], objective: Objective) -> Fraction:
    """Verify that a list of vertices is a stable set, and return its value."""
    chosen = set(vertices_of(solution, objective.n, "its solution"))
    require(objective.is_solution(chosen), "its solution holds an edge")
    return Fraction(objective.value_of(chosen))


class TreeWalk:
    """Takes the records of a tree in preorder, and verifies that each case gets a proved bound."""

    def __init__(self, root: Objective, version: int, max_work: float) -> None:
        self._version = version
        self._max_work = max_work
        # All terms and bounds are multiplied by this. The terms are then even integers, and so
        # they stay integers when the rule "signs" halves them.
        self.scale = 2 * lcm(*{c.denominator for c in root.terms.values()})
        terms = {
            pair: c.numerator * (self.scale // c.denominator) for pair, c in root.terms.items()
        }
        # The rules from the root down to the next record. The first stands for no record: its only
        # case is the whole problem.
        self._path = [_OpenRule(max, cases=[Case(root._replace(terms=terms))], bounds=[])]
        self.alternatives: list[Fraction] = []
        self.leaves = 0
        self.cuts = 0
        self.most_pairs = 0

    def take(self, record: Any) -> None:
        """Verify the next record, which is a leaf or a rule for the first case without a bound."""
        cases = self._path[-1].cases
        require(cases, "it goes on after the tree is whole")
        objective = cases[-1].objective
        require(isinstance(record, Mapping), "a record is no object")
        is_sparse = not record.keys().isdisjoint(_SPARSE_RULES | _SPARSE_LEAVES)
        require(self._version >= 3 or not is_sparse, "a record belongs to a later version")
        budget = WorkLimit(self._max_work)
        if "bound" not in record:
            self._path.append(_open_rule(record, objective, budget))
            return
        self._close_case(check_leaf(record, objective, self.scale, budget))
        self.leaves += 1
        if "cycles" in record:
            self.cuts += count_inequalities(record, objective)
        elif not is_sparse:
            self.cuts += len(record["cuts"])
            self.most_pairs = max(self.most_pairs, len(record["pairs"]))

    def leave_open(self) -> tuple[Objective, int]:
        """Give the next case the bound 0, and return it with how often the root counts its bound.

        That needs the root's bound to be a sum over it, so no rule above may list alternatives.
        Only the root's rule may, if this is within its last. The bounds of the others are then left
        out of the root's bound, and kept in `alternatives`.
        """
        require(self._path[-1].cases, "it goes on after the tree is whole")
        root_rule = self._path[1] if len(self._path) > 1 else self._path[0]
        if root_rule.combine is max and len(root_rule.cases) == 1:
            self.alternatives += [Fraction(bound, self.scale) for bound in root_rule.bounds]
            root_rule.bounds.clear()
        copies = 1
        for rule in self._path:
            is_sum = rule.combine is sum or len(rule.cases) + len(rule.bounds) == 1
            require(is_sum, "an open case is one of several alternatives")
            copies *= rule.cases[-1].copies
        objective = as_stable_sets(self._path[-1].cases[-1].objective, WorkLimit(self._max_work))
        self._close_case(0)
        return objective, copies

    def root_bound(self) -> Fraction:
        """Verify that no case is left, and return the bound on the whole problem."""
        require(not self._path[-1].cases, "it ends before its leaves cover every case")
        return Fraction(self._path[0].bounds[0], self.scale)

    def _close_case(self, bound: int) -> None:
        """Give the current case its bound. If it is a rule's last, close the case above too."""
        while True:
            rule = self._path[-1]
            case = rule.cases.pop()
            rule.bounds.append(case.copies * bound + case.constant)
            if rule.cases or len(self._path) == 1:
                return
            self._path.pop()
            bound = rule.combine(rule.bounds)


# ---- The rules -----------------------------------------------------------------------------------


def check_rule(record: Any, objective: Objective) -> None:
    """Verify that a record is a rule whose cases together have the subproblem's optimum."""
    _open_rule(record, objective, WorkLimit(MAX_WORK))


def _open_rule(record: Any, objective: Objective, budget: WorkLimit) -> _OpenRule:
    """Verify a rule, and return it with all of its cases still to be bounded."""
    rules = {"branch": _branch, "drop": _drop, "parts": _parts, "signs": _signs}
    known = [*rules, *_SPARSE_RULES]
    names = record.keys() & known if isinstance(record, Mapping) else set()
    require(len(names) == 1, f"a record has not just one of bound, {', '.join(known)}")
    name = names.pop()
    if name != "cliques":
        objective = as_stable_sets(objective, budget)
    if name in rules:
        cases = rules[name](record, objective)
    else:
        cases = _SPARSE_RULES[name](record, objective, budget)
    # A solution consists of one for each independent part. Any other rule lists alternatives.
    combine: Callable[[list[int]], int] = sum if name == "parts" else max
    return _OpenRule(combine, cases=cases[::-1], bounds=[])


def _branch(record: Any, objective: Objective) -> list[Case]:
    """Return the case that a variable is 1, and the case that its whole orbit is 0.

    The variable is s_v for a vertex v. In a max-cut it is |s_i - s_j| for a pair. One of the cases
    has an optimum: if a solution is 1 somewhere on the orbit, then an automorphism takes it to a
    solution of the same value that is 1 at the variable itself.
    """
    variable = tuple(vertices_of(record["branch"], objective.n, "a branch"))
    if objective.is_max_cut:
        require(len(variable) == 2, "a branch is not on a pair")
    else:
        require(len(variable) == 1, "a branch is not on a vertex")
    maps = [automorphism(images, objective) for images in field(record, "automorphisms", list)]
    orbit = _orbit(variable, maps)

    if objective.is_max_cut:
        apart = with_pairs_merged(objective, [variable], switched=variable[1])
        together = with_pairs_merged(objective, orbit)
        return [apart, together]
    [taken] = variable
    neighbourhood = {u for edge in objective.edges if taken in edge for u in edge}
    with_vertex = with_vertices_fixed(objective, neighbourhood | {taken}, taken=taken)
    without_orbit = with_vertices_fixed(objective, {v for (v,) in orbit})
    return [with_vertex, without_orbit]


def _orbit(vertices: tuple[int, ...], maps: list[list[int]]) -> list[tuple[int, ...]]:
    """Return all images of an ascending set under the group that the maps generate."""
    orbit = [vertices]
    seen = {vertices}
    for member in orbit:  # The list grows during this loop.
        new = {tuple(sorted(images[v] for v in member)) for images in maps} - seen
        orbit += new
        seen |= new
    return orbit


def _drop(record: Any, objective: Objective) -> list[Case]:
    """Verify that a heaviest stable set avoids some vertices, and return the case without them.

    A vertex v is not needed if its weight is not positive. Nor is it needed if it has a neighbour u
    that weighs as much or more, and whose other neighbours are all neighbours of v: then u can
    replace v in any stable set. Each entry is judged in the graph that the earlier ones leave.
    """
    require(objective.is_stable_set, "it drops a vertex, and is not about a stable set's weight")
    neighbours = objective.neighbours()
    dropped: set[int] = set()

    def weight(v: int) -> int:
        return objective.terms.get((v, v), 0)

    def can_replace(u: int, v: int) -> bool:
        is_adjacent = u in neighbours[v]
        return is_adjacent and neighbours[u] - {v} <= neighbours[v] and weight(u) >= weight(v)

    for entry in field(record, "drop", list):
        is_entry = are_integers(entry) and len(entry) in (1, 2)
        require(is_entry and all(0 <= v < objective.n for v in entry), "a drop is no [v] or [v, u]")
        v, *replacements = entry
        is_needless = weight(v) <= 0 or any(can_replace(u, v) for u in replacements)
        require(is_needless and v not in dropped, f"the vertex {v} cannot be dropped")
        dropped.add(v)
        for u in neighbours[v]:
            neighbours[u].remove(v)
    return [with_vertices_fixed(objective, dropped)]


def _parts(record: Any, objective: Objective) -> list[Case]:
    """Verify that no edge or term joins two parts of a partition, and return those as the cases.

    The optimum is then the sum of the parts' optima. Equal parts are one case with several copies.
    """
    kind, n, edges, terms = objective
    parts = [vertices_of(part, n, "a part") for part in field(record, "parts", list)]
    is_partition = sorted(v for part in parts for v in part) == list(range(n))
    require(parts and is_partition, "its parts do not hold each vertex once")
    part_of = {v: number for number, part in enumerate(parts) for v in part}
    are_independent = all(part_of[i] == part_of[j] for i, j in [*edges, *terms])
    require(are_independent, "its parts are not independent")

    place = {v: number for part in parts for number, v in enumerate(part)}
    subproblems = [Objective(kind, len(part), edges=set(), terms={}) for part in parts]
    for i, j in edges:
        subproblems[part_of[i]].edges.add((place[i], place[j]))
    for (i, j), c in terms.items():
        subproblems[part_of[i]].terms[place[i], place[j]] = c

    counts = Counter((s.n, frozenset(s.edges), frozenset(s.terms.items())) for s in subproblems)
    return [
        Case(Objective(kind, size, set(own_edges), dict(own_terms)), copies=copies)
        for (size, own_edges, own_terms), copies in counts.items()
    ]


def _signs(record: Any, objective: Objective) -> list[Case]:
    """Verify that the subproblem is a QUBO without edges, and return an equivalent max-cut."""
    is_unconstrained = objective.is_qubo and not objective.edges
    require(is_unconstrained and record["signs"] is True, "only a QUBO without edges is a max-cut")
    return [Case(as_max_cut(objective))]


# ---- The leaves ----------------------------------------------------------------------------------


def check_leaf(record: Any, objective: Objective, scale: int, budget: WorkLimit) -> int:
    """Verify the bound that a leaf claims for its subproblem, and return it times ``scale``.

    The objective's terms are integers: those of the leaf's subproblem times ``scale``. The bound
    that the leaf's argument gives is rounded down to a multiple of the `objective_step`.
    """
    names = record.keys() & _SPARSE_LEAVES.keys() if isinstance(record, Mapping) else set()
    require(len(names) <= 1, "a leaf has two arguments")
    has_argument = names or (isinstance(record, Mapping) and "factor" in record)
    require(has_argument, f"a leaf's argument is missing: factor, {', '.join(_SPARSE_LEAVES)}")
    argument = _SPARSE_LEAVES[names.pop()] if names else _bound_from_squares
    if argument is _bound_from_squares and objective.is_clique and _is_plain(record):
        # A bound for all sets of vertices holds for the cliques too, and needs no complement.
        objective = Objective("stable", objective.n, set(), objective.terms)
    if argument is not check_peeling:
        objective = as_stable_sets(objective, budget)
    unrounded = argument(record, objective, scale, budget)
    step = objective_step(objective)
    bound = unrounded // step * step if objective.terms else 0
    claim = fraction(record, "bound", sign=ANY_SIGN)
    require(bound == scale * claim, "a leaf's numbers do not add up to the bound that it claims")
    return bound


def _is_plain(record: Any) -> bool:
    """Tell whether a leaf has neither cuts nor a factor, so that it has no use for the edges."""
    return not field(record, "cuts", list) and not field(record, "blocks", list)


def _bound_from_squares(
    record: Any, objective: Objective, scale: int, budget: WorkLimit
) -> int | Fraction:
    """Return the bound from a leaf's cuts and its factor. The argument is that of `checker`."""
    squares = Squares(record, objective, budget)
    # The sum a·X ≤ b of the cuts times their multipliers.
    a: dict[Pair, int] = defaultdict(int)
    b = 0
    for multiplier, shape, vertices, signs in _valid_cuts(record, objective, budget):
        b += multiplier * shape.b
        for (i, j), c in shape.a.items():
            u = vertices[i]
            v = vertices[j]
            a[(u, v) if u <= v else (v, u)] += multiplier * c * signs[i] * signs[j]
    return squares.bound(a, b, scale) if objective.terms else 0


def _valid_cuts(
    record: Any, objective: Objective, budget: WorkLimit
) -> Iterator[tuple[int, StoredCut, list[int], list[int]]]:
    """Verify that each cut of a leaf is valid. Yield its multiplier, shape, vertices and signs.

    A *shape* is an inequality on the *places* 0 to k - 1. A cut is the list of its multiplier, the
    number of its shape, and a row for each place. The row v + 1 puts that place on the vertex v. In
    a max-cut the row -(v + 1) does so with the opposite sign, which keeps an inequality valid.
    """
    n = objective.n
    on_signs = objective.is_max_cut
    shapes = [read_inequality(shape, "a shape", n) for shape in field(record, "shapes", list)]
    verdicts: dict[tuple[int, tuple[Pair, ...]], bool] = {}

    def is_shape_valid(number: int, edges: tuple[Pair, ...]) -> bool:
        """Tell whether a shape is valid if these edges join its places. Each is tried only once."""
        if (number, edges) not in verdicts:
            budget.spend_on(shapes[number], set(edges))
            verdicts[number, edges] = is_valid(shapes[number], set(edges), on_signs)
        return verdicts[number, edges]

    complaint_if_invalid = f"a cut cuts off a {objective.solution_noun}"
    for cut in field(record, "cuts", list):
        require(
            are_integers(cut) and len(cut) >= 2 and cut[0] >= 0 and 0 <= cut[1] < len(shapes),
            "a cut does not begin with a multiplier ≥ 0 and the number of a shape",
        )
        multiplier, number, *rows = cut
        shape = shapes[number]
        vertices = [abs(row) - 1 for row in rows]
        signs = [1 if row > 0 else -1 for row in rows]
        require(
            shape.vertices == list(range(len(rows)))
            and len(set(vertices)) == len(rows)
            and all(0 <= v < n for v in vertices)
            and (on_signs or -1 not in signs),
            "a cut does not give each place of its shape a vertex of its own",
        )
        budget.spend(len(shape.a))

        # Edges only remove solutions. So a shape that is valid without them is valid anywhere.
        try_without_edges = on_signs or len(rows) <= _MOST_VERTICES_WITHOUT_EDGES
        if not (try_without_edges and is_shape_valid(number, edges=())):
            edges = _edges_between_places(vertices, objective.edges)
            require(is_shape_valid(number, edges), complaint_if_invalid)
        yield multiplier, shape, vertices, signs


def _edges_between_places(vertices: list[int], edges: set[Pair]) -> tuple[Pair, ...]:
    """Return the places i < j in a list whose two vertices an edge joins."""
    places = ((i, j) for j in range(len(vertices)) for i in range(j))
    return tuple((i, j) for i, j in places if ordered(vertices[i], vertices[j]) in edges)
