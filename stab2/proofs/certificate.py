"""A certificate in memory, and as the plain data that a file holds and the checker takes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from stab2.graphs.graph import Graph
from stab2.graphs.problem import STABLE, Problem
from stab2.hull.symmetry_search import Permutation
from stab2.runtime.arrays import Integers
from stab2.runtime.figures import counted, rounded_down, rounded_up
from stab2.separation.cuts import Cuts
from stab2.solver.moments import NO_PAIRS

FORMAT = "stab2-certificate"
VERSIONS = (1, 2, 3)
# Up to here a stable set's proof is written in version 1, with one dense factor, for its readers.
_LARGEST_DENSE_ORDER = 1000


class Block(NamedTuple):
    """Columns of L, on the ascending ``rows`` that they use.

    Vertex v has row v + 1, and the pairs have the rows after those.
    """

    rows: Integers
    factor: Integers


@dataclass(frozen=True, eq=False)
class Certificate:
    """The proof of a bound; docs/certificates.md explains it. Vertices are positions."""

    problem: Problem
    bound: Fraction  # from below, if the problem is minimised
    nonnegative: bool
    automorphisms: tuple[Permutation, ...]
    cuts: Cuts
    multipliers: tuple[int, ...]
    multiplier_scale: Fraction
    blocks: tuple[Block, ...]
    factor_scale: Fraction
    signed_pairs: Integers  # where the proof needs X_ij ≥ 0
    pairs: Integers = field(default_factory=NO_PAIRS.copy)

    @property
    def graph(self) -> Graph:
        """The vertices, and the edges that forbid a pair."""
        return self.problem.graph

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex at each position."""
        return self.graph.labels

    @property
    def factor(self) -> Integers:
        """The whole matrix L."""
        width = sum(block.factor.shape[1] for block in self.blocks)
        whole, start = np.zeros((self.graph.n + 1 + len(self.pairs), width), dtype=np.int64), 0
        for rows, factor in self.blocks:
            whole[rows, start : start + factor.shape[1]] = factor
            start += factor.shape[1]
        return whole

    def __repr__(self) -> str:
        cuts = counted(len(self.cuts), "cut")
        cuts += f" and {counted(len(self.pairs), 'pair')}" if len(self.pairs) else ""
        return f"<Certificate n={self.graph.n}: {claim(self.problem, self.bound)}, with {cuts}>"


def claim(problem: Problem, bound: float | Fraction) -> str:
    """Return what a bound says, with four decimals."""
    side = f">= {rounded_down(bound)}" if problem.minimize else f"<= {rounded_up(bound)}"
    return f"{problem.goal} {side}"


def to_document(certificate: Certificate) -> dict[str, Any]:
    """Return a certificate as plain data, as the checker takes it."""
    problem, blocks = certificate.problem, certificate.blocks
    is_stable, named = problem.kind == STABLE, identity(problem)
    is_whole = len(blocks) == 1 and len(blocks[0].rows) > problem.n
    pairs = certificate.pairs.tolist()
    is_first = is_stable and not pairs and (problem.n <= _LARGEST_DENSE_ORDER or is_whole)
    cuts = zip(certificate.cuts, certificate.multipliers, strict=True)
    return {
        "format": FORMAT,
        "version": 1 if is_first else 3 if pairs else 2,
        **({"graph": named["graph"]} if is_first else named),
        "bound": str(certificate.bound),
        "nonnegative": certificate.nonnegative,
        "multiplier_scale": str(certificate.multiplier_scale),
        "factor_scale": str(certificate.factor_scale),
        "automorphisms": [images.tolist() for images in certificate.automorphisms],
        "cuts": [
            {"multiplier": multiplier, "b": b, "terms": list(map(list, terms))}
            for (terms, b), multiplier in cuts
        ],
        **({"pairs": pairs} if pairs else {}),
        **({"factor": _trimmed(certificate.factor)} if is_first else factor_in_blocks(blocks)),
    }


def identity(problem: Problem) -> dict[str, Any]:
    """Return the keys by which a file names its problem."""
    graph = {"n": problem.n, "m": problem.m, "sha256": problem.digest}
    return {"problem": problem.kind, "minimize": problem.minimize, "graph": graph}


def factor_in_blocks(blocks: Sequence[Block]) -> dict[str, Any]:
    """Return the keys that hold L."""
    return {
        "blocks": [block.rows.tolist() for block in blocks],
        "factor": [row for block in blocks for row in _trimmed(block.factor)],
    }


def _trimmed(factor: Integers) -> list[list[int]]:
    lengths = ((factor != 0) * np.arange(1, factor.shape[1] + 1)).max(axis=1, initial=0)
    return [row[:length].tolist() for row, length in zip(factor, lengths.tolist(), strict=True)]
