"""Computing a bound with other settings than the default ones."""

from stab2.bounds.bound import compute_bound
from stab2.bounds.request import BoundRequest
from stab2.graphs.quadratic import as_problem
from stab2.runtime.clock import Clock


def bound_with(settings, graph, level=2, time_limit=None, progress=None, autosave=None, **request):
    """Return what `stab2.bound` would, with one job."""
    return compute_bound(
        as_problem(graph),
        BoundRequest(level, **request),
        Clock(time_limit),
        progress=progress,
        autosave=autosave,
        settings=settings,
    )
