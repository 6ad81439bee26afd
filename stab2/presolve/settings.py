"""The tuning parameters of presolve. They change its speed, and never its correctness."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PresolveSettings:
    """Which steps are tried, and how much work they may take."""

    #: The names of steps that are not tried, as keys of ``PRESOLVE_STEPS``.
    skipped_steps: frozenset[str] = frozenset()
