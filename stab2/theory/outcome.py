"""What every check is given, and what it hands back."""

from typing import NamedTuple

from stab2.errors import VerificationError


class Effort(NamedTuple):
    """How many examples a sampled check draws, and from which seed."""

    examples: int
    seed: int


class Evidence(NamedTuple):
    """What a check that passed has covered. A false variant passes by its counterexample."""

    detail: str
    counterexample: str | None = None


class Inconclusive(Exception):
    """A check found neither what it should nor a counterexample."""


class Refuted(VerificationError):
    """A claim failed. The message is the counterexample."""
