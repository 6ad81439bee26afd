"""A certificate in memory, and as the plain data that a file holds and the checker takes."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from stab2.graphs.graph import Graph
from stab2.hull.symmetry_search import Permutation
from stab2.runtime.arrays import Integers
from stab2.runtime.figures import counted, rounded_up
from stab2.separation.cuts import Cuts

FORMAT = "stab2-certificate"
VERSION = 1


@dataclass(frozen=True, eq=False)
class Certificate:
    """The proof of an upper bound; docs/certificates.md explains it. Vertices are positions."""

    graph: Graph
    bound: Fraction
    nonnegative: bool
    automorphisms: tuple[Permutation, ...]
    cuts: Cuts
    multipliers: tuple[int, ...]
    multiplier_scale: Fraction
    factor: Integers
    factor_scale: Fraction
    signed_pairs: Integers  # where the proof needs X_ij ≥ 0

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex at each position."""
        return self.graph.labels

    def __repr__(self) -> str:
        cuts = counted(len(self.cuts), "cut")
        return f"<Certificate n={self.graph.n}: alpha <= {rounded_up(self.bound)}, with {cuts}>"


def to_document(certificate: Certificate) -> dict[str, Any]:
    """Return a certificate as plain data, as the checker takes it."""
    graph = certificate.graph
    lines = [*map(str, graph.weights or [1] * graph.n)]
    lines += [f"{i} {j}" for i, j in sorted(graph.edges.tolist())]
    digest = hashlib.sha256("".join(f"{line}\n" for line in lines).encode()).hexdigest()
    cuts = zip(certificate.cuts, certificate.multipliers, strict=True)
    return {
        "format": FORMAT,
        "version": VERSION,
        "graph": {"n": graph.n, "m": graph.m, "sha256": digest},
        "bound": str(certificate.bound),
        "nonnegative": certificate.nonnegative,
        "multiplier_scale": str(certificate.multiplier_scale),
        "factor_scale": str(certificate.factor_scale),
        "automorphisms": [images.tolist() for images in certificate.automorphisms],
        "cuts": [
            {"multiplier": multiplier, "b": b, "terms": list(map(list, terms))}
            for (terms, b), multiplier in cuts
        ],
        "factor": [np.trim_zeros(row, "b").tolist() for row in certificate.factor],
    }
