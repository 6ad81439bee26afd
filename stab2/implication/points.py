"""Exact points of a level, from a stable set or from a solver's point."""

from fractions import Fraction
from math import ceil, log10

import numpy as np

from stab2.implication.cone import LevelCone
from stab2.implication.cuts import Subgraphs
from stab2.implication.limits import OutOfReach
from stab2.implication.proof import LevelPoint, Rows
from stab2.implication.question import Question
from stab2.runtime import memory
from stab2.runtime.arrays import Flags, Floats

# The memory for the weights of a subset, for each entry of its submatrix.
_BYTES_PER_COORDINATE = 80


def point_of_stable_set(question: Question, flags: Flags) -> LevelPoint:
    """Return s sᵀ, which under (T_n) is divided by its trace."""
    members = tuple(question.rows[flags].tolist())
    weight = Fraction(1, 1 if question.cone.has_border else len(members))
    X = np.where(np.outer(flags, flags), np.array(weight), np.array(Fraction(0)))
    large = {members: weight} if len(members) >= 3 else {}
    return LevelPoint(question.full_matrix(X), {members: large})


def towards_centre(cone: LevelCone, objective: Floats, w: Floats) -> tuple[Floats, float]:
    """Move a point that violates the inequality inwards, at the cost of a quarter of the violation.

    Return the new point, and the share of the centre in it.
    """
    centre, _ = cone.centre()
    violation = -float(objective @ w)
    share = violation / (violation + max(float(objective @ centre), 0)) / 4
    return (1 - share) * w + share * centre, share


def rounded_point(
    question: Question, subgraphs: Subgraphs, level: int, objective: Floats, w: Floats
) -> LevelPoint:
    """Return a point in decimal fractions near w, which lies in the level and has objective < 0.

    A share of the centre gives every stable set of up to two vertices some weight, in every subset.
    Those weights take up the errors of rounding X and the weights of the larger sets.
    """
    cone = question.cone
    inner, share = towards_centre(cone, objective, w)
    _, depth = cone.centre()
    room = min(share * depth / (cone.n + level**3), -(objective @ inner) / np.abs(objective).sum())
    denominator = 10 ** ceil(log10(4 * cone.n / room))

    numerators = np.array([round(value * denominator) for value in inner.tolist()], dtype=object)
    # The constant, or the trace, has to be exactly 1.
    numerators[np.flatnonzero(cone.unit)[0]] += denominator - cone.unit @ numerators
    entries = np.array([Fraction(value, denominator) for value in [*numerators, 0]])

    weights: dict[Rows, dict[Rows, Fraction]] = {}
    if level >= 3:
        subsets = subgraphs.subsets(level)
        if len(subsets) * level**2 * _BYTES_PER_COORDINATE > memory.available_memory():
            raise OutOfReach("the weights of a violating point do not fit in memory")
        for subset in subsets:
            projection = subgraphs.project(w, subset)
            rows = question.rows[subset]
            is_large = (projection.weights > 0) & (projection.sets.sum(axis=1) >= 3)
            large = {}
            for k in np.flatnonzero(is_large):
                numerator = round((1 - share) * projection.weights[k] * denominator)
                if numerator:
                    members = tuple(rows[projection.sets[k]].tolist())
                    large[members] = Fraction(numerator, denominator)
            if large:
                weights[tuple(rows.tolist())] = large
    return LevelPoint(question.full_matrix(entries[cone.coordinates]), weights)
