"""The statements about optimal values, checked in floating point on small `random_graphs`.

Each comparison is written so that a value of NaN fails it.
"""

from itertools import pairwise

from stab2.runtime.figures import counted
from stab2.theory.outcome import Effort, Evidence
from stab2.theory.random_graphs import (
    DEFAULT_SETTINGS,
    Case,
    Family,
    NumericalSettings,
    hierarchy_value,
    random_cases,
)


def top_level_is_alpha(
    hierarchy: str, effort: Effort, settings: NumericalSettings = DEFAULT_SETTINGS
) -> Evidence:
    """Check Lemma 1 or 4: the constraint X ∈ STAB²(G) brings the value down to α."""
    cases = random_cases(effort, settings)
    for case in cases:
        value = hierarchy_value(case, hierarchy, case.level(case.n))
        if not abs(value - case.alpha) <= settings.tolerance:
            raise case.refuted(f"the value is {value:.6f}, but α = {case.alpha}")
    return Evidence(_coverage(cases, settings))


def levels_descend(
    hierarchy: str, effort: Effort, settings: NumericalSettings = DEFAULT_SETTINGS
) -> Evidence:
    """Check Lemma 2, Lemma 5 or Corollary 2: ϑ = z_0 = z_1 ≥ … ≥ z_n = α."""
    # ϑ comes from the SDP that this hierarchy does not start from.
    other_hierarchy = "cesh" if hierarchy == "esh" else "esh"
    cases = random_cases(effort, settings)
    for case in cases:
        z = [hierarchy_value(case, hierarchy, level) for level in case.levels()]
        theta = hierarchy_value(case, other_hierarchy, ())
        violations = [abs(z[0] - theta), abs(z[1] - theta), abs(z[-1] - case.alpha)]
        violations += [later - earlier for earlier, later in pairwise(z)]
        if not all(violation <= settings.tolerance for violation in violations):
            levels = ", ".join(f"{value:.6f}" for value in z)
            raise case.refuted(f"ϑ = {theta:.6f} and α = {case.alpha}, but the levels are {levels}")
    return Evidence(_coverage(cases, settings))


def theorem1(effort: Effort, settings: NumericalSettings = DEFAULT_SETTINGS) -> Evidence:
    """Check z_J^E ≤ z_J^C for random J."""
    cases = random_cases(effort, settings)
    trials = _with_random_families(cases)
    strict = _check_esh_is_stronger(trials, settings.tolerance)
    return Evidence(f"{_coverage(cases, settings)}; {len(trials)} families J, {strict} strict")


def corollary1(effort: Effort, settings: NumericalSettings = DEFAULT_SETTINGS) -> Evidence:
    """Check z_k^E ≤ z_k^C for every k."""
    cases = random_cases(effort, settings)
    trials = _with_each_level(cases)
    strict = _check_esh_is_stronger(trials, settings.tolerance)
    return Evidence(f"{_coverage(cases, settings)}; {len(trials)} levels, {strict} strict")


def theorem2(effort: Effort, settings: NumericalSettings = DEFAULT_SETTINGS) -> Evidence:
    """Check z_J^S = z_J^C for random J and for every level."""
    cases = random_cases(effort, settings)
    trials = _with_random_families(cases) + _with_each_level(cases)
    for case, J in trials:
        sesh = hierarchy_value(case, "sesh", J)
        cesh = hierarchy_value(case, "cesh", J)
        if not abs(sesh - cesh) <= settings.tolerance:
            raise case.refuted(f"J = {list(J)} gives SESH {sesh:.6f} and CESH {cesh:.6f}")
    return Evidence(f"{_coverage(cases, settings)}; {len(trials)} families J")


def _check_esh_is_stronger(trials: list[tuple[Case, Family]], tolerance: float) -> int:
    """Check α ≤ z_J^E ≤ z_J^C in each trial, and return how often the second is strict."""
    strict = 0
    for case, J in trials:
        esh = hierarchy_value(case, "esh", J)
        cesh = hierarchy_value(case, "cesh", J)
        if not case.alpha - tolerance <= esh <= cesh + tolerance:
            values = f"ESH {esh:.6f} and CESH {cesh:.6f}, with α = {case.alpha}"
            raise case.refuted(f"J = {list(J)} gives {values}")
        if esh < cesh - tolerance:
            strict += 1
    return strict


def _with_random_families(cases: list[Case]) -> list[tuple[Case, Family]]:
    return [(case, J) for case in cases for J in case.families]


def _with_each_level(cases: list[Case]) -> list[tuple[Case, Family]]:
    return [(case, J) for case in cases for J in case.levels()]


def _coverage(cases: list[Case], settings: NumericalSettings) -> str:
    graphs = counted(len(cases), "random graph")
    return f"{graphs}, n ≤ {max(settings.orders)}, numerically to {settings.tolerance:g}"
