"""The edge weights of a file, which are read only if the caller asks for them.

Stable sets ignore edge weights, so these must cost them no time and cause them no errors. A caller
that wants the weights reads the file inside ``with requesting_weights(...)``. Each parser first
builds the plain graph, and passes it to `attach_edge_weights` with a function that lists the
weights. That function is called only inside such a block.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stab2.errors import FormatError, warn_caller
from stab2.formats.numerals import ambiguous_numbers, format_rational, rational, with_decimal_point
from stab2.formats.text import Source, at, quoted, source_name, warn, with_file_name
from stab2.graphs.graph import Graph

# The weight of each pair of positions.
_WeightByPair = dict[tuple[int, int], Fraction]


class Link(NamedTuple):
    """An edge or an arc as a file lists it."""

    #: The position of one end, which for an arc is the tail.
    u: int
    #: The position of the other end.
    v: int
    #: The weight as the file has it. None means that the file gives none, and stands for 1.
    weight: str | Fraction | None
    #: The line of the weight, or 0 in a binary file.
    line: int
    is_arc: bool = False


@dataclass
class WeightRequest:
    """A request for the edge weights of a file."""

    #: Whether the weights will surely be used, so that their faults are reported at once.
    #: Otherwise the faults are only recorded here, for whoever uses the weights later.
    strict: bool
    #: The file that the recorded messages name.
    source: Source = ""
    #: The message of the error that kept the weights from being read, if there was one.
    error: str = ""
    #: The message of the first warning about the weights, if there was one.
    warning: str = ""


_request: ContextVar[WeightRequest | None] = ContextVar("weight_request", default=None)


@contextmanager
def requesting_weights(request: WeightRequest | None) -> Iterator[None]:
    """Give edge weights to the graphs that the block reads, unless ``request`` is None."""
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)


def weights_matter() -> bool:
    """Tell whether the caller is known to use the weights."""
    request = _request.get()
    return request is not None and request.strict


def attach_edge_weights(graph: Graph, list_links: Callable[[], Iterable[Link]]) -> Graph:
    """Return the graph with the weights of its links, if they are requested and not all 1."""
    request = _request.get()
    if request is None:
        return graph
    try:
        links = [link for link in list_links() if link.u != link.v]  # The graph has no loops.
        if all(link.weight is None for link in links):
            return graph
        weights = _weights_of_edges(graph, links)
    except FormatError as error:
        if request.strict:
            raise
        request.error = str(with_file_name(error, request.source))
        return graph
    if all(weight == 1 for weight in weights):
        return graph
    return replace(graph, edge_weights=weights)


def weight_value(weight: str | Fraction | None, line: int) -> Fraction:
    """Return the exact value of a weight as `Link` has it."""
    if not isinstance(weight, str):
        return Fraction(1 if weight is None else weight)
    try:
        return _parse_weight(weight.strip())
    except FormatError as error:
        _, _, cause = str(error).partition(": ")
        raise at(line, f"the weight {cause}") from None


@lru_cache(maxsize=2**12)  # Most files have few distinct weights.
def _parse_weight(word: str) -> Fraction:
    # The true line would defeat the cache, so the caller puts it into any error.
    return Fraction(rational(with_decimal_point(word), line=1))


def require_all_or_none(links: list[Link]) -> None:
    """Refuse a list in which some edges have a weight and others have none."""
    if all(link.weight is None for link in links):
        return
    unweighted = next((link for link in links if link.weight is None), None)
    if unweighted is not None:
        raise at(unweighted.line, "this edge has no weight, and others have one")


# Warnings.


def warn_about_weights(line: int, message: str) -> None:
    """Warn about the weights: now if they will surely be used, and otherwise when they are."""
    request = _request.get()
    if request is None:
        return
    if not request.warning:
        place = source_name(request.source)
        if line:
            place += f", line {line}"
        request.warning = f"{place}: {message}"
    if request.strict and line:
        warn(line, message)
    elif request.strict:
        warn_caller(message)


def warn_if_weight_truncated(text: str, links: list[Link]) -> None:
    """Warn if the text ends, without a line end, in a weight that is shorter than another."""
    words = [link.weight.lstrip("-") for link in links if isinstance(link.weight, str)]
    if words and text.endswith(words[-1]) and len(words[-1]) < max(map(len, words)):
        message = "there is no line end, so the last weight may be cut short"
        warn_about_weights(links[-1].line, message)


def warn_of_unused_attribute(name: str, line: int) -> None:
    """Warn that the edges weigh 1, though they have the numeric attribute ``name``."""
    message = f"no attribute is named weight, so 1 is taken for it, not {quoted(name)}"
    warn_about_weights(line, message)


# From the links to one weight for each edge.


def _weights_of_edges(graph: Graph, links: list[Link]) -> tuple[Fraction, ...]:
    """Return the weights in the order of the graph's edges."""
    _refuse_ambiguous_weights(links)
    values = [weight_value(link.weight, link.line) for link in links]
    link_of_edge = _link_of_each_edge(graph, links)
    if link_of_edge is not None:
        return tuple(map(values.__getitem__, link_of_edge))

    totals = _total_weights(graph, links, values)
    pairs = [(u, v) for u, v in graph.edges.tolist()]
    missing = next((pair for pair in pairs if pair not in totals), None)
    if missing is not None:
        raise _error_about(graph, Link(*missing, weight=None, line=0), "has no weight")
    weights = tuple(map(totals.pop, pairs))

    # What remains in the totals is no edge of the graph. Unless its weight is exactly 0, the
    # library that read the graph has rounded it to 0.
    lost = next((link for link in links if totals.get(_sorted_pair(link.u, link.v))), None)
    if lost is not None:
        raise _error_about(graph, lost, "has a weight that is too small for this format")
    return weights


