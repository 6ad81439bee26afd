"""The steps of presolve, and the order in which they are tried.

A step looks at a subproblem. It returns a rule that replaces the subproblem by easier ones, or the
optimum with its proof, or None if it does not apply. Each kind of problem names its steps in
graphs/kinds.py.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stab2.graphs.kinds import AS_MAX_CUT
from stab2.presolve.dominance import needless_vertices
from stab2.presolve.parts import component_labels, positions_by_label
from stab2.presolve.settings import PresolveSettings
from stab2.presolve.subproblem import Optimum, Rule, Subproblem
from stab2.runtime.deadline import Deadline


class Step(NamedTuple):
    """One way to simplify or to solve a subproblem."""

    find: Callable[[Subproblem, PresolveSettings, Deadline], Rule | Optimum | None]
    #: Whether the step is also tried below a relaxation. A step that rewrites the gains is not,
    #: since its children could not start from that relaxation's solution.
    is_tried_below_relaxation: bool


def presolve(
    subproblem: Subproblem,
    settings: PresolveSettings,
    deadline: Deadline,
    is_below_relaxation: bool = False,
) -> Rule | Optimum | None:
    """Return the result of the first step that applies. Children are presolved in their turn."""
    for name in subproblem.traits.presolve:
        step = PRESOLVE_STEPS[name]
        if name in settings.skipped_steps:
            continue
        if is_below_relaxation and not step.is_tried_below_relaxation:
            continue
        found = step.find(subproblem, settings, deadline)
        if found is not None:
            return found
    return None


def _find_dominated_vertices(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Drop vertices that some heaviest stable set does without."""
    drops = needless_vertices(subproblem, deadline)
    return {"drop": drops} if drops else None


def _find_components(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Split the subproblem into its connected components, the smallest first."""
    links = subproblem.links
    # The vertices without any link stay together, since they need no search.
    is_linked = np.bincount(links.ravel(), minlength=subproblem.n) > 0
    labels = np.where(is_linked, component_labels(subproblem.n, links), -1)
    parts = sorted(positions_by_label(labels).values(), key=len)
    if len(parts) < 2:
        return None
    return {"parts": [part.tolist() for part in parts]}


def _find_max_cut_form(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Turn a QUBO into a max-cut, which has more facets. This needs a QUBO without edges."""
    return None if len(subproblem.edges) else {"signs": True}


PRESOLVE_STEPS: dict[str, Step] = {
    "dominance": Step(_find_dominated_vertices, is_tried_below_relaxation=True),
    "components": Step(_find_components, is_tried_below_relaxation=True),
    AS_MAX_CUT: Step(_find_max_cut_form, is_tried_below_relaxation=True),
}
