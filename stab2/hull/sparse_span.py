"""A basis of the rows of a large, sparse matrix of zeros and ones, and its kernel, exactly.

A vector of the kernel is called an *equation*, since it is one that every row satisfies. The work
has two stages, as in structured Gaussian elimination.

1. *Peeling* visits one column after another. A row is *completed* once all its columns are visited.
   The next column is one that a row with the fewest unvisited columns lacks, which keeps the
   elimination sparse. After each column, a few of the rows that it has completed are eliminated.
   The equations of those rows are nearly always the equations of all rows.
2. *Testing* multiplies every row with these equations. Rows that violate them join the basis, by a
   dense elimination.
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
    """How many rows each stage takes, and when the work is given up."""

    #: Peeling goes on to the next column after this many rows in succession were of no use.
    failures_per_column: int = 5
    #: One test multiplies this many rows with the equations, which keeps the product small.
    rows_per_test: int = 2**14
    #: One elimination takes at most this many violating rows, since it is dense.
    rows_per_elimination: int = 256
    #: The most operations on single coefficients. This many take about half a minute.
    max_operations: int = 2 * 10**8


_DEFAULT_SETTINGS = SpanSettings()


class Span(NamedTuple):
    """Bases of a matrix's rows and of its kernel, whose lengths add up to the matrix's width."""

    #: The indices of independent rows that span all rows, in the order of their elimination.
    basis: list[int]
    #: A basis of the kernel, in coprime integers. Each has a column that no other has.
    equations: list[SparseVector]


def row_span(matrix: sparse.csr_array, settings: SpanSettings = _DEFAULT_SETTINGS) -> Span:
    """Return a basis of the rows of a 0/1 matrix, preferring early ones, and of its kernel.

    Examples
    --------
    >>> row_span(sparse.csr_array([[1, 1, 0], [0, 0, 1], [1, 1, 1]]))
    Span(basis=[1, 0], equations=[{0: -1, 1: 1}])
    """
    arithmetic = _SparseArithmetic(settings.max_operations)
    basis, equations = _peeled(matrix, arithmetic, settings)

    # Rows that are close in the list tend to violate the same equations, so they are shuffled.
    untested = np.random.default_rng(0).permutation(matrix.shape[0])
    while len(untested) and equations:
        test = _ViolationTest(equations, width=matrix.shape[1])
        violating = untested[:0]
        while len(untested) and not len(violating):
            tested, untested = np.split(untested, [settings.rows_per_test])
            violating = tested[test.violating_rows(matrix[tested])]
        if len(violating):
            # Rows that have passed need no second test, since the kernel only shrinks.
            taken, left_over = np.split(violating, [settings.rows_per_elimination])
            taken = np.sort(taken)
            independent, equations = _eliminated(matrix[taken], equations, arithmetic)
            basis += taken[independent].tolist()
            untested = np.append(untested, left_over)
    return Span(basis, equations)


class _SparseArithmetic:
    """Adds sparse vectors, and gives up when that has taken too many operations."""

    def __init__(self, max_operations: int) -> None:
        self._operations_left = max_operations

    def combination(self, summands: Iterable[tuple[int, SparseVector]]) -> SparseVector:
        """Return the sum of the vectors, each times its factor."""
        total: SparseVector = defaultdict(int)
        operations = 0
        for factor, vector in summands:
            operations += len(vector)
            for position, entry in vector.items():
                total[position] += factor * entry
        self.spend(operations)
        return {position: entry for position, entry in total.items() if entry}

    def spend(self, operations: int) -> None:
        self._operations_left -= operations
        if self._operations_left < 0:
            raise TooLargeError("the exact elimination is too dense")


class _GeneralEquation:
    """The general equation that some rows satisfy, which grows row by row.

    The coefficient of each column is an integer combination of those of the *parameters*. At first
    every column is a parameter, and each independent row does away with one.
    """

    def __init__(self, matrix: sparse.csr_array, arithmetic: _SparseArithmetic) -> None:
        self._matrix = matrix
        self._arithmetic = arithmetic
        self._combinations = [{column: 1} for column in range(matrix.shape[1])]
        # For each parameter, the columns whose combinations have it.
        self._columns_with = {column: {column} for column in range(matrix.shape[1])}
        self.basis: list[int] = []

    def add(self, row: int) -> bool:
        """Add a row if it is independent and needs no division. Tell whether it was added."""
        columns = _columns_of(self._matrix, row)
        value = self._arithmetic.combination((1, self._combinations[column]) for column in columns)
        units = [parameter for parameter, factor in value.items() if abs(factor) == 1]
        if not units:
            return False
        # The value has to be 0, so any multiple of it may be subtracted from a combination.
        pivot = min(units, key=lambda parameter: len(self._columns_with[parameter]))
        affected = list(self._columns_with[pivot])
        self._arithmetic.spend(len(affected) * len(value))
        for column in affected:
            combination = self._combinations[column]
            multiple = combination[pivot] * value[pivot]
            for parameter, factor in value.items():
                difference = combination.get(parameter, 0) - multiple * factor
                if difference:
                    combination[parameter] = difference
                    self._columns_with[parameter].add(column)
                else:
                    del combination[parameter]
                    self._columns_with[parameter].remove(column)
        del self._columns_with[pivot]
        self.basis.append(row)
        return True

    def equations(self) -> list[SparseVector]:
        """Return for each parameter the equation in which it is 1, and the others are 0."""
        return list(_transposed(enumerate(self._combinations)).values())


def _peeled(
    matrix: sparse.csr_array, arithmetic: _SparseArithmetic, settings: SpanSettings
) -> Span:
    """Return the rows that peeling uses, and a basis of the equations that these rows satisfy."""
    general = _GeneralEquation(matrix, arithmetic)
    for rows in _completed_rows(matrix):
        failures = 0
        for row in _spread_out(rows):
            failures = 0 if general.add(row) else failures + 1
            if failures == settings.failures_per_column:
                break
    return Span(general.basis, general.equations())


def _completed_rows(matrix: sparse.csr_array) -> Iterator[Integers]:
    """Visit one column after another, and yield the rows in which it is the last to be visited."""
    by_column = matrix.tocsc()
    is_visited = np.zeros(matrix.shape[1], dtype=bool)
    # For each row, the number of its columns that are not visited yet.
    remaining = np.diff(matrix.indptr)
    remaining = remaining.astype(np.min_scalar_type(remaining.max(initial=0)))
    # Groups of rows that had only one unvisited column left. The oldest group is taken first, which
    # keeps the coefficients small.
    waiting = deque([np.flatnonzero(remaining == 1)])
    while (row := _next_row(waiting, remaining)) is not None:
        for column in _columns_of(matrix, row):
            if not is_visited[column]:
                is_visited[column] = True
                rows = _rows_of(by_column, column)
                counts = remaining[rows] - 1
                remaining[rows] = counts
                waiting.append(rows[counts == 1])
                yield rows[counts == 0]


def _next_row(waiting: deque[Integers], remaining: Integers) -> int | None:
    """Return a row with the least positive count of ``remaining`` columns, if there is one."""
    while waiting:
        rows = waiting.popleft()
        rows = rows[remaining[rows] > 0]
        if len(rows):
            waiting.appendleft(rows[1:])
            return int(rows[0])
    rows = np.flatnonzero(remaining)
    return int(rows[remaining[rows].argmin()]) if len(rows) else None


def _spread_out(rows: Integers) -> Iterator[int]:
    """Yield the first row, and then the others in long strides, since neighbours are alike."""
    # The stride is near the golden section, and has to be coprime to the length to reach every row.
    stride = len(rows) * 5 // 8
    while gcd(stride, len(rows)) > 1:
        stride += 1
    for step in range(len(rows)):
        yield int(rows[step * stride % len(rows)])


class _ViolationTest:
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


def _eliminated(
    rows: sparse.csr_array, equations: list[SparseVector], arithmetic: _SparseArithmetic
) -> Span:
    """Return a basis of the combinations of the equations that the rows satisfy.

    The rows that are returned with it are enough to rule out all other combinations.
    """
    by_column = _transposed(enumerate(equations))
    values = [
        arithmetic.combination((1, by_column.get(column, {})) for column in _columns_of(rows, row))
        for row in range(rows.shape[0])
    ]
    # The short equations come first, and so are the ones that get added to the others.
    violated = sorted(set().union(*values), key=lambda index: (len(equations[index]), index))
    arithmetic.spend(len(values) * len(violated))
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
            updated[index] = _coprime(arithmetic.combination(summands))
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
