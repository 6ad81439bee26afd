"""Turning floating-point dual solutions into a proof in integers.

For the 0/1 vector s of a stable set, and y = (1, s), the objective is at most

    objective(s) + p Σ_c m_c (b_c - a_c·ssᵀ) + q |Lᵀy|²,

since valid cuts c, multipliers m ≥ 0 and scales p, q ≥ 0 add nothing negative. Multiplied out,
this is a constant plus multiples of the s_i s_j. Those on edges vanish, and each other is replaced
by its largest value. A good dual solution leaves almost nothing but the constant. A max-cut has
signs in place of s. Each component of the problem has its own columns of L. With pairs, y goes on
with their products s_i s_j, and products of three and of four s_i are treated like those of two.

Any integers m and L give a valid bound in this way. So they are simply rounded from the dual
solution, and this module then computes exactly which bound they prove. `checker` repeats that
computation independently, and must arrive at the same fraction.
"""

from collections.abc import Iterable
from fractions import Fraction
from math import ceil, frexp, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from stab2.graphs.problem import Problem
from stab2.polytope.automorphisms import pair_orbits
from stab2.polytope.coordinates import coordinate, upper_triangle
from stab2.proofs.certificate import Block, Certificate
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.blas import seconds_for
from stab2.separation.cuts import Cuts
from stab2.solver.dual import Dual
from stab2.solver.instance import Instance
from stab2.solver.moments import NO_PAIRS, Moments

# The bits after the point that a multiplier keeps. This is far finer than the floats it comes from.
_MULTIPLIER_BITS = 80
# The most bits after the point that an entry of L keeps. With this many, rounding raises the bound
# of a clique cover by about 1e-12 for each clique.
_FACTOR_BITS = _MULTIPLIER_BITS // 2
# A term below this size, in units of the scale p, is only left over from rounding.
_ROUNDING_NOISE = 2 ** (_MULTIPLIER_BITS - 30)

#: An array of Python's integers, which have any length.
Exact = NDArray[np.object_]


class ComponentProof(NamedTuple):
    """A dual solution for a component of the problem.

    The problem may have several equal components. Each of the ``copies`` lists the positions in the
    whole problem at which the vertices of the ``instance`` lie.
    """

    instance: Instance
    copies: list[Integers]
    dual: Dual


def seconds_to_certify(instance: Instance, pairs: int = 0) -> float:
    """Estimate how long `certify` takes for a component, with rows for that many ``pairs``."""
    order = instance.n + pairs
    # All work is counted in the operations of a matrix product.
    on_matrices = 6 * order**3
    on_entries = 12_000 * order**2
    on_terms = 50_000 * len(instance.gains)
    overhead = 10**7
    return seconds_for(on_matrices + on_entries + on_terms + overhead)


def certify(
    problem: Problem,
    cliques: list[tuple[Integers, float]],
    proofs: list[ComponentProof],
    nonnegative: bool,
    bits: int | None = None,
) -> Certificate:
    """Round some dual solutions to integers, and return them with the bound that they prove.

    Parameters
    ----------
    problem : Problem
    cliques : list
        A clique cover for the vertices that are in none of the ``proofs``. Each entry has the
        members of a clique, and the weight that it covers at each of them.
    proofs : list of ComponentProof
    nonnegative : bool
        Whether the proof may use that X ≥ 0.
    bits : int, optional
        The most bits after the point. With few, the numbers are shorter and the bound is weaker.
    """
    unit = _common_unit(cliques, proofs)
    factors = [_cholesky_factor(proof, proof.instance.units.unit / unit) for proof in proofs]
    precision = _precision_for(factors, unit, bits)

    builder = _CertificateBuilder(problem, precision, nonnegative)
    for members, weight in cliques:
        builder.add_clique(members, weight)
    for proof, factor in zip(proofs, factors, strict=True):
        builder.add_component(proof, _rounded_dual(proof, factor, precision))
    return builder.certificate()


