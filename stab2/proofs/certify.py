"""Turning floating-point dual solutions into a proof in integers.

For the 0/1 vector s of a stable set, and y = (1, s), the objective is at most

    objective(s) + p Σ_c m_c (b_c - a_c·ssᵀ) + q |Lᵀy|²,

since valid cuts c, multipliers m ≥ 0 and scales p, q ≥ 0 add nothing negative. Multiplied out,
this is a constant plus multiples of the s_i s_j. Those on edges vanish, and each other is replaced
by its largest value. A good dual solution leaves almost nothing but the constant. A max-cut has
signs in place of s. Each part of the problem has its own columns of L. With pairs, y goes on with
their products s_i s_j, and products of three and of four s_i are treated like those of two.
"""

from collections.abc import Iterable
from fractions import Fraction
from math import ceil, frexp, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from stab2.graphs.problem import MAXCUT, STABLE, Problem
from stab2.polytope.automorphisms import pair_orbits
from stab2.polytope.coordinates import coordinate, upper_triangle
from stab2.proofs.certificate import Block, Certificate
from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.blas import seconds_for
from stab2.separation.cuts import Cuts
from stab2.solver.dual import Dual
from stab2.solver.instance import Instance
from stab2.solver.moments import NO_PAIRS, Moments

_MULTIPLIER_BITS = 80  # far finer than the floats that are rounded
_ROOT_BITS = _MULTIPLIER_BITS // 2  # A cover's bound then exceeds its value by 1e-12 a clique.
_NOISE = 2 ** (_MULTIPLIER_BITS - 30)  # A smaller term is left over from rounding.
# The work, in operations of a matrix product: for n³, for n², and for each term and part.
_CUBIC, _SQUARE, _PER_TERM, _PER_PART = 6, 12_000, 50_000, 10**7

Exact = NDArray[np.object_]


class ComponentProof(NamedTuple):
    """A dual of an instance, and where its copies lie."""

    instance: Instance
    copies: list[Integers]
    dual: Dual


def seconds_to_certify(instance: Instance, pairs: int = 0) -> float:
    """Estimate the time for a part."""
    n = instance.n + pairs
    return seconds_for(n * n * (_CUBIC * n + _SQUARE) + _PER_TERM * len(instance.gains) + _PER_PART)


def certify(
    problem: Problem,
    cliques: list[tuple[Integers, float]],
    proofs: list[ComponentProof],
    nonnegative: bool,
    bits: int | None = None,
) -> Certificate:
    """Round the duals of some parts, cover the rest by cliques, and work out what that proves.

    With few ``bits`` after the point, the numbers are shorter and the bound is weaker.
    """
    unit = max([*(proof.instance.unit for proof in proofs)] or [s for _, s in cliques] or [1.0])
    roots = [_square_root(p, p.instance.unit / unit) for p in proofs]
    shift = min([_ROOT_BITS, *(2 * _limb_bits(len(r)) - 1 - _exponent(r) for r in roots)])
    shift, spared = (shift, 0) if bits is None else (min(shift, bits), _MULTIPLIER_BITS - bits)
    scale = Fraction(unit) / 2**_MULTIPLIER_BITS
    factor_scale = Fraction(unit) / Fraction(4) ** shift

    # The terms that no dual accounts for. All that can be positive are on the diagonal.
    rest = {i: c for (i, _), c in problem.gains.items()} if problem.kind == STABLE else {}
    total, blocks = Fraction(0), []
    # Within a clique K all pairs are edges, so (1 - Σ_K s_i)² = 1 - Σ_K s_i: no pair is left over.
    for members, share in cliques:
        root = ceil(sqrt(share / unit) * 2.0**shift)
        column = np.append(root, np.full(len(members), -root))[:, None]
        blocks.append(Block(np.append(0, np.sort(members) + 1), column))
        total += (covered := factor_scale * root**2)
        rest |= {v: rest[v] - covered for v in members.tolist()}

    batches, multipliers, signed, pairs = [], [], [NO_PAIRS], NO_PAIRS
    most_maps = max((len(proof.dual.automorphisms) for proof in proofs), default=0)
    maps = [np.arange(problem.n) for _ in range(most_maps)]
    for proof, rough in zip(proofs, roots, strict=True):
        factor = np.rint(rough * 2.0**shift).astype(np.int64)
        shares = proof.dual.multipliers * (proof.instance.unit / unit * 2.0**_MULTIPLIER_BITS)
        whole = np.array([int(share) >> spared << spared for share in shares], dtype=object)
        cuts, whole = proof.dual.cuts.take(used := np.flatnonzero(whole)), whole[used]
        if factor.size or len(cuts) or proof.dual.automorphisms:
            constant, terms = _multiplied_out(proof, factor, shift, cuts, whole)
            largest, needing_signs = _largest_sum(proof, terms, scale, nonnegative)
            total += len(proof.copies) * scale * (constant + largest)
        else:
            largest, needing_signs = _term_by_term(proof.instance, nonnegative)
            total += len(proof.copies) * largest
        for at in proof.copies:
            rows = at + 1 if problem.kind == MAXCUT else np.append(0, at + 1)
            rows = np.append(rows, problem.n + 1 + len(pairs) + np.arange(len(proof.dual.pairs)))
            pairs = np.vstack([pairs, at[proof.dual.pairs]]) if len(proof.dual.pairs) else pairs
            blocks += [Block(rows, factor)] if factor.size else []
            batches.append(cuts.renamed(at))
            multipliers += whole.tolist()
            signed.append(at[needing_signs])
            for v in at.tolist():
                rest.pop(v, None)
            # The parts are disjoint, so one permutation can serve all of them at once.
            for images, own in zip(maps, proof.dual.automorphisms, strict=False):
                images[at] = at[own]
    total += _exact_sum(c for c in rest.values() if c > 0)
    return Certificate(
        problem=problem,
        bound=-total if problem.minimize else total,
        nonnegative=nonnegative,
        automorphisms=tuple(maps),
        cuts=Cuts.join(batches),
        multipliers=tuple(multipliers),
        multiplier_scale=scale,
        blocks=tuple(blocks),
        factor_scale=factor_scale,
        signed_pairs=np.vstack(signed),
        pairs=pairs,
    )


