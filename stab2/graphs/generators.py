"""Graphs that have definitions, named as in ``paley:61``. The vertices are 0 to n - 1."""

import re
from collections.abc import Callable
from itertools import product
from math import comb, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stab2.errors import InputError, TooLargeError
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.graph6 import from_graph6
from stab2.graphs.limits import MAX_VERTICES, check_size

#: The most vertices of a random graph, for which every pair of them takes a random number.
MAX_RANDOM_VERTICES = 10_000
# An error message shortens a longer name of a graph.
_LONGEST_SPEC_SHOWN = 60


class _Family(NamedTuple):
    """A function that builds graphs, and how its parameters are written."""

    build: Callable[..., Graph]
    #: The parameters' names. "P" is a probability, and the others are whole numbers. A last "SEED"
    #: may be left out. "J1,J2,..." stands for one number or more.
    usage: str


def generate(spec: str) -> Graph:
    """Return the graph that ``spec`` names. Commas and colons both separate its numbers.

    Examples
    --------
    >>> generate("circulant:8:1,4")
    <Graph n=8, m=12>
    """
    family, _, parameters = spec.partition(":")
    family = family.strip().lower()
    if family not in FAMILIES:
        raise InputError(f"{spec!r} names no generator: there are {', '.join(FAMILIES)}")
    try:
        if family in ("graph6", "sparse6"):
            return from_graph6(parameters)
        return _BUILT_FAMILIES[family].build(*_parse_parameters(family, parameters))
    except (InputError, TooLargeError) as error:
        shown = spec
        if len(spec) > _LONGEST_SPEC_SHOWN:
            shown = spec[: _LONGEST_SPEC_SHOWN - len("...")] + "..."
        raise type(error)(f"{shown}: {error}") from None


def _parse_parameters(family: str, text: str) -> list[float]:
    usage = _BUILT_FAMILIES[family].usage
    words = [word.strip() for word in re.split("[,:]", text)]
    names = re.split("[,:]", usage)
    if names[-1] == "SEED" and len(words) == len(names) - 1:
        words.append("0")
    if names[-1] == "...":
        names = names[:-2]  # Of "J1,J2,...", only J1 is required.
        names += [names[-1]] * (len(words) - len(names))
    if len(words) != len(names) or not all(words):
        raise InputError(f"write it as {family}:{usage}")
    return [_parse_parameter(word, name) for word, name in zip(words, names, strict=True)]


def _parse_parameter(word: str, name: str) -> float:
    if name == "P":
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE]-?\d+)?", word) or float(word) > 1:
            raise InputError(f"P must be a probability, not {word!r}")
        return float(word)
    if not re.fullmatch(r"[0-9]{1,30}", word):
        raise InputError(f"{word!r} is not a whole number of at most 30 digits")
    return int(word)


def _cayley(shape: tuple[int, ...], steps: ArrayLike) -> Graph:
    """Return a Cayley graph of the product of the cyclic groups whose orders are in ``shape``.

    Each element x of the group is joined to x + s, for each of the ``steps`` s.
    """
    n = prod(shape)
    elements = np.indices(shape).reshape(len(shape), n)
    pairs = np.empty((len(np.asarray(steps)), n, 2), dtype=np.int64)
    pairs[:, :, 0] = np.arange(n)
    for pairs_of_step, step in zip(pairs, np.asarray(steps), strict=True):
        neighbours = tuple(elements + step[:, None])
        pairs_of_step[:, 1] = np.ravel_multi_index(neighbours, shape, mode="wrap")
    return from_edges(range(n), pairs)


def _circulant(n: int, *jumps: int) -> Graph:
    check_size(n, n * len(jumps))
    for jump in jumps:
        if not 0 < jump < n:
            raise InputError(f"a jump must lie between 1 and N - 1, and {jump} does not")
    return _cayley((n,), [[jump] for jump in jumps])