def certify_cover(
    problem: Problem, cliques: list[list[int]], shares: list[int], scale: Fraction
) -> Certificate:
    """Return the certificate of a clique cover, in which each clique covers its share times scale.

    Each clique K becomes the cut Σ_K s_i ≤ 1. Unlike the square that `certify` would make of it,
    this needs no rounding.
    """
    uncovered = _vertex_weights(problem)
    for members, share in zip(cliques, shares, strict=True):
        for v in members:
            uncovered[v] -= share * scale
    sizes = np.array([len(members) for members in cliques])
    vertices = np.concatenate(cliques)
    cuts = Cuts(
        lengths=sizes, b=np.ones_like(sizes), i=vertices, j=vertices, a=np.ones_like(vertices)
    )
    return Certificate(
        problem=problem,
        bound=sum(shares) * scale + _sum_of_positive(uncovered.values()),
        nonnegative=False,
        automorphisms=(),
        cuts=cuts,
        multipliers=tuple(shares),
        multiplier_scale=scale,
        blocks=(),
        factor_scale=scale,
        signed_pairs=NO_PAIRS,
    )


# ---- Rounding ------------------------------------------------------------------------------------


class _Precision(NamedTuple):
    """How the floats of all components become integers."""

    #: All floats are measured in this unit of the objective.
    unit: float
    #: The bits after the point in an entry of L.
    factor_bits: int
    #: This many of the lowest bits of each multiplier are set to zero.
    zeroed_bits: int

    @property
    def multiplier_scale(self) -> Fraction:
        """The scale p."""
        return Fraction(self.unit) / 2**_MULTIPLIER_BITS

    @property
    def factor_scale(self) -> Fraction:
        """The scale q."""
        return Fraction(self.unit) / Fraction(4) ** self.factor_bits

    @property
    def scale_ratio(self) -> int:
        """The ratio q / p, which is an integer."""
        return 2 ** (_MULTIPLIER_BITS - 2 * self.factor_bits)


class _RoundedDual(NamedTuple):
    """The dual solution of a component in integers: L, and the cuts whose m is not 0."""

    factor: Integers
    cuts: Cuts
    multipliers: Exact


def _common_unit(cliques: list[tuple[Integers, float]], proofs: list[ComponentProof]) -> float:
    """Return a number of the size of the objective's larger coefficients."""
    if proofs:
        return max(proof.instance.units.unit for proof in proofs)
    return max((weight for _, weight in cliques), default=1.0)


def _cholesky_factor(proof: ComponentProof, scale: float) -> Floats:
    """Return an L with L Lᵀ close to ``scale`` times the dual matrix. The method uses pivots."""
    order = proof.instance.n + len(proof.dual.pairs)
    matrix = proof.dual.matrix
    if not matrix.size:
        # Only a max-cut has no row for the constant 1.
        rows = order if proof.instance.traits.is_cut else order + 1
        return np.zeros((rows, 0))
    triangle, pivots, rank, _ = lapack.dpstrf(matrix, lower=1)
    # A matrix with a row for the constant is singular, whatever rounding makes of its last pivot.
    columns = min(rank, order)
    factor = np.empty((len(matrix), columns))
    factor[pivots - 1] = np.tril(triangle)[:, :columns] * sqrt(scale)
    return factor


def _precision_for(factors: list[Floats], unit: float, bits: int | None) -> _Precision:
    """Return the finest precision, up to ``bits``, at which `_exact_gram` can take each factor."""
    factor_bits = _FACTOR_BITS
    for factor in factors:
        bits_before_point = frexp(np.abs(factor).max(initial=1))[1]
        most_bits = 2 * _bits_in_half(len(factor)) - 1
        factor_bits = min(factor_bits, most_bits - bits_before_point)
    if bits is None:
        return _Precision(unit, factor_bits, zeroed_bits=0)
    return _Precision(unit, min(factor_bits, bits), zeroed_bits=_MULTIPLIER_BITS - bits)


def _rounded_dual(proof: ComponentProof, factor: Floats, precision: _Precision) -> _RoundedDual:
    """Round a factor to the nearest integers, and the multipliers of the cuts down."""
    integer_factor = np.rint(factor * 2.0**precision.factor_bits).astype(np.int64)
    stretch = proof.instance.units.unit / precision.unit * 2.0**_MULTIPLIER_BITS
    zeroed = precision.zeroed_bits
    multipliers = np.array(
        [int(value) >> zeroed << zeroed for value in proof.dual.multipliers * stretch], dtype=object
    )
    used = np.flatnonzero(multipliers)
    return _RoundedDual(integer_factor, proof.dual.cuts.take(used), multipliers[used])


# ---- Putting the components together -------------------------------------------------------------


