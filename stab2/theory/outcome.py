"""What every check is given, and what it hands back."""

from typing import NamedTuple

from stab2.errors import VerificationError
from stab2.runtime.arguments import whole_number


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


def checked_effort(examples: int, seed: int) -> Effort:
    """Return the effort that a user asked for."""
    return Effort(whole_number(examples, "examples", minimum=1), whole_number(seed, "seed"))
