"""The edge weights of a file, which are read only if the caller asks for them.

Stable sets ignore edge weights, so these must cost them no time and cause them no errors. A caller
that wants the weights reads the file inside ``with requesting_weights(...)``. Each parser first
builds the plain graph, and passes it to `attach_edge_weights` with a function that lists the
weights. That function is called only inside such a block.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import compress, count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.errors import FormatError, warn_caller
from stab2.formats.numerals import ambiguous_numbers, format_rational, rational, with_decimal_point
from stab2.formats.text import Source, at, quoted, source_name, warn, with_file_name
from stab2.graphs.graph import Graph
from stab2.runtime.arrays import Flags, Integers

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


@dataclass(frozen=True, eq=False)
class Links:
    """The links of a file by columns, since an object for each of millions is slow and large."""

    #: The positions u and v of each link, in an array of shape (m, 2).
    ends: Integers
    weights: Sequence[str | Fraction | None]
    lines: Integers
    are_arcs: Flags

    @staticmethod
    def of(links: Iterable[Link]) -> "Links":
        """Return the links by columns, unless they already are."""
        if isinstance(links, Links):
            return links
        numbers = array("q")
        weights = []
        for u, v, weight, line, is_arc in links:
            numbers.extend((u, v, line, is_arc))
            weights.append(weight)
        table = np.frombuffer(numbers, dtype=np.int64).reshape(-1, 4)
        return Links(table[:, :2], weights, lines=table[:, 2], are_arcs=table[:, 3] == 1)

    def __iter__(self) -> Iterator[Link]:
        u, v = self.ends.T.tolist()
        return map(Link, u, v, self.weights, self.lines.tolist(), self.are_arcs.tolist())

    def without_loops(self) -> "Links":
        """Return the links whose two ends differ."""
        is_kept = self.ends[:, 0] != self.ends[:, 1]
        if is_kept.all():
            return self
        weights = list(compress(self.weights, is_kept.tolist()))
        return Links(self.ends[is_kept], weights, self.lines[is_kept], self.are_arcs[is_kept])

    def has_weights(self) -> bool:
        """Tell whether the file gives any of the links a weight."""
        return any(weight is not None for weight in self.weights)

    def first_line_with(self, weight: str | Fraction | None) -> int:
        """Return the line of the first link that has this weight."""
        return int(self.lines[self.weights.index(weight)])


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
        links = Links.of(list_links()).without_loops()  # The graph has no loops.
        if not links.has_weights():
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


def require_all_or_none(links: Links) -> None:
    """Refuse a list in which some edges have a weight and others have none."""
    if links.has_weights() and None in links.weights:
        raise at(links.first_line_with(None), "this edge has no weight, and others have one")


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


def warn_if_weight_truncated(text: str, links: Links) -> None:
    """Warn if the text ends, without a line end, in a weight that is shorter than another."""
    if text.endswith("\n"):
        return
    words = [weight.lstrip("-") for weight in links.weights if isinstance(weight, str)]
    if words and text.endswith(words[-1]) and len(words[-1]) < max(map(len, words)):
        message = "there is no line end, so the last weight may be cut short"
        warn_about_weights(int(links.lines[-1]), message)


def warn_of_unused_attribute(name: str, line: int) -> None:
    """Warn that the edges weigh 1, though they have the numeric attribute ``name``."""
    message = f"no attribute is named weight, so 1 is taken for it, not {quoted(name)}"
    warn_about_weights(line, message)


# From the links to one weight for each edge.


def _weights_of_edges(graph: Graph, links: Links) -> tuple[Fraction, ...]:
    """Return the weights in the order of the graph's edges."""
    values = _values(links)
    weights = _weights_without_repeats(graph, links, values)
    if weights is None:
        return _added_up_weights(graph, list(links), values.tolist())
    return tuple(weights.tolist())


def _values(links: Links) -> NDArray[np.object_]:
    """Return the exact weight of each link. Links with equal weights share one fraction."""
    # A weight gets the next code when it is first looked up.
    code_of: dict[str | Fraction | None, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(code_of.__getitem__, links.weights), dtype=np.int64)
    words = [weight for weight in code_of if isinstance(weight, str)]
    reasons = ambiguous_numbers(words)
    for word in words:
        if word in reasons:
            raise at(links.first_line_with(word), f"the weight {quoted(word)} {reasons[word]}")

    is_first_with_code = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    first_lines = links.lines[is_first_with_code].tolist()
    return np.fromiter(map(weight_value, code_of, first_lines), dtype=object)[codes]


def _weights_without_repeats(
    graph: Graph, links: Links, values: NDArray[np.object_]
) -> NDArray[np.object_] | None:
    """Return the weight of each edge, or None unless the file lists its edges in a usual way.

    Those are: each edge once, or each edge once in each direction and with equal weights.
    """
    if len(values) == graph.m:
        return _in_order_of_edges(graph, links.ends, values)
    has_arcs_and_edges = links.are_arcs.any() and not links.are_arcs.all()
    if has_arcs_and_edges:
        return None
    is_forward = links.ends[:, 0] < links.ends[:, 1]
    forward = _in_order_of_edges(graph, links.ends[is_forward], values[is_forward])
    backward = _in_order_of_edges(graph, links.ends[~is_forward], values[~is_forward])
    if forward is None or backward is None:
        return None
    # Lists compare their items by identity first, which is much faster than comparing fractions.
    return forward if forward.tolist() == backward.tolist() else None


def _in_order_of_edges(
    graph: Graph, ends: Integers, values: NDArray[np.object_]
) -> NDArray[np.object_] | None:
    """Return the values in the order of the edges, or None unless each edge has just one."""
    pairs = np.sort(ends, axis=1)
    order = np.argsort(pairs @ (graph.n, 1))
    return values[order] if np.array_equal(pairs[order], graph.edges) else None


def _added_up_weights(
    graph: Graph, links: list[Link], values: list[Fraction]
) -> tuple[Fraction, ...]:
    """Return the weight of each edge, however often it is listed, and report any fault."""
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