class _CertificateBuilder:
    """Collects the proofs of cliques and of components, and adds up their bounds."""

    def __init__(self, problem: Problem, precision: _Precision, nonnegative: bool) -> None:
        self._problem = problem
        self._precision = precision
        self._nonnegative = nonnegative
        self._factor_scale = precision.factor_scale
        self._bound = Fraction(0)
        # The weight at each vertex that nothing accounts for yet. Only a stable set problem has
        # positive terms outside of its components, and these are weights of vertices.
        self._uncovered = _vertex_weights(problem) if problem.traits.is_linear else {}
        self._blocks: list[Block] = []
        self._cuts: list[Cuts] = []
        self._multipliers: list[int] = []
        self._automorphisms: list[Integers] = []
        self._signed_pairs = [NO_PAIRS]
        self._pairs = NO_PAIRS

    def add_clique(self, members: Integers, weight: float) -> None:
        """Cover at least the given weight at each member of a clique K, by one column of L.

        All pairs in K are edges, so (1 - Σ_K s_i)² = 1 - Σ_K s_i, and no pair is left over.
        """
        root = ceil(sqrt(weight / self._precision.unit) * 2.0**self._precision.factor_bits)
        rows = np.append(0, np.sort(members) + 1)
        column = np.append(root, np.full(len(members), -root))
        self._blocks.append(Block(rows, column[:, None]))
        covered = self._factor_scale * root**2
        self._bound += covered
        for v in members.tolist():
            self._uncovered[v] -= covered

    def add_component(self, proof: ComponentProof, rounded: _RoundedDual) -> None:
        """Add the proof of a component, once for each of its copies."""
        bound, signed_pairs = _component_bound(proof, rounded, self._precision, self._nonnegative)
        self._bound += len(proof.copies) * bound
        while len(self._automorphisms) < len(proof.dual.automorphisms):
            self._automorphisms.append(np.arange(self._problem.n))

        for positions in proof.copies:
            if rounded.factor.size:
                rows = self._rows_for(positions, len(proof.dual.pairs))
                self._blocks.append(Block(rows, rounded.factor))
            if len(proof.dual.pairs):
                self._pairs = np.vstack([self._pairs, positions[proof.dual.pairs]])
            self._cuts.append(rounded.cuts.renamed(positions))
            self._multipliers += rounded.multipliers.tolist()
            self._signed_pairs.append(positions[signed_pairs])
            for v in positions.tolist():
                self._uncovered.pop(v, None)
            # The components are disjoint, so one permutation can serve all of them at once.
            for images, own in zip(self._automorphisms, proof.dual.automorphisms, strict=False):
                images[positions] = positions[own]

    def _rows_for(self, positions: Integers, pair_count: int) -> Integers:
        """Return the rows of L for a component whose pairs are the next to be added."""
        rows = positions + 1
        if not self._problem.traits.is_cut:
            rows = np.append(0, rows)
        first_pair_row = self._problem.n + 1 + len(self._pairs)
        return np.append(rows, first_pair_row + np.arange(pair_count))

    def certificate(self) -> Certificate:
        """Return the proof. Any positive weight that is still uncovered counts in full."""
        bound = self._bound + _sum_of_positive(self._uncovered.values())
        return Certificate(
            problem=self._problem,
            bound=self._problem.value_of_gain(bound),
            nonnegative=self._nonnegative,
            automorphisms=tuple(self._automorphisms),
            cuts=Cuts.join(self._cuts),
            multipliers=tuple(self._multipliers),
            multiplier_scale=self._precision.multiplier_scale,
            blocks=tuple(self._blocks),
            factor_scale=self._factor_scale,
            signed_pairs=np.vstack(self._signed_pairs),
            pairs=self._pairs,
        )


def _vertex_weights(problem: Problem) -> dict[int, Fraction]:
    """Return the weights of a stable set problem that are not 0, by their vertices."""
    return {v: weight for (v, _), weight in problem.gains.items()}


def _sum_of_positive(values: Iterable[Fraction]) -> Fraction:
    """Return the sum of the positive values. Grouping them by denominator makes this far faster."""
    numerators: dict[int, int] = {}
    for value in values:
        numerator, denominator = value.as_integer_ratio()
        if numerator > 0:
            numerators[denominator] = numerators.get(denominator, 0) + numerator
    return sum((Fraction(p, q) for q, p in numerators.items()), Fraction(0))


# ---- The exact bound of one component ------------------------------------------------------------
# A polynomial is held as its constant and its *terms*: the coefficients of the X_ij = s_i s_j, in
# the order of `upper_triangle`.


