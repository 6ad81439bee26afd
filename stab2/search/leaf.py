"""Turning the floating-point bound of a node into an exact one, with the leaf that proves it."""

from fractions import Fraction
from math import ceil, log2

import numpy as np

from stab2.bounds.clique_cover import CliqueCover
from stab2.bounds.state import BoundState
from stab2.presolve.subproblem import Subproblem
from stab2.proofs.certificate import Certificate
from stab2.proofs.certify import ComponentProof, certify, certify_cover
from stab2.proofs.leaves import as_line, leaf_of
from stab2.solver.dual import Dual

# A leaf that needs more bits after the point than this gets all that there are.
_MOST_BITS = 36


def prove_bound(subproblem: Subproblem, state: BoundState, cutoff: int) -> tuple[int, bytes]:
    """Return the exact bound that the best dual gives, and its leaf as a line of JSON."""
    if isinstance(state.best_dual, CliqueCover):
        certificate = _certify_cover(subproblem, state, state.best_dual)
    else:
        certificate = _certify_dual(subproblem, state, state.best_dual, cutoff)
    # The certificate is about the instance, whose gains are divided by the scale. The leaf is in
    # the user's unit.
    bound = subproblem.round_down(certificate.bound * subproblem.scale)
    leaf = leaf_of(certificate, subproblem.scale * subproblem.unit, bound * subproblem.unit)
    return bound, as_line(leaf)


def _certify_cover(subproblem: Subproblem, state: BoundState, cover: CliqueCover) -> Certificate:
    instance = state.instance
    multipliers = [round(instance.units.to_gain(multiplier)) for multiplier in cover.multipliers]
    return certify_cover(
        instance.problem, cover.cliques, multipliers, Fraction(1, subproblem.scale)
    )


def _certify_dual(
    subproblem: Subproblem, state: BoundState, dual: Dual, cutoff: int
) -> Certificate:
    """Round a dual to no more digits than the bound needs. Large trees then have short proofs."""
    instance = state.instance
    proofs = [ComponentProof(instance, [np.arange(instance.n)], dual)]
    estimate = instance.units.to_gain(dual.value)
    # Any bound below this limit rounds down to the same value, or else to the cutoff.
    limit = subproblem.round_down(max(estimate, Fraction(cutoff))) + subproblem.objective_step
    bits = _bits_needed(dual, slack=instance.units.difference_from_gain(limit - estimate))
    if bits <= _MOST_BITS:
        short = certify(instance.problem, [], proofs, state.nonnegative, bits)
        if short.bound * subproblem.scale < limit:
            return short
    return certify(instance.problem, [], proofs, state.nonnegative)


def _bits_needed(dual: Dual, slack: float) -> int:
    """Estimate the bits after the point at which rounding a dual costs less than ``slack``."""
    # It is the matrix's square root that is rounded, so an error is multiplied by about its size.
    size_of_root = np.abs(dual.matrix).max(initial=0) ** 0.5
    total_error = dual.matrix.size * size_of_root + len(dual.cuts.a) + 1
    return ceil(log2(total_error) - log2(np.clip(slack, 1e-300, 1)))
