"""Exact vertex weights from what users pass."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, SupportsFloat

from stab2.errors import InputError
from stab2.graphs.names import (
    has_labels,
    in_order_of_labels,
    is_data_frame,
    is_series,
    is_series_by_name,
)
from stab2.graphs.order import Nodes
from stab2.runtime.arguments import exact_number
from stab2.runtime.arrays import refuse_masked

#: A node attribute's name, a dict or a series by vertex, or a number for each row.
WeightsLike = str | Mapping[Any, SupportsFloat] | Iterable[SupportsFloat]


def is_by_position(weight: Any, labels: Nodes) -> bool:
    """Tell whether the meaning of ``weight`` depends on the order of a networkx graph's nodes."""
    if isinstance(weight, str) or _is_like_dict(weight):
        return False
    return not is_series_by_name(weight, labels, labels_are_names=True)


def exact_weights(weight: Any, graph: Any, labels: Nodes) -> tuple[Fraction, ...]:
    """Return the weights of ``labels``, from a node attribute's name, a dict or a sequence."""
    values = _listed(weight, graph, labels)
    return tuple(exact_number(value, "a vertex weight") for value in values)


def weights_in_doubles(weight: Any, graph: Any, labels: Nodes) -> tuple[Fraction, ...]:
    """Return the `exact_weights`, except that a float of more than 53 bits is rounded."""
    values = _listed(weight, graph, labels)
    doubles = [
        float(v) if isinstance(v, Real) and not isinstance(v, Rational) else v for v in values
    ]
    return exact_weights(doubles, graph, labels)


def _listed(weight: Any, graph: Any, labels: Nodes) -> list[Any]:
    """Return the user's weight for each of the ``labels``, not yet checked or converted."""
    refuse_masked(weight, "weight")
    if isinstance(weight, str):
        values = _node_attribute(graph, labels, weight)
    elif isinstance(weight, set | frozenset) or not isinstance(weight, Iterable):
        raise InputError(
            "weight must be a node attribute's name, a dict by vertex, or one number per vertex"
        )
    elif _is_like_dict(weight):
        values = _by_vertex(weight, labels)
    else:
        labels_are_names = has_labels(graph) or labels != tuple(range(len(labels)))
        values = list(in_order_of_labels(weight, labels, labels_are_names, "weight"))
    if len(values) != len(labels):
        raise InputError(f"there are {len(values)} weights for {len(labels)} vertices")
    return values


def _is_like_dict(weight: Any) -> bool:
    """Tell whether an object has only keys. The objects of pandas have an order too."""
    return hasattr(weight, "keys") and not is_series(weight) and not is_data_frame(weight)


def _node_attribute(graph: Any, labels: Nodes, name: str) -> list[Any]:
    if not hasattr(graph, "nodes") or not any(name in graph.nodes[v] for v in labels):
        raise InputError(f"no vertex has the attribute {name!r}")
    return [graph.nodes[v].get(name, 1) for v in labels]


def _by_vertex(weight: Any, labels: Nodes) -> list[Any]:
    given = dict(weight.items())
    vertices = set(labels)
    unknown = [key for key in given if key not in vertices]
    if unknown:
        raise InputError(f"there is a weight for {unknown[0]!r}, which is not a vertex")
    missing = [vertex for vertex in labels if vertex not in given]
    if missing:
        raise InputError(f"there is no weight for the vertex {missing[0]!r}")
    return [given[vertex] for vertex in labels]
