"""The certificate of a bound in memory, and as the plain data that a file holds.

docs/internals/certificates.md explains the argument and the format. `checker` summarises the
argument, with the letters that are used here: the cuts a·X ≤ b, their multipliers m, the factor L,
and the scales p and q.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from stab2.graphs.graph import Graph
from stab2.graphs.problem import Problem
from stab2.hull.symmetry_search import Permutation
from stab2.proofs.checker import COMPLEMENT_KEY
from stab2.runtime.arrays import Integers
from stab2.runtime.figures import counted, rounded_down, rounded_up
from stab2.separation.cuts import Cuts
from stab2.solver.moments import NO_PAIRS

FORMAT = "stab2-certificate"
VERSIONS = (1, 2, 3, 4, 5)

# Version 1 has no blocks, and stores L as one dense matrix. Up to this many vertices, a proof about
# stable sets is written in version 1 all the same, so that programs for that version can read it.
_LARGEST_DENSE_ORDER = 1000


class Block(NamedTuple):
    """Some columns of L, which are zero outside the ascending ``rows``.

    Row 0 belongs to the constant 1, and row v + 1 to the vertex v. The pairs have the rows after
    those. The ``factor`` holds the entries of the columns in the ``rows``.
    """

    rows: Integers
    factor: Integers


class PresolveProof(NamedTuple):
    """The records of presolve as lines of JSON, and the problem that they leave."""

    records: tuple[bytes, ...]
    remainder: Problem


@dataclass(frozen=True, eq=False)
class Certificate:
    """The proof of a bound: a dual solution of the SDP, in integers and fractions.

    It consists of valid inequalities with multipliers, and of an integer matrix L, whose product
    L Lᵀ is positive semidefinite. The manual's page "Certificates of bounds" explains how the bound
    follows. Vertices are given by their positions, counted from 0.

    If the proof begins with ``presolve``, then ``problem`` and ``bound`` are still those of the
    problem that was given. The cuts, the factor, the pairs and the automorphisms are then on the
    vertices of the smaller problem that presolve has left.

    Attributes
    ----------
    problem : Problem
        The problem that is bounded.
    bound : Fraction
        An upper bound, or a lower bound if the problem is minimised. It includes the offset.
    nonnegative : bool
        Whether the proof may use that X_ij ≥ 0.
    automorphisms : tuple of ndarray
        Permutations of the vertices that keep the problem.
    cuts : Cuts
        Valid inequalities a·X ≤ b.
    multipliers : tuple of int
        The multiplier m of each cut.
    multiplier_scale : Fraction
        The scale p, by which all multipliers are multiplied.
    blocks : tuple of Block
        The factor L, stored as blocks of its columns. `factor` gives the whole matrix.
    factor_scale : Fraction
        The scale q, by which L Lᵀ is multiplied.
    signed_pairs : ndarray
        The pairs (i, j) for which the proof does use that X_ij ≥ 0.
    pairs : ndarray
        The pairs (i, j) that have a row of their own in L.
    presolve : PresolveProof or None
        The steps of presolve, if the proof begins with any. ``presolve.remainder`` is the problem
        that they have left.
    """

    problem: Problem
    bound: Fraction
    nonnegative: bool
    automorphisms: tuple[Permutation, ...]
    cuts: Cuts
    multipliers: tuple[int, ...]
    multiplier_scale: Fraction
    blocks: tuple[Block, ...]
    factor_scale: Fraction
    signed_pairs: Integers
    pairs: Integers = field(default_factory=NO_PAIRS.copy)
    presolve: PresolveProof | None = None

    @property
    def graph(self) -> Graph:
        """The vertices, and the edges whose two ends no solution may contain."""
        return self.problem.graph

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex at each position."""
        return self.graph.labels

    @property
    def factor(self) -> Integers:
        """The whole matrix L."""
        bounded = self.problem if self.presolve is None else self.presolve.remainder
        height = bounded.n + 1 + len(self.pairs)
        width = sum(block.factor.shape[1] for block in self.blocks)
        whole = np.zeros((height, width), dtype=np.int64)
        start = 0
        for block in self.blocks:
            stop = start + block.factor.shape[1]
            whole[block.rows, start:stop] = block.factor
            start = stop
        return whole

    def __repr__(self) -> str:
        used = counted(len(self.cuts), "cut")
        if len(self.pairs):
            used += f" and {counted(len(self.pairs), 'pair')}"
        if self.presolve is not None:
            used += " after presolve"
        return f"<Certificate n={self.graph.n}: {claim(self.problem, self.bound)}, with {used}>"


