"""A bound as JSON."""

from collections.abc import Hashable
from numbers import Integral
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stab2.bounds.result import Bound


def to_record(bound: "Bound") -> dict[str, Any]:
    """Return what `stab2 bound --json` prints.

    Examples
    --------
    >>> import networkx as nx, stab2
    >>> record = to_record(stab2.bound(nx.path_graph("abc")))
    >>> record["stable_set"], record["alpha"]
    (['a', 'c'], 2)
    """
    return {
        "n": bound.n,
        "m": bound.m,
        "level": bound.level,
        "hierarchy": bound.hierarchy,
        "solver": bound.solver,
        "upper_bound": bound.upper_bound,
        "level_solved": bound.level_solved,
        "gap": bound.gap,
        "lower_bound": bound.lower_bound,
        "stable_set": [json_label(label) for label in bound.stable_set],
        "alpha": bound.alpha,
        "status": bound.status,
        "rounds": bound.rounds,
        "cuts": len(bound.certificate.cuts),
        "seconds": round(bound.seconds, 4),
    }


def json_label(label: Hashable) -> Any:
    """Return a vertex's label as JSON can hold it."""
    if isinstance(label, tuple):
        return [json_label(part) for part in label]
    return int(label) if isinstance(label, Integral) else str(label)
