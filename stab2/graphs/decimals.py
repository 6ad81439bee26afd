"""Noticing weights that were short decimals or simple fractions before floating point rounded them.

All weights are taken exactly. As floats, 0.1 + 0.2 and 0.3 differ by about 3e-17, so solutions that
were meant to tie differ by less than any bound can tell, and a proof has to visit each of them.

The *intended* weights are sought as the multiples of 1 / q, for the least q that fits all of them.
Nothing here changes a weight: it only leads to a warning.
"""

from fractions import Fraction
from math import floor, log10

import numpy as np

from stab2.errors import warn_caller
from stab2.graphs.problem import Problem
from stab2.graphs.terms import Terms
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.figures import counted

# The relative error of a weight in double precision. It allows for long sums, and for files that
# have only 13 digits.
_DOUBLE_ERROR = 1e-12
# The same in single precision, where it is about ten roundings.
_SINGLE_ERROR = 1e-6
# Floats of single precision have 24 bits, and their exact sums hardly more than this.
_MOST_SINGLE_BITS = 40
# Programs write floats of single precision with at most this many digits.
_MOST_SINGLE_DIGITS = 9
# The relative error of writing a float with 16 digits, and of reading it again.
_WRITING_ERROR = 1e-15
# A sum that cancels keeps the errors of its summands. These are taken to be at most this large, so
# that small weights beside a huge penalty do not pass for errors.
_LARGEST_SUMMAND = 100
# A difference below this fraction of the step is too small to come from floating point.
_LEAST_ERROR = 1e-20

# The denominators that are tried, in ascending order: small integers times powers of ten.
_DENOMINATORS = np.unique(np.outer(np.arange(1, 1001), 10 ** np.arange(4)))
# The solver can make use of a step only if the largest weight is at most so many steps.
_MOST_STEPS = 10**6
# The same for short decimals. With finer steps, their last digit alone would make them fit.
_MOST_WRITTEN_STEPS = 10**4
# The chance, at most, that random weights fit as well as the given ones.
_LARGEST_CHANCE = 1e-3
# When a denominator does not fit, so many of its misfits are used to rule out other denominators.
_MISFITS_AT_A_TIME = 10

# The gap that is advised, as a fraction of the step. It stays below the step after it is rounded.
_ADVISED_GAP = Fraction(9, 10)
# The solver's accuracy can reach a gap that is this fraction of all weights together.
_LEAST_USEFUL_GAP = 1e-9


def warn_of_rounded_weights(problem: Problem, gap: Fraction = Fraction(0)) -> None:
    """Warn if rounding errors in the weights hinder a proof of the optimum, and name the remedy.

    ``gap`` is what the user allows between the two bounds. One that is large enough is a remedy.
    """
    gains = problem.attainable_gains
    if problem.traits.is_linear:
        gains = gains.where(gains.multiples > 0)  # No optimal stable set needs the others.
    step = intended_step(gains)
    if step is None:
        return
    total_size = float(np.abs(gains.floats()).sum())
    is_gap_a_remedy = gap >= step / 2 or gap >= _LEAST_USEFUL_GAP * total_size
    if not is_gap_a_remedy:
        warn_caller(_advice(problem, step))


def intended_step(terms: Terms) -> Fraction | None:
    """Return the number of which all terms were multiples, if rounding has spoilt that.

    Examples
    --------
    >>> from stab2 import Qubo
    >>> intended_step(Qubo([[0.2, 0.6], [0, -1]]).terms)
    Fraction(1, 5)
    >>> intended_step(Qubo([[0.1, -0.1], [0, 0.2]]).terms) is None
    True
    """
    exact_step = terms.common_divisor()
    if exact_step.denominator == 1:
        return None
    weights = terms.floats()
    largest = np.abs(weights).max()
    if exact_step * _MOST_STEPS >= largest:
        return None  # The solver can tell the values apart as they are.
    # Small weights are first multiplied by a power of ten, which is part of the denominator.
    power_of_ten = 10 ** max(-floor(log10(largest)), 0)
    scaled = weights * float(power_of_ten)
    denominator = _fitting_denominator(scaled, _are_single_precision(weights), _MOST_STEPS)
    have_few_digits = denominator is None and _are_short_decimals(weights)
    if have_few_digits:
        denominator = _fitting_denominator(scaled, is_single=True, most_steps=_MOST_WRITTEN_STEPS)
    if denominator is None:
        return None
    numerators = np.rint(scaled * denominator).astype(np.int64)
    unit = Fraction(1, denominator * power_of_ten)
    largest_error, inexact_terms = _errors(terms, numerators, unit)
    # A single short decimal, such as 1.0000001, is probably meant as it is written.
    if largest_error < _LEAST_ERROR or (have_few_digits and inexact_terms == 1):
        return None
    return int(np.gcd.reduce(numerators)) * unit


