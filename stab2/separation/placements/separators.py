"""Making the separator for each of a user's inequalities, or saying why it has no placement."""

from collections.abc import Sequence
from math import inf

import numpy as np

from stab2.errors import InputError, warn_caller
from stab2.graphs.graph import Graph
from stab2.polytope.forms import CUT
from stab2.runtime.arrays import Flags
from stab2.runtime.clock import Clock
from stab2.separation.interface import InequalitySearch, SeparationRequest
from stab2.separation.placements.choice import EdgeInequality, OwnOrbit
from stab2.separation.placements.valid_subsets import ValidSubsets
from stab2.separation.placements.whole_orbit import WholeOrbit
from stab2.separation.settings import SeparationSettings
from stab2.separation.strategy import round_budget


def searches_for(
    own: Sequence[OwnOrbit | EdgeInequality],
    graph: Graph,
    order: int,
    *,
    form: str,
    scaled: bool,
    has_named_orbits: bool,
    random: np.random.Generator,
    clock: Clock,
    settings: SeparationSettings,
) -> list[InequalitySearch]:
    """Return a search for each inequality. They share the budget of a round.

    One that fits no subset of this graph is left out with a warning, unless nothing else is chosen.
    """
    budget = round_budget(graph.n, settings)
    searches: list[InequalitySearch] = []
    misfits = []
    for item in own:
        if isinstance(item, OwnOrbit):
            orbit_search = WholeOrbit(
                item.pattern,
                item.name,
                form=form,
                n=graph.n,
                order=order,
                # The facets of SSTAB² in a known orbit are its members with b = 0.
                homogeneous=scaled and item.is_known,
                operations=budget / len(own),
                random=random,
                settings=settings,
            )
            searches.append(orbit_search)
            continue

        # No edge helps against a violator with fewer than two elements.
        if len(item.violators) and (not graph.m or item.violators.sum(axis=1).min() < 2):
            raise _invalid_everywhere(item, graph)
        subset_search = ValidSubsets(
            item.compact,
            item.name,
            violators=item.violators,
            adjacency=graph.adjacency,
            operations=max(budget, settings.placements.least_operations) / len(own),
            random=random,
            settings=settings.placements,
        )
        if _may_have_placement(subset_search, graph, clock, settings):
            searches.append(subset_search)
        else:
            misfits.append(item)

    if misfits and not searches and not has_named_orbits:
        raise _invalid_everywhere(misfits[0], graph)
    for misfit in misfits:
        warn_caller(f"{_invalid_everywhere(misfit, graph)}; it is left out")
    return searches


def warn_of_unplaced(searches: Sequence[InequalitySearch]) -> None:
    """Warn of each inequality for which all the searching has not found one valid placement."""
    for search in searches:
        if isinstance(search, ValidSubsets) and not search.has_placement:
            warn_caller(
                f"orbits has {search.name}, which may be valid on no subset of the graph: none "
                "was found, but not all could be tried"
            )


def _may_have_placement(
    search: ValidSubsets, graph: Graph, clock: Clock, settings: SeparationSettings
) -> bool:
    """Return False if the inequality is valid nowhere, and a quick search can show that."""
    # With this threshold every valid placement counts, and the first one ends the search.
    request = SeparationRequest(
        most=1,
        threshold=-inf,
        effort=settings.user_solver_effort,
        most_operations=settings.quick_proof_operations,
    )
    found = search.find_exhaustively(np.zeros((graph.n, graph.n)), request, clock)
    return len(found.cuts) > 0 or not found.is_complete


def _invalid_everywhere(item: EdgeInequality, graph: Graph) -> InputError:
    if graph.m:
        verdict = "is valid on no subset of the graph"
    elif item.given.form == CUT:
        verdict = "is not valid"
    else:
        verdict = "is not valid without edges (graph= gives them)"
    return InputError(f"orbits has {item.name}, which {verdict}: {_counterexample(item, graph)}")


def _counterexample(item: EdgeInequality, graph: Graph) -> str:
    """Describe what violates the inequality on its own rows, or else on the first rows of X."""
    rows = np.array(item.given.rows)
    place = "as it is written"
    if rows[-1] >= graph.n:
        rows = np.arange(len(rows))
        place = "on the first rows of X"
    if item.given.form == CUT:
        # The first row has become y_0, whose sign is 1.
        negative = _labels(graph, rows[1:][item.violators[0]])
        return f"{place}, it fails if y is -1 on the set of vertices {negative}, and 1 elsewhere"
    edges = graph.adjacency[rows[:, None], rows]
    is_stable: Flags = ~((item.violators @ edges) & item.violators).any(axis=1)
    stable_set = _labels(graph, rows[item.violators[is_stable.argmax()]])
    return f"{place}, the stable set of the vertices {stable_set} violates it"


def _labels(graph: Graph, rows: Sequence[int]) -> str:
    return "{" + ", ".join(repr(graph.labels[row]) for row in rows) + "}"
