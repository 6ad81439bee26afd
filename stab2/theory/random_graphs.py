"""The small random graphs of the `numerical` checks, and the values of the hierarchies on them."""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations
from random import Random
from typing import Any

import networkx as nx

from stab2.theory.outcome import Effort, Refuted

#: A family J of vertex subsets.
Family = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class NumericalSettings:
    """Which graphs the numerical checks draw, and how exactly values have to agree."""

    #: Values that differ by at most this count as equal. It is well above the solver's error.
    tolerance: float = 1e-4
    #: The numbers of vertices. Smaller graphs seldom have ϑ > α, and larger ones take long.
    orders: tuple[int, ...] = (6, 7, 8)
    #: One graph counts as this many of the user's examples, since it takes dozens of SDPs.
    examples_per_graph: int = 20
    #: The number of random families J for each graph.
    families_per_graph: int = 3
    #: One in this many graphs is taken as it is drawn. The others must have ϑ > α, since with
    #: ϑ = α, which most small graphs have, every hierarchy is constant and little is tested.
    unfiltered_one_in: int = 5
    #: A graph counts as having ϑ > α if the difference exceeds this many tolerances.
    least_gap_in_tolerances: float = 100


DEFAULT_SETTINGS = NumericalSettings()


@dataclass(frozen=True)
class Case:
    """A graph on the vertices 0 to n - 1, with random families J of its subsets."""

    n: int
    edges: tuple[tuple[int, int], ...]
    families: tuple[Family, ...] = ()

    @property
    def graph(self) -> Any:
        """The graph, for networkx."""
        graph = nx.empty_graph(self.n)
        graph.add_edges_from(self.edges)
        return graph

    @property
    def alpha(self) -> int:
        """The stability number, found by trying all subsets."""
        edges = set(self.edges)
        subsets = (subset for level in self.levels() for subset in level)
        return max(len(subset) for subset in subsets if edges.isdisjoint(combinations(subset, 2)))

    def level(self, k: int) -> Family:
        """Return all subsets of k vertices."""
        return tuple(combinations(range(self.n), k))

    def levels(self) -> list[Family]:
        """Return the `level` of each k from 0 to n."""
        return [self.level(k) for k in range(self.n + 1)]

    def refuted(self, reason: str) -> Refuted:
        """Return the error that names this graph as a counterexample."""
        return Refuted(f"order {self.n}, edges {list(self.edges)}: {reason}")


@cache
def random_cases(effort: Effort, settings: NumericalSettings = DEFAULT_SETTINGS) -> list[Case]:
    """Return the graphs for that effort. All claims get the same, and so share their SDPs."""
    random = Random(effort.seed)
    cases: list[Case] = []
    while len(cases) * settings.examples_per_graph < effort.examples:
        n = random.choice(settings.orders)
        edges = tuple(pair for pair in combinations(range(n), 2) if random.random() < 0.5)
        is_unfiltered = (len(cases) + 1) % settings.unfiltered_one_in == 0
        if is_unfiltered or _theta_exceeds_alpha(Case(n, edges), settings):
            families = tuple(_random_family(n, random) for _ in range(settings.families_per_graph))
            cases.append(Case(n, edges, families))
    return cases


@lru_cache(maxsize=100_000)
def hierarchy_value(case: Case, hierarchy: str, subsets: Family) -> float:
    """Return z_J in a hierarchy, for these subsets as J."""
    from stab2.models.theta import hierarchy_model

    nonempty = tuple(subset for subset in subsets if subset)
    # Convex combinations of each polytope's own vertices are the definition, and assume no lemma.
    model = hierarchy_model(case.graph, None, nonempty, hierarchy, representation="hull")
    return model.solve("clarabel")


def _theta_exceeds_alpha(case: Case, settings: NumericalSettings) -> bool:
    # A cover by α cliques shows ϑ = α, and is much cheaper to try than an SDP.
    colours = nx.greedy_color(nx.complement(case.graph), "DSATUR")
    if len(set(colours.values())) == case.alpha:
        return False
    theta = hierarchy_value(case, "esh", ())
    return theta > case.alpha + settings.least_gap_in_tolerances * settings.tolerance


def _random_family(n: int, random: Random) -> Family:
    """Return between 2 and n subsets, of 2 to 4 vertices each."""
    sizes = random.choices((2, 3, 4), k=random.randint(2, n))
    return tuple(tuple(sorted(random.sample(range(n), size))) for size in sizes)