def certify_cover(
    problem: Problem, cliques: list[list[int]], shares: list[int], scale: Fraction
) -> Certificate:
    """Return a cover with each Σ_K s_i ≤ 1 as a cut, which unlike a square needs no rounding."""
    rest = {i: c for (i, _), c in problem.gains.items()}
    for members, share in zip(cliques, shares, strict=True):
        rest |= {v: rest[v] - share * scale for v in members}
    bound = sum(shares) * scale + _exact_sum(c for c in rest.values() if c > 0)
    sizes, ends = np.array([*map(len, cliques)]), np.concatenate(cliques)
    cuts = Cuts(sizes, np.ones_like(sizes), ends, ends, np.ones_like(ends))
    return Certificate(problem, bound, False, (), cuts, tuple(shares), scale, (), scale, NO_PAIRS)


def _multiplied_out(
    proof: ComponentProof, factor: Integers, shift: int, cuts: Cuts, multipliers: Exact
) -> tuple[int, Exact]:
    """Return the constant and the terms of the cuts and the squares, in units of the scale p.

    The constant includes the most that the products of over two vertices can add.
    """
    instance = proof.instance
    n, widening = instance.n, 2 ** (_MULTIPLIER_BITS - 2 * shift)
    is_diagonal = np.equal(*upper_triangle(n))
    if len(proof.dual.pairs):
        constant, terms = (part * widening for part in _squares_with_pairs(proof, factor))
    elif instance.kind == MAXCUT:
        constant, terms = 0, _exact_gram(factor, upper_triangle(n)) * (2 * widening)
        terms[is_diagonal] //= 2
    else:
        gram = _exact_gram(factor, upper_triangle(n + 1))
        constant, border, terms = (
            gram[0] * widening,
            gram[1 : n + 1],
            gram[n + 1 :] * (2 * widening),
        )
        terms[is_diagonal] = terms[is_diagonal] // 2 + 2 * widening * border
    places = coordinate(n, cuts.i, cuts.j)
    np.subtract.at(terms, places, multipliers[cuts.owners] * cuts.a.astype(object))
    return constant + int((multipliers * cuts.b.astype(object)).sum()), terms


def _squares_with_pairs(proof: ComponentProof, factor: Integers) -> tuple[Any, Exact]:
    """Return the constant and the terms of |Lᵀy|², as `_multiplied_out` describes them."""
    n = proof.instance.n
    moments = Moments(proof.instance.adjacency, proof.dual.pairs, proof.dual.automorphisms)
    gram = _exact_gram(factor, moments.entries)
    gram[np.not_equal(*moments.entries)] *= 2
    sums = np.zeros(moments.count, dtype=object)
    np.add.at(sums, moments.numbers, gram)
    (i, j), large = upper_triangle(n), sums[(n + 1) ** 2 :]
    return sums[0] + large[large > 0].sum(), sums[np.where(i == j, 0, i + 1) * (n + 1) + j + 1]


