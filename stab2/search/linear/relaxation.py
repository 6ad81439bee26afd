"""The LP of a node with its cuts, and the exact bound that its multipliers give.

For multipliers m ≥ 0 of the rows A x ≤ b, no solution is worth more than m · b plus the positive
entries of the *reduced gains* c - Aᵀm. Here the multipliers are rounded to integers, so that this
bound is exact.

HiGHS works to about seven digits, and gains can have many more. So the LP can be *refined*: the
large multipliers are set aside, and HiGHS gets what they leave of the gains, on a larger scale.
This is the iterative refinement of Gleixner, Steffy and Wolter.
"""

from fractions import Fraction
from math import gcd
from typing import Any, NamedTuple

import numpy as np

from stab2.graphs.multiples import Whole
from stab2.presolve.subproblem import Subproblem
from stab2.runtime.arrays import Flags, Floats
from stab2.runtime.deadline import Deadline
from stab2.search.linear.formulation import Formulation, Rows
from stab2.search.linear.inequalities import NO_INEQUALITIES, Inequalities
from stab2.search.linear.program import Iterate, LinearProgram
from stab2.search.linear.settings import LinearSettings

# The largest gain becomes this cost, since the tolerances of HiGHS are absolute.
_LARGEST_COST = 2**10
# A multiplier is rounded to this many bits after the point, in the terms of the costs.
_BITS_OF_MULTIPLIER = 40
# A gap below this cost may be due to the tolerances alone.
_UNRESOLVED_GAP = 2**-10
# After a refinement, the gap is about this cost.
_REFINED_GAP = 2**4
# A multiplier of this many times the gap is set aside, since no good solution leaves its row slack.
_LARGE_MULTIPLIER = 2**8
# Costs are cut off here. Such a variable stays at its bound anyway.
_MOST_COST = 2**20
# HiGHS takes a reduced cost below this for 0.
_NEGLIGIBLE_COST = 1e-7


class LinearDual(NamedTuple):
    """Inequalities with positive multipliers, and the bound that they prove."""

    bound: Fraction
    inequalities: Inequalities
    #: The multipliers are numerators over the denominator of their `LinearRelaxation`.
    multipliers: Whole