def claim(problem: Problem, bound: float | Fraction) -> str:
    """Return in words what a bound says, such as "alpha <= 2.2361". It is rounded outwards."""
    if problem.minimize:
        return f"{problem.goal} >= {rounded_down(bound)}"
    return f"{problem.goal} <= {rounded_up(bound)}"


def to_document(certificate: Certificate) -> dict[str, Any]:
    """Return a certificate as the JSON values of its file, which is what the checker takes."""
    version = _version_for(certificate)
    document: dict[str, Any] = {"format": FORMAT, "version": version}
    if version == 1:
        document["graph"] = identity(certificate.problem)["graph"]
    elif version == 5:
        document |= identity_in_search(certificate.problem)
    else:
        document |= identity(certificate.problem)

    document["bound"] = str(certificate.bound)
    if certificate.presolve is not None:
        document["presolve"] = list(map(json.loads, certificate.presolve.records))
    document["nonnegative"] = certificate.nonnegative
    document["multiplier_scale"] = str(certificate.multiplier_scale)
    document["factor_scale"] = str(certificate.factor_scale)
    document["automorphisms"] = [images.tolist() for images in certificate.automorphisms]
    document["cuts"] = [
        {"multiplier": multiplier, "b": b, "terms": list(map(list, terms))}
        for (terms, b), multiplier in zip(certificate.cuts, certificate.multipliers, strict=True)
    ]
    if version >= 3:
        document["pairs"] = certificate.pairs.tolist()
    if version == 1:
        document["factor"] = _without_trailing_zeros(certificate.factor)
    else:
        document |= factor_in_blocks(certificate.blocks)
    return document


def _version_for(certificate: Certificate) -> int:
    """Return the lowest version of the format that holds a certificate without much waste."""
    problem = certificate.problem
    if certificate.presolve is not None:
        return 5
    if states_offset(problem):
        return 4
    if len(certificate.pairs):
        return 3
    if not problem.traits.is_linear:
        return 2
    blocks = certificate.blocks
    if sum(block.factor.shape[1] for block in blocks) > problem.n + 1:
        return 2  # A single block cannot have more columns than rows.
    is_dense_anyway = len(blocks) == 1 and len(blocks[0].rows) > problem.n
    return 1 if problem.n <= _LARGEST_DENSE_ORDER or is_dense_anyway else 2


def identity(problem: Problem) -> dict[str, Any]:
    """Return the keys by which a file names its problem."""
    graph = {"n": problem.n, "m": problem.m, "sha256": problem.digest}
    keys = {"problem": problem.kind, "minimize": problem.minimize, "graph": graph}
    if states_offset(problem):
        keys["offset"] = str(problem.offset)
    return keys


def is_named_by_complement(problem: Problem) -> bool:
    """Tell whether `identity_in_search` names a problem by the non-edges of its graph."""
    return problem.traits.is_linear and problem.graph.is_nearly_complete


def identity_in_search(problem: Problem) -> dict[str, Any]:
    """Return the keys by which a search's files, or a proof with presolve, name their problem."""
    if not is_named_by_complement(problem):
        return identity(problem)
    complement = Graph(problem.graph.labels, problem.graph.non_edges)
    digest = replace(problem, graph=complement).digest
    graph = {"n": problem.n, "m": problem.m, COMPLEMENT_KEY: digest}
    return {"problem": problem.kind, "minimize": problem.minimize, "graph": graph}


def states_offset(problem: Problem) -> bool:
    """Tell whether a problem's files have the key "offset".

    That key needs a later version of each format, as an Ising model does anyway. Other problems
    are written in the earlier versions, so that programs for those can still read them.
    """
    return problem.offset != 0 or problem.traits.has_spins


def factor_in_blocks(blocks: Sequence[Block]) -> dict[str, Any]:
    """Return the two keys that hold L from version 2 on."""
    return {
        "blocks": [block.rows.tolist() for block in blocks],
        "factor": [row for block in blocks for row in _without_trailing_zeros(block.factor)],
    }


def _without_trailing_zeros(factor: Integers) -> list[list[int]]:
    """Return each row of a matrix up to its last entry that is not 0."""
    column_numbers = np.arange(1, factor.shape[1] + 1)
    lengths = np.where(factor != 0, column_numbers, 0).max(axis=1, initial=0)
    return [row[:length].tolist() for row, length in zip(factor, lengths.tolist(), strict=True)]