def _paley(q: int) -> Graph:
    """Join two elements of the field with q elements if their difference is a square."""
    from flint import fmpz, fq_default_ctx

    check_size(q, q * (q - 1) // 4)
    factors = fmpz(q).factor()
    if q % 4 != 1 or len(factors) != 1:
        raise InputError("Q must be a prime power that is 1 modulo 4, such as 5, 9, 13 or 61")
    p, degree = map(int, factors[0])
    field = fq_default_ctx(p, degree)
    elements = (field(list(digits)) for digits in product(range(p), repeat=degree))
    squares = {tuple(map(int, (x * x).to_list())) for x in elements if not x.is_zero()}
    return _cayley((p,) * degree, sorted(squares))


def _torus(*lengths: int) -> Graph:
    """Return the Cartesian product of cycles of these lengths."""
    if min(lengths) < 2:
        raise InputError("each cycle of a torus needs at least 2 vertices")
    _check_exponent(len(lengths))
    check_size(prod(lengths), prod(lengths) * len(lengths))
    return _cayley(lengths, np.eye(len(lengths), dtype=np.int64))


def _hamming(bits: int, distance: int) -> Graph:
    """Join words that differ in fewer than ``distance`` bits, so that stable sets are codes."""
    if bits < 1 or distance < 1:
        raise InputError("BITS and D must be at least 1")
    _check_exponent(bits)
    degree = sum(comb(bits, i) for i in range(1, min(distance, bits + 1)))
    check_size(2**bits, 2**bits * degree // 2)
    words = np.arange(2**bits)
    # Two words are joined if their exclusive or is one of these.
    flips = words[1:][np.bitwise_count(words[1:]) <= min(distance - 1, bits)]
    pairs = np.column_stack([np.repeat(words, len(flips)), (words[:, None] ^ flips).ravel()])
    return from_edges(range(2**bits), pairs)


def _check_exponent(exponent: int) -> None:
    """Refuse 2^exponent vertices if that is too many, without computing a huge power."""
    if exponent >= MAX_VERTICES.bit_length():
        raise TooLargeError(f"2^{exponent} vertices are more than the limit of {MAX_VERTICES}")


def _petersen(n: int, k: int) -> Graph:
    """Return the generalised Petersen graph: an outer cycle, spokes, and inner steps of k."""
    check_size(2 * n)
    if n < 3 or not 0 < k < n:
        raise InputError("N must be at least 3, and K between 1 and N - 1")
    i = np.arange(n)
    outer = (i, (i + 1) % n)
    spokes = (i, n + i)
    inner = (n + i, n + (i + k) % n)
    return from_edges(range(2 * n), np.hstack([outer, spokes, inner]).T)


def _gnp(n: int, p: float, seed: int) -> Graph:
    import networkx as nx

    if n > MAX_RANDOM_VERTICES:
        raise TooLargeError(f"{n} vertices are more than the limit of {MAX_RANDOM_VERTICES}")
    check_size(n, round(p * comb(n, 2)))
    return from_edges(range(n), list(nx.gnp_random_graph(n, p, seed=seed).edges))


def _cycle(n: int) -> Graph:
    if n < 3:
        raise InputError("a cycle needs at least 3 vertices")
    return _circulant(n, 1)


def _antihole(n: int) -> Graph:
    """Return the complement of the cycle on n vertices."""
    if n < 3:
        raise InputError("an antihole is the complement of a cycle, and needs at least 3 vertices")
    check_size(n, comb(n, 2) - n)
    return _cycle(n).complement()


def _wheel(n: int) -> Graph:
    """Join the hub 0 to the cycle on the vertices 1 to n - 1, as networkx does."""
    if n < 4:
        raise InputError("a wheel needs at least 4 vertices: N counts the hub and the rim")
    check_size(n, 2 * (n - 1))
    rim = np.arange(1, n)
    spokes = (np.zeros_like(rim), rim)
    cycle = (rim, np.roll(rim, 1))
    return from_edges(range(n), np.hstack([spokes, cycle]).T)


def _bipartite(m: int, n: int) -> Graph:
    """Join each of the first m vertices to each of the n others."""
    check_size(m + n, m * n)
    first_side, second_side = np.indices((m, n)).reshape(2, m * n)
    return from_edges(range(m + n), np.column_stack([first_side, m + second_side]))


def _path(n: int) -> Graph:
    check_size(n)
    return from_edges(range(n), np.column_stack([np.arange(n - 1), np.arange(1, n)]))


def _complete(n: int) -> Graph:
    check_size(n, comb(n, 2))
    return from_edges(range(n), np.column_stack(np.triu_indices(n, 1)))


def _empty(n: int) -> Graph:
    check_size(n)
    return from_edges(range(n), [])


_BUILT_FAMILIES = {
    "paley": _Family(_paley, "Q"),
    "circulant": _Family(_circulant, "N:J1,J2,..."),
    "torus": _Family(_torus, "N1,N2,..."),
    "hamming": _Family(_hamming, "BITS:D"),
    "petersen": _Family(_petersen, "N,K"),
    "gnp": _Family(_gnp, "N,P,SEED"),
    "cycle": _Family(_cycle, "N"),
    "antihole": _Family(_antihole, "N"),
    "wheel": _Family(_wheel, "N"),
    "bipartite": _Family(_bipartite, "M,N"),
    "path": _Family(_path, "N"),
    "complete": _Family(_complete, "N"),
    "empty": _Family(_empty, "N"),
}
FAMILIES = (*_BUILT_FAMILIES, "graph6", "sparse6")
