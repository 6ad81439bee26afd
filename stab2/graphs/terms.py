"""The coefficients of an objective: exact, and in arrays, since a dense QUBO has millions."""

from __future__ import annotations

from collections.abc import ItemsView, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import gcd

import numpy as np

from stab2.graphs.multiples import Multiples, Whole, common_divisor
from stab2.runtime.arrays import Flags, Floats, Integers

Pair = tuple[int, int]

# A unit whose numerator and denominator are below this is far from overflow and underflow.
_FLOAT_RANGE = 2**500


@dataclass(frozen=True, eq=False, repr=False)
class Terms(Mapping[Pair, Fraction]):
    """The coefficient ``multiples[k] * unit`` for each of the ascending ``pairs[k]`` = (i, j).

    It also reads as a dict of fractions, which is built on first use and is slow for millions.

    Examples
    --------
    >>> terms = Terms(np.array([[0, 0], [0, 2]]), np.array([3, -2], dtype=object), Fraction(1, 2))
    >>> terms[0, 0], terms.floats().tolist()
    (Fraction(3, 2), [1.5, -1.0])
    """

    pairs: Integers
    multiples: Whole
    unit: Fraction

    def __len__(self) -> int:
        return len(self.pairs)

    def __iter__(self) -> Iterator[Pair]:
        return iter(self._dict)

    def __getitem__(self, pair: Pair) -> Fraction:
        return self._dict[pair]

    def __repr__(self) -> str:
        return repr(self._dict)

    @cached_property
    def _dict(self) -> dict[Pair, Fraction]:
        multiples = self.multiples.tolist()
        # Fractions are slow to make, so equal coefficients share one.
        values = {multiple: multiple * self.unit for multiple in set(multiples)}
        return {(i, j): values[c] for (i, j), c in zip(self.pairs.tolist(), multiples, strict=True)}

    def items(self) -> ItemsView[Pair, Fraction]:
        """Return the pairs with their coefficients."""
        return self._dict.items()

    def take(self, chosen: Flags | Integers | slice) -> Terms:
        """Return some of the terms."""
        return Terms(self.pairs[chosen], self.multiples[chosen], self.unit)

    def where(self, is_kept: Flags) -> Terms:
        """Return the terms for which ``is_kept`` is true. No copy is made if that is all."""
        return self if is_kept.all() else self.take(is_kept)

    def without_zeros(self) -> Terms:
        """Return the terms whose coefficient is not 0."""
        return self.where(self.multiples.astype(bool))

    def has_same_multiples(self, other: Terms) -> bool:
        """Tell whether other terms, of the same unit, are equal to these."""
        has_same_pairs = np.array_equal(self.pairs, other.pairs)
        return has_same_pairs and np.array_equal(self.multiples, other.multiples)

    def total(self) -> Fraction:
        """Return the sum of the coefficients."""
        return self.multiples.sum() * self.unit

    def common_divisor(self) -> Fraction:
        """Return the largest number of which all coefficients are multiples, or 1 if all are 0."""
        divisor = common_divisor(self.multiples)
        return divisor * self.unit if divisor else Fraction(1)

    def in_multiples_of(self, unit: Fraction) -> Whole:
        """Return the coefficients as multiples of another unit, which must divide them all."""
        return _scaled(self.multiples, self.unit / unit)

    def floats(self) -> Floats:
        """Return the coefficients in floating point."""
        p, q = self.unit.as_integer_ratio()
        if p < _FLOAT_RANGE and q < _FLOAT_RANGE:
            with suppress(OverflowError):
                return self.multiples.astype(float) * (p / q)
        # Python divides integers of any size without overflow on the way, but that is slower.
        return (self.multiples * p / q).astype(float)

    def as_text(self) -> Iterator[str]:
        """Yield each coefficient as "p", or as "p/q" in its lowest terms."""
        p, q = self.unit.as_integer_ratio()
        numerators = _scaled(self.multiples, Fraction(p)).tolist()
        if q == 1:
            yield from map(str, numerators)
            return
        # The text "/q" after cancelling, for each common divisor that has occurred.
        endings = {q: ""}
        for numerator in numerators:
            divisor = gcd(numerator, q)
            if divisor not in endings:
                endings[divisor] = f"/{q // divisor}"
            yield f"{numerator // divisor}{endings[divisor]}"


def added_up(n: int, pairs: Integers, values: Multiples) -> tuple[Integers, Whole]:
    """Return each pair once, as i ≤ j and in ascending order, with the sum of its values."""
    # The pair i ≤ j gets the key i * n + j, so that sorting the keys brings equal pairs together.
    keys = np.minimum(*pairs.T) * n + np.maximum(*pairs.T)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    sums = values.take(order).sums(starts)
    return np.column_stack(np.divmod(keys[starts], max(n, 1))), sums


def diagonal_pairs(n: int) -> Integers:
    """Return the pairs (0, 0), (1, 1), ... of a matrix of order n."""
    return np.arange(n).repeat(2).reshape(-1, 2)


def sums_by_vertex(n: int, pairs: Integers, values: Whole) -> Whole:
    """Return the sum of the values at each vertex. A pair (v, v) counts twice."""
    sums = np.zeros(n, dtype=object)
    for ends in pairs.T:
        np.add.at(sums, ends, values)
    return sums


def _scaled(multiples: Whole, factor: Fraction) -> Whole:
    """Return the multiples times a factor, whose denominator must divide them all."""
    p, q = factor.as_integer_ratio()
    if q != 1:
        multiples = multiples // q
    return multiples if p == 1 else multiples * p
