"""Turning the certificate of a bound into a leaf of a tree.

docs/internals/tree-proofs.md has the format.

A certificate can have thousands of cuts, but most of them are the same few inequalities on other
vertices. Such an inequality, written on the *places* 0 to k - 1, is a *shape*. A leaf holds each
shape once, and for each cut only the vertex of each place. That keeps the leaf short, and lets the
checker try each shape only once.
"""

import json
from fractions import Fraction
from math import gcd
from typing import Any

import numpy as np

from stab2.graphs.kinds import KINDS
from stab2.proofs.certificate import Certificate, factor_in_blocks
from stab2.runtime.arrays import Integers


def as_line(record: Any) -> bytes:
    """Return a record as JSON, on one line and without a line feed."""
    return json.dumps(record, separators=(",", ":")).encode()


def plain_leaf(kind: str, bound: Fraction) -> dict[str, Any]:
    """Return the leaf without cuts or factor, which bounds each term of the objective by itself."""
    return {
        "bound": str(bound),
        "nonnegative": not KINDS[kind].is_cut,
        "multiplier_scale": "0",
        "factor_scale": "0",
        "automorphisms": (),
        "pairs": (),
        "shapes": (),
        "cuts": (),
        "blocks": (),
        "factor": (),
    }


def leaf_of(certificate: Certificate, worth: Fraction, bound: Fraction) -> dict[str, Any]:
    """Return a leaf that claims ``bound``, for the certificate's objective times ``worth``."""
    # The common divisor of the multipliers moves into their scale, which shortens the numbers.
    divisor = gcd(*certificate.multipliers) or 1
    multipliers = [multiplier // divisor for multiplier in certificate.multipliers]
    shapes, cuts = _shapes_and_cuts(certificate, multipliers)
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


def _shapes_and_cuts(
    certificate: Certificate, multipliers: list[int]
) -> tuple[list[dict[str, Any]], list[list[int]]]:
    """Return the distinct shapes, and each cut as [multiplier, number of its shape, *rows].

    The *row* of a place is v + 1 if that place lies on the vertex v. In a max-cut it is -(v + 1) if
    the cut has the opposite sign there.
    """
    on_signs = certificate.problem.traits.is_cut
    shapes: list[dict[str, Any]] = []
    cuts: list[list[int]] = []
    # Each pass takes all cuts with one number of vertices, as a stack A of symmetric matrices.
    for numbers, supports, A in certificate.cuts.as_matrices():
        rows, A = _with_places_sorted(supports + 1, A, on_signs)
        if on_signs:
            _normalise_signs(rows, A)
        i, j = np.triu_indices(rows.shape[1])
        # An inequality is its right side, followed by the upper triangle of its matrix.
        inequalities = np.column_stack([certificate.cuts.b[numbers], A[:, i, j]])
        shape_numbers: dict[bytes, int] = {}
        for number, inequality, own_rows in zip(
            numbers.tolist(), inequalities, rows.tolist(), strict=True
        ):
            key = inequality.tobytes()
            if key not in shape_numbers:
                shape_numbers[key] = len(shapes)
                coefficients = inequality[1:]
                terms = np.column_stack([i, j, coefficients])[coefficients != 0]
                shapes.append({"b": int(inequality[0]), "terms": terms.tolist()})
            cuts.append([multipliers[number], shape_numbers[key], *own_rows])
    return shapes, cuts


def _with_places_sorted(rows: Integers, A: Integers, on_signs: bool) -> tuple[Integers, Integers]:
    """Reorder the places of each cut, so that most cuts of one shape get the same matrix.

    The places are sorted by numbers that do not depend on their order. This is cheaper than a
    canonical form, and a tie only means that a shape may be stored twice.
    """
    squares = A.astype(float) @ A
    # The diagonals of A⁴ and A³, and the sums of absolute values, do not depend on signs either.
    keys = [(squares * squares).sum(axis=2), (squares * A).sum(axis=2), np.abs(A).sum(axis=2)]
    if not on_signs:
        keys += [A.sum(axis=2), A.diagonal(axis1=1, axis2=2)]
    order = np.lexsort(keys)
    cut = np.arange(len(A))[:, None]
    return rows[cut, order], A[cut[:, :, None], order[:, :, None], order[:, None]]


def _normalise_signs(rows: Integers, A: Integers) -> None:
    """Switch signs in place, so that each place's first term with an earlier place is negative."""
    cut = np.arange(len(A))[:, None]
    for place in range(1, rows.shape[1]):
        earlier = A[:, place, :place]
        first_nonzero = (earlier != 0).argmax(axis=1)[:, None]
        signs = np.where(earlier[cut, first_nonzero] > 0, -1, 1)
        rows[:, place, None] *= signs
        A[:, place, :] *= signs
        A[:, :, place] *= signs
