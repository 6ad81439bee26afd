"""A basis of the rows of a large, sparse matrix of zeros and ones, and its kernel, exactly.

A vector of the kernel is called an *equation*, since it is one that every row satisfies. The work
has two stages, as in structured Gaussian elimination.

1. *Peeling.* If only one column of a row has an unknown coefficient, that row determines it. Such
   rows are independent. Where there is no such row, a column becomes a free *parameter*. This gives
   one equation for each parameter, and if there are many rows then the parameters are few.
2. *Testing.* Rows that violate these equations join the basis, and the equations are combined so
   that those rows satisfy them. This goes on until every row has been tested.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from math import gcd
from typing import NamedTuple

import numpy as np
from flint import fmpz
from scipy import sparse

from stab2.errors import TooLargeError
from stab2.hull import integers
from stab2.runtime.arrays import Integers

#: The nonzero entries of a vector, by their positions.
SparseVector = dict[int, int]

# A sum of residues modulo a number below this fits in 64 bits, for a row of up to 2^17 ones.
_LARGEST_MODULUS = 2**45


@dataclass(frozen=True)
class SpanSettings:
    """How the rows are tested, and when the work is given up."""

    #: One test multiplies this many rows with the equations, which keeps the product small.
    rows_per_test: int = 2**14
    #: One elimination takes at most this many violating rows, since it is dense.
    rows_per_elimination: int = 256
    #: The most operations on single coefficients. This many take about half a minute.
    max_operations: int = 2 * 10**8


_DEFAULT_SETTINGS = SpanSettings()


class Span(NamedTuple):
    """The two lists together are as long as the matrix is wide."""

    #: The indices of independent rows that span all rows. No row has a new column after one that
    #: has none, so they are quick to eliminate in this order.
    basis: list[int]
    #: A basis of the kernel, in coprime integers. Each has a column that no other has.
    equations: list[SparseVector]


def row_span(matrix: sparse.csr_array, settings: SpanSettings = _DEFAULT_SETTINGS) -> Span:
    """Return a basis of the rows of a 0/1 matrix, preferring early ones, and of its kernel.

    Examples
    --------
    >>> row_span(sparse.csr_array([[1, 1, 0], [0, 0, 1], [1, 1, 1]]))
    Span(basis=[1, 0], equations=[{0: 1, 1: -1}])
    """
    algebra = _Algebra(settings.max_operations)
    basis, equations = _peeled(matrix, algebra)

    # Rows that are close in the list tend to violate the same equations, so they are shuffled.
    untested = np.random.default_rng(0).permutation(matrix.shape[0])
    while len(untested) and equations:
        test = _Test(equations, width=matrix.shape[1])
        violating = untested[:0]
        while len(untested) and not len(violating):
            tested, untested = np.split(untested, [settings.rows_per_test])
            violating = tested[test.violating_rows(matrix[tested])]
        if len(violating):
            # Rows that have passed need no second test, since the kernel only shrinks.
            taken, left_over = np.split(violating, [settings.rows_per_elimination])
            taken = np.sort(taken)
            independent, equations = _eliminated(matrix[taken], equations, algebra)
            basis += taken[independent].tolist()
            untested = np.append(untested, left_over)
    return Span(basis, equations)


class _Algebra:
    """Adds sparse vectors, and gives up when that has taken too many operations."""

    def __init__(self, max_operations: int) -> None:
        self._operations_left = max_operations

    def combination(self, summands: Iterable[tuple[int, SparseVector]]) -> SparseVector:
        """Return the sum of the vectors, each times its factor."""
        total: SparseVector = defaultdict(int)
        for factor, vector in summands:
            self.spend(len(vector))
            for position, entry in vector.items():
                total[position] += factor * entry
        return {position: entry for position, entry in total.items() if entry}

    def spend(self, operations: int) -> None:
        self._operations_left -= operations
        if self._operations_left < 0:
            raise TooLargeError("the exact elimination is too dense")


def _peeled(matrix: sparse.csr_array, algebra: _Algebra) -> Span:
    """Return the rows that peeling uses, and a basis of the equations that these rows satisfy."""
    basis = []
    # The coefficient of each column, as a combination of the parameters.
    coefficients = {column: {column: 1} for column in range(matrix.shape[1])}
    for row, column in _peeling_steps(matrix):
        others = [other for other in _columns_of(matrix, row) if other != column]
        coefficients[column] = algebra.combination((-1, coefficients[other]) for other in others)
        basis.append(row)
    return Span(basis, list(_transposed(coefficients.items()).values()))


def _peeling_steps(matrix: sparse.csr_array) -> Iterator[tuple[int, int]]:
    """Yield rows, each with a column that no earlier one has. All other columns are parameters."""
    by_column = matrix.tocsc()
    unknown_counts = np.diff(matrix.indptr)
    # If a row has one unknown column left, this sum is that column.
    unknown_sums = np.zeros(matrix.shape[0], dtype=np.int64)
    for column in np.flatnonzero(np.diff(by_column.indptr)).tolist():
        unknown_sums[_rows_of(by_column, column)] += column
    is_known = np.zeros(matrix.shape[1], dtype=bool)
    # The rows with one unknown column wait here. Taking the oldest keeps the coefficients small.
    waiting = deque(np.flatnonzero(unknown_counts == 1).tolist())
    has_waiting_row = np.zeros(matrix.shape[1], dtype=bool)

    def make_known(column: int) -> None:
        is_known[column] = True
        rows = _rows_of(by_column, column)
        unknown_counts[rows] -= 1
        unknown_sums[rows] -= column
        ready = rows[unknown_counts[rows] == 1]
        ready = ready[~has_waiting_row[unknown_sums[ready]]]
        columns, first_rows = np.unique(unknown_sums[ready], return_index=True)
        has_waiting_row[columns] = True
        waiting.extend(ready[first_rows].tolist())

    while True:
        while waiting:
            row = waiting.popleft()
            if unknown_counts[row] == 1:
                column = int(unknown_sums[row])
                yield row, column
                make_known(column)
        open_rows = np.flatnonzero(unknown_counts)
        if not len(open_rows):
            return
        # The row with the fewest unknown columns needs the fewest new parameters.
        row = int(open_rows[unknown_counts[open_rows].argmin()])
        unknown = [column for column in _columns_of(matrix, row) if not is_known[column]]
        for column in unknown[:-1]:
            make_known(column)


class _Test:
    """Finds the rows that violate some equations.

    scipy computes in 64 bits. So long coefficients are reduced modulo several primes, whose product
    exceeds every value that an equation can have at a row.
    """

    def __init__(self, equations: list[SparseVector], width: int) -> None:
        entries = np.array(list(chain.from_iterable(map(dict.values, equations))), dtype=object)
        columns = np.fromiter(chain.from_iterable(equations), np.int64, count=len(entries))
        owners = np.repeat(np.arange(len(equations)), list(map(len, equations)))
        largest_value = integers.largest(entries) * max(map(len, equations))
        self._residues = {}
        for prime in _primes_with_product_above(largest_value):
            # Small negative entries stay small, so that most sums cancel and need no storage.
            residues = ((entries + prime // 2) % prime - prime // 2).astype(np.int64)
            shape = (width, len(equations))
            self._residues[prime] = sparse.csr_array((residues, (columns, owners)), shape=shape)

    def violating_rows(self, rows: sparse.csr_array) -> Integers:
        """Return the indices of those of the rows that violate an equation."""
        is_violating = np.zeros(rows.shape[0], dtype=bool)
        for prime, residues in self._residues.items():
            satisfying = np.flatnonzero(~is_violating)
            values = (rows[satisfying] @ residues).tocoo()
            is_violating[satisfying[values.row[values.data % prime != 0]]] = True
        return np.flatnonzero(is_violating)


def _primes_with_product_above(bound: int) -> Iterator[int]:
    product = 1
    candidate = _LARGEST_MODULUS
    while product <= bound:
        candidate -= 1
        if fmpz(candidate).is_prime():
            product *= candidate
            yield candidate


def _eliminated(rows: sparse.csr_array, equations: list[SparseVector], algebra: _Algebra) -> Span:
    """Return a basis of the combinations of the equations that the rows satisfy.

    The rows that are returned with it are enough to rule out all other combinations.
    """
    by_column = _transposed(enumerate(equations))
    values = [
        algebra.combination((1, by_column.get(column, {})) for column in _columns_of(rows, row))
        for row in range(rows.shape[0])
    ]
    # The short equations come first, and so are the ones that get added to the others.
    violated = sorted(set().union(*values), key=lambda index: (len(equations[index]), index))
    algebra.spend(len(values) * len(violated))
    dense = np.array([[row.get(index, 0) for index in violated] for row in values], dtype=object)
    independent = integers.early_basis(dense)
    reduced, denominator, pivots = integers.scaled_echelon(dense[independent])

    updated = dict(enumerate(equations))
    pivot_equations = [updated.pop(violated[pivot]) for pivot in pivots]
    for index, factors in zip(violated, reduced.T.tolist(), strict=True):
        if index in updated:
            divisor = gcd(denominator, *factors)
            summands = [(denominator // divisor, updated[index])]
            pairs = zip(factors, pivot_equations, strict=True)
            summands += [(-factor // divisor, equation) for factor, equation in pairs if factor]
            updated[index] = _coprime(algebra.combination(summands))
    return Span(independent, list(updated.values()))


def _transposed(vectors: Iterable[tuple[int, SparseVector]]) -> dict[int, SparseVector]:
    transposed: dict[int, SparseVector] = defaultdict(dict)
    for index, vector in vectors:
        for position, entry in vector.items():
            transposed[position][index] = entry
    return transposed


def _coprime(vector: SparseVector) -> SparseVector:
    divisor = gcd(*vector.values())
    return {position: entry // divisor for position, entry in vector.items()}


def _columns_of(matrix: sparse.csr_array, row: int) -> list[int]:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]].tolist()


def _rows_of(matrix: sparse.csc_array, column: int) -> Integers:
    return matrix.indices[matrix.indptr[column] : matrix.indptr[column + 1]]
