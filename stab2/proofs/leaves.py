"""A certificate as a leaf of a tree's proof; docs/tree-proofs.md describes the record.

Thousands of cuts are a few *shapes* on different vertices. A leaf holds each shape once, which
keeps it short, and lets the checker try each only once.
"""

import json
from fractions import Fraction
from math import gcd
from typing import Any

import numpy as np

from stab2.graphs.problem import MAXCUT
from stab2.proofs.certificate import Certificate, factor_in_blocks
from stab2.runtime.arrays import Integers


def as_line(record: Any) -> bytes:
    """Return a record as JSON, on one line without its end."""
    return json.dumps(record, separators=(",", ":")).encode()


def plain_leaf(kind: str, bound: Fraction) -> dict[str, Any]:
    """Return the leaf that bounds each term on its own."""
    scales = {"multiplier_scale": "0", "factor_scale": "0"}
    lists = dict.fromkeys(("automorphisms", "pairs", "shapes", "cuts", "blocks", "factor"), ())
    return {"bound": str(bound), "nonnegative": kind != MAXCUT, **scales, **lists}


def leaf_of(certificate: Certificate, worth: Fraction, bound: Fraction) -> dict[str, Any]:
    """Return the leaf that claims ``bound`` for the certificate's problem times ``worth``."""
    is_cut, divisor = certificate.problem.kind == MAXCUT, gcd(*certificate.multipliers) or 1
    shapes: list[dict[str, Any]] = []
    cuts: list[list[int]] = []
    for numbers, supports, A in certificate.cuts.as_matrices():
        rows, A = _normalised(supports + 1, A, is_cut)
        i, j = np.triu_indices(rows.shape[1])
        known: dict[bytes, int] = {}
        flat = np.column_stack([certificate.cuts.b[numbers], A[:, i, j]])
        for number, shape, own in zip(numbers.tolist(), flat, rows.tolist(), strict=True):
            if (place := known.setdefault(shape.tobytes(), len(shapes))) == len(shapes):
                terms = np.column_stack([i, j, shape[1:]])[shape[1:] != 0]
                shapes.append({"b": int(shape[0]), "terms": terms.tolist()})
            cuts.append([certificate.multipliers[number] // divisor, place, *own])
    return {
        "bound": str(bound),
        "nonnegative": certificate.nonnegative,
        "multiplier_scale": str(certificate.multiplier_scale * divisor * worth),
        "factor_scale": str(certificate.factor_scale * worth),
        "automorphisms": [images.tolist() for images in certificate.automorphisms],
        "pairs": certificate.pairs.tolist(),
        "shapes": shapes,
        "cuts": cuts,
        **factor_in_blocks(certificate.blocks),
    }


def _normalised(rows: Integers, A: Integers, has_signs: bool) -> tuple[Integers, Integers]:
    """Reorder the rows of each matrix, and turn their signs, so that most equal shapes coincide."""
    squares, each = A.astype(float) @ A, np.arange(len(A))[:, None]
    marks = (squares * squares).sum(axis=2), (squares * A).sum(axis=2), np.abs(A).sum(axis=2)
    order = np.lexsort(marks if has_signs else (*marks, A.sum(axis=2), A.diagonal(0, 1, 2)))
    rows, A = rows[each, order], A[each[:, :, None], order[:, :, None], order[:, None]]
    for place in range(1, rows.shape[1] * has_signs):
        earlier = A[:, place, :place]
        signs = np.where(earlier[each, (earlier != 0).argmax(axis=1)[:, None]] > 0, -1, 1)
        for values in rows[:, place, None], A[:, place], A[:, :, place]:
            values *= signs
    return rows, A