def _refuse_ambiguous_weights(links: list[Link]) -> None:
    reasons = ambiguous_numbers({link.weight for link in links if isinstance(link.weight, str)})
    ambiguous = next((link for link in links if link.weight in reasons), None)
    if ambiguous is not None:
        word = str(ambiguous.weight)
        raise at(ambiguous.line, f"the weight {quoted(word)} {reasons[word]}")


def _link_of_each_edge(graph: Graph, links: list[Link]) -> list[int] | None:
    """Return the index of each edge's link, or None unless every edge is listed exactly once."""
    if len(links) != graph.m:
        return None
    ends = np.column_stack([[link.u for link in links], [link.v for link in links]])
    ends.sort(axis=1)
    order = np.argsort(ends @ (graph.n, 1))
    return order.tolist() if np.array_equal(ends[order], graph.edges) else None


def _total_weights(graph: Graph, links: list[Link], values: list[Fraction]) -> _WeightByPair:
    """Return the weight of each pair u < v. Its two directions count once, and repeats add up."""
    all_are_arcs = _lists_both_directions(links, values)
    edges: _WeightByPair = {}
    arcs: _WeightByPair = {}
    repeats = []
    for link, value in zip(links, values, strict=True):
        if link.is_arc or all_are_arcs:
            totals = arcs
            pair = (link.u, link.v)
        else:
            totals = edges
            pair = (link.u, link.v) if link.u < link.v else (link.v, link.u)
        if pair in totals:
            repeats.append(link)
            totals[pair] += value
        else:
            totals[pair] = value

    for link in links:
        if (link.u, link.v) not in arcs:
            continue
        forward = arcs[link.u, link.v]
        backward = arcs.get((link.v, link.u), forward)
        if backward != forward:
            predicate = (
                f"weighs {format_rational(forward)}, but {format_rational(backward)} the other way"
            )
            raise _error_about(graph, link, predicate)
        if _sorted_pair(link.u, link.v) in edges:
            repeats.append(link)

    # Of two opposite arcs, only the one with u < v adds to the edge.
    for (u, v), value in arcs.items():
        if u < v or (v, u) not in arcs:
            pair = _sorted_pair(u, v)
            edges[pair] = edges[pair] + value if pair in edges else value
    if repeats:
        message = f"{_describe(graph, repeats[0])} is listed again: the weights are added up"
        warn_about_weights(repeats[0].line, message)
    return edges


def _lists_both_directions(links: list[Link], values: list[Fraction]) -> bool:
    """Tell whether every edge is listed as often from v to u as from u to v, with equal weights.

    Then the file lists arcs without saying so, and the second direction is not a repeat.
    """
    # A pair of integers is hashed much faster than a fraction.
    counts = Counter(
        (link.u, link.v, value.as_integer_ratio())
        for link, value in zip(links, values, strict=True)
        if not link.is_arc
    )
    return all(counts[v, u, ratio] == count for (u, v, ratio), count in counts.items())


def _sorted_pair(u: int, v: int) -> tuple[int, int]:
    return (u, v) if u < v else (v, u)


def _describe(graph: Graph, link: Link) -> str:
    u = quoted(str(graph.labels[link.u]))
    v = quoted(str(graph.labels[link.v]))
    return f"the edge from {u} to {v}"


def _error_about(graph: Graph, link: Link, predicate: str) -> FormatError:
    cause = f"{_describe(graph, link)} {predicate}"
    return at(link.line, cause) if link.line else FormatError(cause)