def _component_bound(
    proof: ComponentProof, rounded: _RoundedDual, precision: _Precision, nonnegative: bool
) -> tuple[Fraction, Integers]:
    """Return the bound for one copy of a component, and the pairs where it uses X_ij ≥ 0."""
    if not (rounded.factor.size or len(rounded.cuts) or proof.dual.automorphisms):
        return _bound_without_dual(proof.instance, nonnegative)
    scale = precision.multiplier_scale
    constant, terms = _cuts_and_square(proof, rounded, precision.scale_ratio)
    largest, signed_pairs = _largest_with_objective(proof, terms, scale, nonnegative)
    return scale * (constant + largest), signed_pairs


def _bound_without_dual(instance: Instance, nonnegative: bool) -> tuple[Fraction, Integers]:
    """Bound each term of the objective by itself. Also return the pairs where X_ij ≥ 0 is used.

    This is the bound of a run that had no time, so it must not work through all n² entries.
    """
    gains = instance.gains
    is_negative = gains.multiples < 0
    largest = gains.take(~is_negative).total()
    if instance.traits.is_cut:
        return largest, NO_PAIRS
    is_off_diagonal = np.not_equal(*gains.pairs.T)
    negative_pairs = gains.take(is_negative & is_off_diagonal)
    if nonnegative:
        return largest, negative_pairs.pairs
    return largest - negative_pairs.total(), NO_PAIRS


def _cuts_and_square(
    proof: ComponentProof, rounded: _RoundedDual, scale_ratio: int
) -> tuple[int, Exact]:
    """Return the constant and the terms of Σ m (b - a·X) + (q / p) |Lᵀy|²."""
    n = proof.instance.n
    if len(proof.dual.pairs):
        constant, terms = _square_with_pairs(proof, rounded.factor, times=scale_ratio)
    elif proof.instance.traits.is_cut:
        constant, terms = _square_of_signs(n, rounded.factor, times=scale_ratio)
    else:
        constant, terms = _square_with_constant(n, rounded.factor, times=scale_ratio)

    cuts = rounded.cuts
    constant += int((rounded.multipliers * cuts.b.astype(object)).sum())
    products = rounded.multipliers[cuts.owners] * cuts.a.astype(object)
    np.subtract.at(terms, coordinate(n, cuts.i, cuts.j), products)
    return constant, terms


def _square_of_signs(n: int, factor: Integers, times: int) -> tuple[int, Exact]:
    """Return the constant and the terms of a multiple of |Lᵀy|², for y = s."""
    is_diagonal = np.equal(*upper_triangle(n))
    # An entry of L Lᵀ above the diagonal also stands for the equal one below it.
    terms = _exact_gram(factor, upper_triangle(n)) * (2 * times)
    terms[is_diagonal] //= 2
    return 0, terms


def _square_with_constant(n: int, factor: Integers, times: int) -> tuple[int, Exact]:
    """Return the constant and the terms of a multiple of |Lᵀy|², for y = (1, s)."""
    is_diagonal = np.equal(*upper_triangle(n))
    gram = _exact_gram(factor, upper_triangle(n + 1))
    corner = gram[0]
    border = gram[1 : n + 1]
    # An entry of L Lᵀ above the diagonal also stands for the equal one below it.
    terms = gram[n + 1 :] * (2 * times)
    # The border holds the coefficients of 1 · s_i, which is X_ii.
    terms[is_diagonal] = terms[is_diagonal] // 2 + 2 * times * border
    return corner * times, terms


def _square_with_pairs(proof: ComponentProof, factor: Integers, times: int) -> tuple[Any, Exact]:
    """Return the constant and the terms of a multiple of |Lᵀy|², where y has pairs too.

    The constant includes the most that the products of three and of four vertices can add.
    """
    n = proof.instance.n
    moments = Moments(proof.instance.adjacency, proof.dual.pairs, proof.dual.automorphisms)
    gram = _exact_gram(factor, moments.entries)
    gram[np.not_equal(*moments.entries)] *= 2
    coefficients = np.zeros(moments.count, dtype=object)
    np.add.at(coefficients, moments.numbers, gram)

    # `Moments` numbers a set of up to two vertices by its place in a matrix of order n + 1, with
    # the single vertices in row 0. The orbits of the larger sets have the numbers after those.
    of_larger_sets = coefficients[(n + 1) ** 2 :]
    constant = coefficients[0] + of_larger_sets[of_larger_sets > 0].sum()
    i, j = upper_triangle(n)
    row = np.where(i == j, 0, i + 1)
    terms = coefficients[row * (n + 1) + j + 1]
    return constant * times, terms * times