def _are_single_precision(weights: Floats) -> bool:
    """Tell whether all weights have few bits, at least before they were written as decimals."""
    mantissas, _ = np.frexp(weights)
    bits = np.ldexp(mantissas, _MOST_SINGLE_BITS)
    return bool(np.allclose(bits, np.rint(bits), rtol=_WRITING_ERROR, atol=0))


def _are_short_decimals(weights: Floats) -> bool:
    """Tell whether all weights have few digits, as those in a file of single precision do."""
    sizes = np.abs(weights[weights != 0])
    with np.errstate(all="ignore"):  # A weight near the end of the floats' range just fails.
        digits = sizes / 10 ** (np.floor(np.log10(sizes)) + 1 - _MOST_SINGLE_DIGITS)
        return bool(np.allclose(digits, np.rint(digits), rtol=_WRITING_ERROR, atol=0))


def _fitting_denominator(weights: Floats, is_single: bool, most_steps: int) -> int | None:
    """Return the least q for which the weights are near multiples of 1 / q, and not by chance."""
    sizes = np.unique(np.abs(weights))
    largest = sizes[-1]
    relative_error = _SINGLE_ERROR if is_single else _DOUBLE_ERROR
    errors = relative_error * np.maximum(sizes, min(largest, _LARGEST_SUMMAND))
    candidates = _DENOMINATORS[_DENOMINATORS * largest <= most_steps]
    while len(candidates):
        misfits = np.flatnonzero(~_fits(sizes, errors, candidates[0]))
        if not len(misfits):
            denominator = int(candidates[0])
            is_evident = _chance_to_fit(sizes, errors, denominator) < _LARGEST_CHANCE
            return denominator if is_evident else None
        # A few misfits rule out nearly all wrong candidates, so this loop has few passes.
        for k in misfits[-_MISFITS_AT_A_TIME:]:
            candidates = candidates[_fits(sizes[k], errors[k], candidates)]
    return None


def _fits(sizes: Floats, errors: Floats, denominators: Integers) -> Flags:
    """Tell whether each size is within its error of a fraction with that denominator."""
    numerators = sizes * denominators
    return np.abs(numerators - np.rint(numerators)) <= errors * denominators


def _chance_to_fit(sizes: Floats, errors: Floats, denominator: int) -> float:
    """Estimate the chance that as many random numbers fit this denominator or a smaller one."""
    numerators, first_places = np.unique(np.rint(sizes * denominator), return_index=True)
    chances = np.minimum(2 * errors[first_places] * denominator, 1)
    return denominator * float(chances[numerators > 0].prod())


def _errors(terms: Terms, numerators: Integers, unit: Fraction) -> tuple[Fraction, int]:
    """Return the most units by which a term differs from its numerator, and how many terms do."""
    p, q = (terms.unit / unit).as_integer_ratio()
    differences = terms.multiples * p - numerators.astype(object) * q
    largest = Fraction(max(differences.max(), -differences.min()), q)
    return largest, int(np.count_nonzero(differences))


def _advice(problem: Problem, step: Fraction) -> str:
    """Return the warning for a problem whose terms were meant to be multiples of ``step``."""
    # The user's own numbers can be finer than the terms. A term is four times a coupling of spins,
    # and the sum of two entries of a matrix.
    if problem.traits.has_spins:
        denominator = (step / 4).denominator
    elif problem.traits.is_given_as_matrix:
        denominator = (step / 2).denominator
    else:
        denominator = step.denominator
    decimals = _decimals_needed(denominator)
    if decimals is None:
        origin = "fractions"
        remedy = f"multiply them by {denominator} and round them to integers"
    elif decimals == 0:
        origin = "integers"
        remedy = "round them to integers"
    else:
        origin = "decimals"
        remedy = (
            f"round them to {counted(decimals, 'decimal')} (in Python as Decimal or Fraction), or "
            "scale them to integers"
        )
    gap = f"{float(_ADVISED_GAP * step):.2g}"
    return (
        f"the weights look like {origin} with rounding errors, and since they are taken exactly, "
        f"proving the optimum may take very long: {remedy}, or solve with gap={gap} (--gap {gap})"
    )


def _decimals_needed(denominator: int) -> int | None:
    """Return the decimals of a fraction with this denominator, or None if they never end."""
    for decimals in range(denominator.bit_length()):
        if 10**decimals % denominator == 0:
            return decimals
    return None
