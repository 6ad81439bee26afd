"""The statements about optimal values, in floating point, on random graphs with brute-force α."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations, pairwise
from random import Random
from typing import Any

import networkx as nx

from stab2.runtime.figures import counted
from stab2.theory.outcome import Effort, Evidence, Refuted

TOLERANCE = 1e-4  # well above the solver's error
_ORDERS = (6, 7, 8)  # Smaller graphs seldom have ϑ > α, and larger ones take long.
_EXAMPLES_PER_GRAPH = 20  # A graph takes dozens of SDPs.
_FAMILIES_PER_GRAPH = 3

Family = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class _Case:
    """A graph, with random families J of its subsets."""

    n: int
    edges: tuple[tuple[int, int], ...]
    families: tuple[Family, ...] = ()

    @property
    def graph(self) -> Any:
        graph = nx.empty_graph(self.n)
        graph.add_edges_from(self.edges)
        return graph

    @property
    def alpha(self) -> int:
        subsets = (s for size in range(self.n + 1) for s in self.level(size))
        return max(len(s) for s in subsets if set(self.edges).isdisjoint(combinations(s, 2)))

    def level(self, k: int) -> Family:
        return tuple(combinations(range(self.n), k))

    def refuted(self, reason: str) -> Refuted:
        return Refuted(f"order {self.n}, edges {list(self.edges)}: {reason}")


def top_level_is_alpha(hierarchy: str, effort: Effort) -> Evidence:
    """Check Lemma 1 or 4."""
    for case in _cases(effort):
        value = _value(case, hierarchy, case.level(case.n))
        if not abs(value - case.alpha) <= TOLERANCE:
            raise case.refuted(f"the value is {value:.6f}, but α = {case.alpha}")
    return _evidence(effort)


def levels_descend(hierarchy: str, effort: Effort) -> Evidence:
    """Check Lemma 2, Lemma 5 or Corollary 2."""
    for case in _cases(effort):
        z = [_value(case, hierarchy, case.level(k)) for k in range(case.n + 1)]
        # ϑ comes from the SDP that this hierarchy does not start from.
        theta = _value(case, "cesh" if hierarchy == "esh" else "esh", ())
        gaps = [abs(z[0] - theta), abs(z[1] - theta), abs(z[-1] - case.alpha)]
        gaps += [later - earlier for earlier, later in pairwise(z)]
        if not all(gap <= TOLERANCE for gap in gaps):
            levels = ", ".join(f"{value:.6f}" for value in z)
            raise case.refuted(f"ϑ = {theta:.6f} and α = {case.alpha}, but the levels are {levels}")
    return _evidence(effort)


def theorem1(effort: Effort) -> Evidence:
    """Check z_J^E ≤ z_J^C for random J."""
    return _esh_is_stronger(effort, whole_levels=False)


def corollary1(effort: Effort) -> Evidence:
    """Check z_k^E ≤ z_k^C for every k."""
    return _esh_is_stronger(effort, whole_levels=True)


def theorem2(effort: Effort) -> Evidence:
    """Check z_J^S = z_J^C for random J and for every level."""
    pairs = [*_families(effort, whole_levels=False), *_families(effort, whole_levels=True)]
    for case, J in pairs:
        scaled, compressed = _value(case, "sesh", J), _value(case, "cesh", J)
        if not abs(scaled - compressed) <= TOLERANCE:
            raise case.refuted(f"J = {list(J)} gives SESH {scaled:.6f} and CESH {compressed:.6f}")
    return _evidence(effort, f"; {len(pairs)} families J")


def _esh_is_stronger(effort: Effort, whole_levels: bool) -> Evidence:
    strict = []
    for case, J in _families(effort, whole_levels):
        exact, compressed = _value(case, "esh", J), _value(case, "cesh", J)
        if not case.alpha - TOLERANCE <= exact <= compressed + TOLERANCE:
            values = f"ESH {exact:.6f} and CESH {compressed:.6f}, with α = {case.alpha}"
            raise case.refuted(f"J = {list(J)} gives {values}")
        strict.append(exact < compressed - TOLERANCE)
    what = "levels" if whole_levels else "families J"
    return _evidence(effort, f"; {len(strict)} {what}, {sum(strict)} strict")


def _families(effort: Effort, whole_levels: bool) -> Iterator[tuple[_Case, Family]]:
    for case in _cases(effort):
        for J in map(case.level, range(case.n + 1)) if whole_levels else case.families:
            yield case, J


def _evidence(effort: Effort, more: str = "") -> Evidence:
    graphs = counted(len(_cases(effort)), "random graph")
    return Evidence(f"{graphs}, n ≤ {max(_ORDERS)}, numerically to {TOLERANCE:g}{more}")


@cache
def _cases(effort: Effort) -> list[_Case]:
    random = Random(effort.seed)
    found: list[_Case] = []
    while len(found) * _EXAMPLES_PER_GRAPH < effort.examples:
        n = random.choice(_ORDERS)
        edges = tuple(pair for pair in combinations(range(n), 2) if random.random() < 0.5)
        case = _Case(n, edges)
        # Most small graphs have ϑ = α, where every hierarchy is constant and little is tested.
        if len(found) % 5 == 4 or _has_a_gap(case):
            families = tuple(_random_family(n, random) for _ in range(_FAMILIES_PER_GRAPH))
            found.append(_Case(n, edges, families))
    return found


def _has_a_gap(case: _Case) -> bool:
    # A cover by α cliques shows ϑ = α, and is much cheaper to try than an SDP.
    colours = nx.greedy_color(nx.complement(case.graph), "DSATUR")
    if len(set(colours.values())) == case.alpha:
        return False
    return _value(case, "esh", ()) > case.alpha + 100 * TOLERANCE


def _random_family(n: int, random: Random) -> Family:
    sizes = random.choices((2, 3, 4), k=random.randint(2, n))
    return tuple(tuple(sorted(random.sample(range(n), size))) for size in sizes)


@lru_cache(maxsize=100_000)
def _value(case: _Case, hierarchy: str, subsets: Family) -> float:
    from stab2.models.theta import hierarchy_model

    # Convex combinations of each polytope's own vertices are the definition, and assume no lemma.
    subsets = tuple(filter(None, subsets))
    model = hierarchy_model(case.graph, None, subsets, hierarchy, representation="hull")
    return model.solve("clarabel")
