"""The edge weights of a file, which are only looked at for those who need them."""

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
from stab2.formats.numerals import ambiguous_numbers, rational, with_decimal_point
from stab2.formats.text import Source, at, named, quoted, source_name, warn
from stab2.graphs.graph import Graph


class Link(NamedTuple):
    """An edge or an arc between positions, with its weight as the file has it, or None for 1."""

    u: int
    v: int
    weight: str | Fraction | None
    line: int  # 0 in a binary file
    is_arc: bool = False


@dataclass
class Weighing:
    """If ``strict``, faults in the weights are reported at once. Otherwise they are kept here."""

    strict: bool
    source: Source = ""
    error: str = ""
    doubt: str = ""


_current: ContextVar[Weighing | None] = ContextVar("weighing", default=None)


@contextmanager
def weighing(wanted: Weighing | None) -> Iterator[None]:
    """Let the graphs that are read within the block have edge weights, if these are ``wanted``."""
    token = _current.set(wanted)
    try:
        yield
    finally:
        _current.reset(token)


def weights_matter() -> bool:
    """Tell whether the caller is known to use the weights."""
    return (current := _current.get()) is not None and current.strict


def doubt_weights(line: int, doubt: str) -> None:
    """Warn of the weights, now or when they are used."""
    if (current := _current.get()) is not None:
        place = source_name(current.source) + f", line {line}" * bool(line)
        current.doubt = current.doubt or f"{place}: {doubt}"
        if current.strict and line:
            warn(line, doubt)
        elif current.strict:
            warn_caller(doubt)


def weighed(graph: Graph, links: Callable[[], Iterable[Link]]) -> Graph:
    """Return the graph with the weights of its ``links``, which are listed only if need be."""
    if (current := _current.get()) is None:
        return graph
    try:
        listed = [link for link in links() if link.u != link.v]
        if all(link.weight is None for link in listed):
            return graph
        weights = _weights(graph, listed)
    except FormatError as error:
        if current.strict:
            raise
        current.error = str(named(error, current.source))
        return graph
    return graph if all(w == 1 for w in weights) else replace(graph, edge_weights=weights)


def weight_value(weight: str | Fraction | None, line: int) -> Fraction:
    """Return the exact value of a weight."""
    if not isinstance(weight, str):
        return Fraction(1 if weight is None else weight)
    try:
        return _spelled_value(weight.strip())
    except FormatError as error:
        raise at(line, f"the weight {str(error).partition(': ')[2]}") from None


@lru_cache(maxsize=2**12)
def _spelled_value(word: str) -> Fraction:
    return Fraction(rational(with_decimal_point(word), 1))


def _weights(graph: Graph, links: list[Link]) -> tuple[Fraction, ...]:
    """Return a weight for each edge. The two directions of one count once, and repeats add up."""
    doubtful = ambiguous_numbers({link.weight for link in links if isinstance(link.weight, str)})
    for _, _, word, line, _ in (link for link in links if link.weight in doubtful):
        raise at(line, f"the weight {quoted(str(word))} {doubtful[str(word)]}")
    if (once := _each_edge_once(graph, links)) is not None:
        values = [weight_value(link.weight, link.line) for link in links]
        return tuple(map(values.__getitem__, once))
    valued = [(link, weight_value(link.weight, link.line)) for link in links]
    ways = Counter((u, v, w.as_integer_ratio()) for (u, v, _, _, is_arc), w in valued if not is_arc)
    is_mirrored = all(ways[v, u, w] == count for (u, v, w), count in ways.items())
    edges: dict[tuple[int, int], Fraction] = {}
    arcs: dict[tuple[int, int], Fraction] = {}
    repeats = []
    for link, weight in valued:
        sums, is_directed = (arcs, True) if link.is_arc or is_mirrored else (edges, False)
        pair = (link.u, link.v) if is_directed or link.u < link.v else (link.v, link.u)
        repeats += [link] * (pair in sums)
        sums[pair] = sums[pair] + weight if pair in sums else weight
    for link in (link for link in links if (link.u, link.v) in arcs):
        if arcs.get((link.v, link.u), weight := arcs[link.u, link.v]) != weight:
            raise _fault(graph, link, f"weighs {weight}, but {arcs[link.v, link.u]} the other way")
        repeats += [link] * ((min(link[:2]), max(link[:2])) in edges)
    for (u, v), weight in arcs.items():
        if u < v or (v, u) not in arcs:
            pair = min(u, v), max(u, v)
            edges[pair] = edges[pair] + weight if pair in edges else weight
    for link in repeats[:1]:
        doubt_weights(link.line, f"{_named(graph, link)} is listed again: the weights are added up")
    pairs = [(u, v) for u, v in graph.edges.tolist()]
    for u, v in (pair for pair in pairs if pair not in edges):
        raise _fault(graph, Link(u, v, None, 0), "has no weight")
    weights = tuple(map(edges.pop, pairs))
    for link in (link for link in links if edges.get((min(link[:2]), max(link[:2])))):
        raise _fault(graph, link, "has a weight that is too small for this format")
    return weights


def _each_edge_once(graph: Graph, links: list[Link]) -> list[int] | None:
    """Return the number of each edge's link, if there is nothing to add up or to compare."""
    if len(links) != graph.m:
        return None
    ends = np.column_stack([[link.u for link in links], [link.v for link in links]])
    ends.sort(axis=1)
    order = np.argsort(ends @ (graph.n, 1))
    return order.tolist() if np.array_equal(ends[order], graph.edges) else None


def _named(graph: Graph, link: Link) -> str:
    u, v = (quoted(str(graph.labels[end])) for end in link[:2])
    return f"the edge from {u} to {v}"


def _fault(graph: Graph, link: Link, cause: str) -> FormatError:
    cause = f"{_named(graph, link)} {cause}"
    return at(link.line, cause) if link.line else FormatError(cause)


def warn_if_weight_cut(text: str, links: list[Link]) -> None:
    """Doubt a last weight that the text stops in, if others are longer."""
    words = [link.weight.lstrip("-") for link in links if isinstance(link.weight, str)]
    if words and text.endswith(words[-1]) and len(words[-1]) < max(map(len, words)):
        doubt = "there is no line end, so the last weight may be cut short"
        doubt_weights(links[-1].line, doubt)


def require_all_or_none(links: list[Link]) -> None:
    """Refuse a list in which some edges have lost their weights."""
    if any(link.weight is not None for link in links):
        for link in (link for link in links if link.weight is None):
            raise at(link.line, "this edge has no weight, and others have one")


def doubt_unused_attribute(name: str, line: int) -> None:
    """Warn that the edges weigh 1, though they have the numeric attribute ``name``."""
    doubt_weights(line, f"no attribute is named weight, so 1 is taken for it, not {quoted(name)}")