def _largest_with_objective(
    proof: ComponentProof, terms: Exact, scale: Fraction, nonnegative: bool
) -> tuple[Fraction, Integers]:
    """Return the most that objective / scale + Σ terms_ij X_ij can be, for X constant on orbits.

    Also return the pairs whose negative terms, beyond rounding errors, are left out since X ≥ 0.
    """
    instance = proof.instance
    constant, terms, denominator = _with_objective(instance, terms, scale)
    terms, is_counted = _summed_over_orbits(proof, terms)

    rows, columns = upper_triangle(instance.n)
    is_diagonal = rows == columns
    is_non_edge = ~is_diagonal & ~instance.adjacency[rows, columns]
    diagonal = terms[is_diagonal & is_counted]
    non_edges = terms[is_non_edge & is_counted]

    largest = constant
    if instance.traits.is_cut:
        largest += diagonal.sum()  # The square of a sign is 1.
    else:
        largest += diagonal[diagonal > 0].sum()
    is_signed = np.zeros(len(terms), dtype=bool)
    if nonnegative:
        largest += non_edges[non_edges > 0].sum()
        is_signed[is_non_edge] = terms[is_non_edge] < -_ROUNDING_NOISE * denominator
    else:
        largest += np.abs(non_edges).sum()
    return Fraction(largest, denominator), np.column_stack([rows[is_signed], columns[is_signed]])


def _with_objective(instance: Instance, terms: Exact, scale: Fraction) -> tuple[int, Exact, int]:
    """Add objective / scale to some terms, which may be overwritten.

    Arrays of fractions would be slow. So this returns the numerators of the constant and of the
    terms, and their common denominator.
    """
    is_cut = instance.traits.is_cut
    common_divisor = instance.gains.common_divisor()
    # In a max-cut, an edge of weight w contributes w / 2 - (w / 2) X_ij.
    per_divisor = common_divisor / scale / 2 if is_cut else common_divisor / scale
    numerator, denominator = per_divisor.as_integer_ratio()
    gains = instance.gains.in_multiples_of(common_divisor) * numerator
    if denominator != 1:
        terms = terms * denominator
    places = coordinate(instance.n, *instance.gains.pairs.T)
    if is_cut:
        terms[places] -= gains
        return gains.sum(), terms, denominator
    terms[places] += gains
    return 0, terms, denominator


def _summed_over_orbits(proof: ComponentProof, terms: Exact) -> tuple[Exact, Flags]:
    """Give each pair the sum of the terms in its orbit, and flag one pair of each orbit."""
    if not proof.dual.automorphisms:
        return terms, np.ones(len(terms), dtype=bool)
    n = proof.instance.n
    orbit_of = pair_orbits(n, proof.dual.automorphisms)[upper_triangle(n)]
    sums = np.zeros(orbit_of.max() + 1, dtype=object)
    np.add.at(sums, orbit_of, terms)
    _, firsts = np.unique(orbit_of, return_index=True)
    is_first = np.zeros(len(terms), dtype=bool)
    is_first[firsts] = True
    return sums[orbit_of], is_first


def _exact_gram(factor: Integers, entries: tuple[Integers, ...]) -> Exact:
    """Return the entries of L Lᵀ at some rows and columns, exactly.

    Only floating-point matrices are multiplied fast. So each entry of L is split into a high and a
    low half, L = H · 2^bits + W. These are so short that all sums of their products stay under
    2^53, where floating point makes no error. Then

        L Lᵀ = H Hᵀ · 4^bits + (H Wᵀ + W Hᵀ) · 2^bits + W Wᵀ.
    """
    bits = _bits_in_half(len(factor))
    high, low = (half.astype(float) for half in np.divmod(factor, 1 << bits))
    mixed = high @ low.T
    # The middle term is divided among the other two, which leaves less work on Python's integers.
    middle = (mixed + mixed.T)[entries].astype(np.int64)
    middle_high, middle_low = np.divmod(middle, 1 << bits)
    top = (high @ high.T)[entries].astype(np.int64) + middle_high
    bottom = (low @ low.T)[entries].astype(np.int64) + (middle_low << bits)
    return (top.astype(object) << 2 * bits) + bottom.astype(object)


def _bits_in_half(order: int) -> int:
    """Return the most bits that integers may have if ``order`` products must add up to < 2^52."""
    return (52 - order.bit_length()) // 2