class LinearRelaxation:
    """Keeps the rows of the LP, and converts between its floats and the exact gains.

    Attributes
    ----------
    program : LinearProgram
    inequalities : Inequalities
        Those in the LP, in the order of its rows.
    """

    def __init__(
        self, subproblem: Subproblem, formulation: Formulation, settings: LinearSettings
    ) -> None:
        self._subproblem = subproblem
        self._formulation = formulation
        self._settings = settings
        # Exact gains and multipliers are kept as the numerators over this denominator.
        self._denominator = _LARGEST_COST * 2**_BITS_OF_MULTIPLIER
        self._gains = formulation.gains * self._denominator
        # The numerator of the gain that a cost of 1 stands for.
        power_above_gains = 2 ** formulation.largest_gain.bit_length()
        self._cost_unit = power_above_gains * self._denominator // _LARGEST_COST
        self.program = LinearProgram(self._as_costs(self._gains))
        self.inequalities = NO_INEQUALITIES
        # For each row: its multiplier that has been set aside, and for how long it has been idle.
        self._set_aside: Whole = np.zeros(0, dtype=object)
        self._idle_rounds = np.zeros(0, dtype=np.int64)

    def add(self, inequalities: Inequalities) -> None:
        """Add rows to the LP."""
        self.program.add_rows(self._formulation.rows(inequalities))
        self.inequalities += inequalities
        zeros = np.zeros(len(inequalities), dtype=np.int64)
        self._set_aside = np.append(self._set_aside, zeros.astype(object))
        self._idle_rounds = np.append(self._idle_rounds, zeros)

    def renew_cuts(self, iterate: Iterate, deadline: Deadline) -> bool:
        """Add the most violated cuts and drop idle ones, or return False if none is found."""
        x = iterate.x
        is_free = np.abs(iterate.reduced_costs) < _NEGLIGIBLE_COST
        found = self._formulation.separate(x, is_free, deadline)
        if not len(found):
            return False
        A, b = self._formulation.rows(found)
        distances = (A @ x - b) / np.sqrt(found.lengths)
        most_cuts = max(int(self._settings.cuts_per_variable * len(x)), 1)
        is_chosen = np.zeros(len(found), dtype=bool)
        is_chosen[np.argsort(-distances, kind="stable")[:most_cuts]] = True

        _, is_tight = self.program.basis()
        is_needed = is_tight | (self._set_aside > 0)
        self._idle_rounds = np.where(is_needed, 0, self._idle_rounds + 1)
        self._keep_rows(self._idle_rounds < self._settings.most_idle_rounds)
        self.add(found.where(is_chosen))
        return True

    def solve(self, deadline: Deadline) -> Iterate | None:
        """Go on with the simplex method until its next pause. Return None if it has failed."""
        settings = self._settings
        iterations = self.program.size // settings.size_per_iteration_of_pause
        return self.program.solve(max(iterations, settings.iterations_per_pause), deadline)

    def trivial_dual(self) -> LinearDual:
        """Return the bound without any inequality."""
        return self._proved_by(NO_INEQUALITIES, np.zeros(0, dtype=object))

    def greedy_dual(self) -> LinearDual:
        """Return a bound that needs no LP."""
        inequalities, relative_multipliers = self._formulation.greedy_dual()
        unit = self._formulation.largest_gain * self._denominator
        return self._proved_by(inequalities, _whole_multiples(relative_multipliers, unit))

    def dual(self, iterate: Iterate) -> LinearDual:
        """Return the exact bound of an iterate."""
        return self._proved_by(self.inequalities, self._exact_multipliers(iterate))

    def _proved_by(self, inequalities: Inequalities, multipliers: Whole) -> LinearDual:
        is_used = multipliers > 0
        used = inequalities.where(is_used)
        multipliers = multipliers[is_used]
        rows = self._formulation.rows(used)
        reduced_gains = self._reduced_gains(rows, multipliers)
        total = (multipliers * rows.b).sum() + reduced_gains[reduced_gains > 0].sum()
        return LinearDual(Fraction(total, self._denominator), used, multipliers)

    def leaf(self, dual: LinearDual) -> dict[str, Any]:
        """Return the record that proves a bound."""
        subproblem = self._subproblem
        # The common divisor of the multipliers moves into their scale, which shortens the numbers.
        divisor = gcd(self._denominator, *dual.multipliers)
        multiplier_of_one = self._denominator // divisor
        multipliers = (dual.multipliers // divisor).tolist()
        keys = self._formulation.leaf_keys(dual.inequalities, multipliers, multiplier_of_one)
        return keys | {
            "multiplier_scale": str(subproblem.unit / multiplier_of_one),
            "bound": str(subproblem.round_down(dual.bound) * subproblem.unit),
        }

    def as_gain(self, cost: float) -> Fraction:
        """Return what a difference in the LP's objective is worth."""
        return Fraction(cost) * self._cost_unit / self._denominator

    def is_beyond_resolution(self, gap: Fraction) -> bool:
        """Tell whether a gap is too small for the LP to show, at its present scale."""
        return gap < self.as_gain(_UNRESOLVED_GAP)

    def refine(self, iterate: Iterate, gap: Fraction) -> None:
        """Rescale the LP, so that it resolves a gap which `is_beyond_resolution`."""
        exact_gap = int(gap * self._denominator)
        multipliers = self._exact_multipliers(iterate)
        rows = self._formulation.rows(self.inequalities)
        is_large = multipliers > _LARGE_MULTIPLIER * exact_gap
        # The row of a large multiplier becomes an equation, so that HiGHS may also lower it.
        for row in np.flatnonzero(is_large ^ (self._set_aside > 0)).tolist():
            b = float(rows.b[row])
            self.program.set_row_range(row, b if is_large[row] else -np.inf, b)
        self._set_aside = np.where(is_large, multipliers, 0)
        self._cost_unit = 1 << (exact_gap // _REFINED_GAP).bit_length()
        self.program.set_costs(self._as_costs(self._reduced_gains(rows, self._set_aside)))

    def _keep_rows(self, is_kept: Flags) -> None:
        self.program.delete_rows(~is_kept)
        self.inequalities = self.inequalities.where(is_kept)
        self._set_aside = self._set_aside[is_kept]
        self._idle_rounds = self._idle_rounds[is_kept]

    def _as_costs(self, gains: Whole) -> Floats:
        limit = _MOST_COST * self._cost_unit
        return (np.clip(gains, -limit, limit) / self._cost_unit).astype(float)

    def _exact_multipliers(self, iterate: Iterate) -> Whole:
        found = _whole_multiples(iterate.multipliers, self._cost_unit)
        return np.maximum(self._set_aside + found, 0)

    def _reduced_gains(self, rows: Rows, multipliers: Whole) -> Whole:
        reduced = self._gains.copy()
        entries = rows.A.tocoo()
        np.subtract.at(reduced, entries.col, multipliers[entries.row] * entries.data)
        return reduced


def _whole_multiples(values: Floats, unit: int) -> Whole:
    """Return the values times a unit of any size, rounded to integers."""
    rounded = np.rint(np.ldexp(values, _BITS_OF_MULTIPLIER))
    whole = np.array(list(map(int, rounded.tolist())), dtype=object)
    return whole * unit >> _BITS_OF_MULTIPLIER