def _largest_sum(
    proof: ComponentProof, terms: Exact, scale: Fraction, nonnegative: bool
) -> tuple[Fraction, Integers]:
    """Return the most that objective / scale + Σ terms_ij X_ij can be, for X constant on orbits.

    Also return the pairs whose negative terms, beyond rounding errors, are left out since X ≥ 0.
    """
    instance, is_cut = proof.instance, proof.instance.kind == MAXCUT
    rows, columns = upper_triangle(instance.n)
    # Fractions would be slow, so all is counted in parts of the scale that make it whole.
    step = instance.gains.granule()
    each, parts = (step / scale / (2 if is_cut else 1)).as_integer_ratio()
    gains = instance.gains.in_multiples_of(step) * each
    terms = terms if parts == 1 else terms * parts
    terms[coordinate(instance.n, *instance.gains.pairs.T)] += -gains if is_cut else gains

    is_diagonal = rows == columns
    is_free = ~is_diagonal & ~instance.adjacency[rows, columns]
    is_first = np.ones(len(terms), dtype=bool)
    if proof.dual.automorphisms:
        orbit = pair_orbits(instance.n, proof.dual.automorphisms)[rows, columns]
        sums = np.zeros(orbit.max() + 1, dtype=object)
        np.add.at(sums, orbit, terms)
        is_first[:] = False
        is_first[np.unique(orbit, return_index=True)[1]] = True
        terms = sums[orbit]
    diagonal, pairs = terms[is_diagonal & is_first], terms[is_free & is_first]
    largest = gains.sum() + diagonal.sum() if is_cut else diagonal[diagonal > 0].sum()
    largest += pairs[pairs > 0].sum() if nonnegative else np.abs(pairs).sum()
    signed = is_free & nonnegative
    signed[signed] = terms[signed] < -_NOISE * parts
    return Fraction(largest, parts), np.column_stack([rows[signed], columns[signed]])


def _term_by_term(instance: Instance, nonnegative: bool) -> tuple[Fraction, Integers]:
    """Return the most that the objective can be with no help from a dual, and the signed pairs.

    This is the bound of a run that had no time, so it must not work through all n² entries.
    """
    gains = instance.gains
    is_negative = gains.multiples < 0
    largest = gains.take(~is_negative).total()
    if instance.kind == MAXCUT:
        return largest, NO_PAIRS
    negative_pairs = gains.take(is_negative & np.not_equal(*gains.pairs.T))
    if nonnegative:
        return largest, negative_pairs.pairs
    return largest - negative_pairs.total(), NO_PAIRS


def _exact_sum(values: Iterable[Fraction]) -> Fraction:
    """Return the sum, far faster than by adding fractions."""
    by_denominator: dict[int, int] = {}
    for p, q in map(Fraction.as_integer_ratio, values):
        by_denominator[q] = by_denominator.get(q, 0) + p
    return sum((Fraction(p, q) for q, p in by_denominator.items()), Fraction(0))


def _square_root(proof: ComponentProof, scale: float) -> Floats:
    """Return an L with L Lᵀ close to the scaled dual matrix, by Cholesky's method with pivots."""
    n, matrix = proof.instance.n + len(proof.dual.pairs), proof.dual.matrix
    if not matrix.size:
        return np.zeros((n + (proof.instance.kind != MAXCUT), 0))
    triangle, pivots, rank, _ = lapack.dpstrf(matrix, lower=1)
    # A matrix with a border is singular, whatever rounding makes of its last pivot.
    root = np.empty((len(matrix), min(rank, n)))
    root[pivots - 1] = np.tril(triangle)[:, : min(rank, n)] * sqrt(scale)
    return root


def _exponent(values: Floats) -> int:
    return frexp(np.abs(values).max(initial=1))[1]


def _limb_bits(order: int) -> int:
    return (52 - order.bit_length()) // 2


def _exact_gram(factor: Integers, upper: tuple[Integers, ...]) -> Exact:
    """Return some entries in the upper triangle of L Lᵀ, exactly.

    L is split into two halves so short that all sums of their products stay under 2^53, where
    floating point makes no error.
    """
    bits = _limb_bits(len(factor))
    high, low = (half.astype(float) for half in np.divmod(factor, 1 << bits))
    mixed = high @ low.T
    carried, left = np.divmod((mixed + mixed.T)[upper].astype(np.int64), 1 << bits)
    top = (high @ high.T)[upper].astype(np.int64) + carried
    bottom = (low @ low.T)[upper].astype(np.int64) + (left << bits)
    return (top.astype(object) << 2 * bits) + bottom.astype(object)
