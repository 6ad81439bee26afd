"""The steps of presolve, and the order in which they are tried.

A step looks at a subproblem. It returns a rule that replaces the subproblem by easier ones, or the
optimum with its proof, or None if it does not apply. If the time ends, it may also return what it
has reached. Each kind of problem names its steps in graphs/kinds.py.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stab2.graphs.kinds import AS_MAX_CUT
from stab2.presolve.blocks import find_blocks
from stab2.presolve.cliques import find_cliques
from stab2.presolve.crown import find_crown
from stab2.presolve.cut_reductions import find_cut_reductions
from stab2.presolve.elimination.groups import with_easy_components_grouped
from stab2.presolve.elimination.optimum import solve_by_elimination
from stab2.presolve.parts import component_labels, positions_by_label
from stab2.presolve.settings import PresolveSettings
from stab2.presolve.stable_reductions import find_drops, find_stable_reductions
from stab2.presolve.subproblem import Optimum, Rule, Subproblem, Unfinished
from stab2.runtime.deadline import Deadline

_Finder = Callable[[Subproblem, PresolveSettings, Deadline], Rule | Optimum | Unfinished | None]


class Step(NamedTuple):
    """One way to simplify or to solve a subproblem."""

    find: _Finder
    #: Whether the step is also tried below a relaxation. A step that rewrites the gains is not,
    #: since its children could not start from that relaxation's solution.
    is_tried_below_relaxation: bool
    #: A part of the step that rewrites no gains, and is tried there instead.
    part_below_relaxation: _Finder | None = None


def presolve(
    subproblem: Subproblem,
    settings: PresolveSettings,
    deadline: Deadline,
    is_below_relaxation: bool = False,
) -> Rule | Optimum | Unfinished | None:
    """Return the result of the first step that applies. Children are presolved in their turn."""
    if is_below_relaxation:
        settings = replace(settings, elimination=settings.elimination_below_relaxation)
    for name in subproblem.traits.presolve:
        step = PRESOLVE_STEPS[name]
        if name in settings.skipped_steps:
            continue
        is_tried = step.is_tried_below_relaxation or not is_below_relaxation
        find = step.find if is_tried else step.part_below_relaxation
        if find is None:
            continue
        found = find(subproblem, settings, deadline)
        if found is not None:
            return found
    return None


def _find_reductions(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Shrink a max-cut or a stable set problem by local moves."""
    find = find_cut_reductions if subproblem.traits.is_cut else find_stable_reductions
    return find(subproblem, settings, deadline)


def _find_needless_vertices(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Make only the moves that leave vertices out. A max-cut has none."""
    return None if subproblem.traits.is_cut else find_drops(subproblem, settings, deadline)


def _find_weightless_vertices(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Drop the vertices without a positive weight, which the bounds of a node do not allow.

    The reductions drop them too, but only as long as there is time.
    """
    weightless = np.flatnonzero(subproblem.weights <= 0)
    return {"drop": weightless[:, None].tolist()} if len(weightless) else None


def _find_components(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Split the subproblem into its connected components, the smallest first.

    Components that need no search stay together: those that elimination solves, or else at least
    the vertices without any link.
    """
    links = subproblem.links
    is_linked = np.bincount(links.ravel(), minlength=subproblem.n) > 0
    labels = np.where(is_linked, component_labels(subproblem.n, links), -1)
    distinct_labels, labels = np.unique(labels, return_inverse=True)
    if len(distinct_labels) > 2 and "elimination" not in settings.skipped_steps:
        labels = with_easy_components_grouped(subproblem, labels, settings.elimination, deadline)
    parts = sorted(positions_by_label(labels).values(), key=len)
    if len(parts) < 2:
        return None
    return {"parts": [part.tolist() for part in parts]}


def _eliminate_if_cheap(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Optimum | None:
    """Solve the subproblem by variable elimination, if that takes little work for each vertex."""
    return solve_by_elimination(subproblem, settings.cheap_elimination, deadline)


def _eliminate(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Optimum | None:
    """Solve the subproblem by variable elimination, if that is likely to beat a relaxation."""
    return solve_by_elimination(subproblem, settings.elimination, deadline)


def _find_max_cut_form(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Turn a QUBO into a max-cut, which has more facets. This needs a QUBO without edges."""
    return None if len(subproblem.edges) else {"signs": True}


PRESOLVE_STEPS: dict[str, Step] = {
    "cliques": Step(find_cliques, is_tried_below_relaxation=False),
    "cheap elimination": Step(_eliminate_if_cheap, is_tried_below_relaxation=True),
    "elimination": Step(_eliminate, is_tried_below_relaxation=True),
    "reductions": Step(
        _find_reductions,
        is_tried_below_relaxation=False,
        part_below_relaxation=_find_needless_vertices,
    ),
    "weightless vertices": Step(_find_weightless_vertices, is_tried_below_relaxation=True),
    "crown": Step(find_crown, is_tried_below_relaxation=False),
    "blocks": Step(find_blocks, is_tried_below_relaxation=False),
    "components": Step(_find_components, is_tried_below_relaxation=True),
    AS_MAX_CUT: Step(_find_max_cut_form, is_tried_below_relaxation=True),
}
