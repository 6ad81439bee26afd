"""The linear program in HiGHS. Each solve starts from the basis that the one before has left."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import highspy
import numpy as np

from stab2.runtime.arrays import Flags, Floats
from stab2.runtime.deadline import Deadline
from stab2.search.linear.formulation import Rows
from stab2.search.linear.warm_start import Basis

_STATUS = highspy.HighsModelStatus
_AT_ZERO = highspy.HighsBasisStatus.kLower
_AT_UPPER_BOUND = highspy.HighsBasisStatus.kUpper
_BASIC = highspy.HighsBasisStatus.kBasic
# After new rows, the weights for pricing by steepest edges take quadratic time, during which HiGHS
# ignores its time limit. So beyond this size it prices by Devex.
_MOST_SIZE_FOR_STEEPEST_EDGE = 40_000
_DEVEX = 1


class Iterate(NamedTuple):
    """Where the dual simplex method stands. Its multipliers give a bound even before the end."""

    x: Floats
    multipliers: Floats
    reduced_costs: Floats
    is_optimal: bool


class LinearProgram:
    """The maximum of costs · x over the x in [0, 1] that satisfy some rows.

    Attributes
    ----------
    work : int
        The iterations so far, each counted with the number of rows and columns at its time.
    """

    def __init__(self, costs: Floats) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        # Presolve would throw the basis away.
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("solver", "simplex")
        # The first run in a thread fixes the number of HiGHS' workers for all later runs there. So
        # these runs get a thread of their own, which leaves the user free to choose another number.
        self._highs.setOptionValue("threads", 1)
        self._thread = ThreadPoolExecutor(1)
        self._columns = np.arange(len(costs), dtype=np.int32)
        self._highs.addVars(len(costs), np.zeros(len(costs)), np.ones(len(costs)))
        self.set_costs(costs)
        self.work = 0

    @property
    def size(self) -> int:
        """The number of rows and columns."""
        return self._highs.getNumRow() + len(self._columns)

    def set_costs(self, costs: Floats) -> None:
        """Replace the objective. HiGHS minimises, so it gets the negative."""
        self._highs.changeColsCost(len(costs), self._columns, -costs)

    def add_rows(self, rows: Rows) -> None:
        """Add constraints after the present ones."""
        A, b = rows
        no_lower_bounds = np.full(len(b), -np.inf)
        self._highs.addRows(
            len(b), no_lower_bounds, b.astype(float), A.nnz, A.indptr[:-1], A.indices, A.data
        )

    def delete_rows(self, is_deleted: Flags) -> None:
        """Remove some constraints. The basis survives that if they are slack."""
        numbers = np.flatnonzero(is_deleted).astype(np.int32)
        self._highs.deleteRows(len(numbers), numbers)

    def set_row_range(self, row: int, lower: float, upper: float) -> None:
        """Let the left side of a constraint range between two values."""
        self._highs.changeRowBounds(row, lower, upper)

    def basis(self) -> tuple[Basis, Flags]:
        """Return the state of the variables, and which rows the basis keeps tight."""
        stored = self._highs.getBasis()
        states = np.array(list(map(int, stored.col_status)))
        row_states = np.array(list(map(int, stored.row_status)))
        basis = Basis(is_basic=states == int(_BASIC), is_one=states == int(_AT_UPPER_BOUND))
        return basis, row_states != int(_BASIC)

    def start_from(self, basis: Basis) -> None:
        """Begin with all rows tight and the variables in these states, as far as possible."""
        guess = highspy.HighsBasis()
        states = [_AT_UPPER_BOUND if is_one else _AT_ZERO for is_one in basis.is_one.tolist()]
        for variable in np.flatnonzero(basis.is_basic).tolist():
            states[variable] = _BASIC
        guess.col_status = states
        guess.row_status = [_AT_UPPER_BOUND] * self._highs.getNumRow()
        # HiGHS repairs an "alien" basis that is singular, or has the wrong size.
        guess.alien = True
        self._highs.setBasis(guess)

    def solve(self, iterations: int, deadline: Deadline) -> Iterate | None:
        """Go on for up to so many iterations. Return None if HiGHS has failed."""
        status = self._run(iterations, deadline)
        solution = self._highs.getSolution()
        is_usable = status in (_STATUS.kOptimal, _STATUS.kIterationLimit, _STATUS.kTimeLimit)
        if not is_usable or not solution.dual_valid:
            return None
        return Iterate(
            x=np.clip(solution.col_value, 0, 1),
            multipliers=-np.array(solution.row_dual),
            reduced_costs=-np.array(solution.col_dual),
            is_optimal=status == _STATUS.kOptimal,
        )

    def losses_by_fixing(self, variables: list[int], iterations: int, deadline: Deadline) -> Floats:
        """Return for each variable by how much the optimum falls at least, if it is 0 and if 1."""
        highs = self._highs
        optimal_basis = highs.getBasis()
        optimum = highs.getObjectiveValue()
        losses = np.zeros((len(variables), 2))
        for place, variable in enumerate(variables):
            for value in (0, 1):
                highs.changeColBounds(variable, value, value)
                self._run(iterations, deadline)
                losses[place, value] = highs.getObjectiveValue() - optimum
                highs.changeColBounds(variable, 0, 1)
                highs.setBasis(optimal_basis)
        return losses

    def _run(self, iterations: int, deadline: Deadline) -> highspy.HighsModelStatus:
        highs = self._highs
        if self.size > _MOST_SIZE_FOR_STEEPEST_EDGE:
            highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        highs.setOptionValue("simplex_iteration_limit", iterations)
        # The time limit of HiGHS is for all of its runs together.
        highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline.remaining(), 0.0))
        try:
            self._thread.submit(highs.run).result()
        except KeyboardInterrupt:
            # This ends the run in the other thread, for which Python would wait at its exit.
            highs.setOptionValue("time_limit", 0.0)
            raise
        self.work += max(highs.getInfo().simplex_iteration_count, 1) * self.size
        return highs.getModelStatus()
