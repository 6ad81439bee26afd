"""Running Hypothesis as a library: seeded, silent, and leaving no files."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from random import Random
from tempfile import TemporaryDirectory
from typing import TypeVar

import numpy as np
from hypothesis import HealthCheck, Phase, Verbosity, configuration, find, settings
from hypothesis.errors import NoSuchExample, Unsatisfiable
from hypothesis.strategies import SearchStrategy
from sympy.logic.boolalg import BooleanAtom

from stab2.errors import InputError
from stab2.polytope.membership_proof import Membership
from stab2.runtime.arguments import whole_number

Example = TypeVar("Example")


def find_counterexample(
    conjecture: Callable[[Example], object],
    strategy: SearchStrategy[Example],
    *,
    examples: int = 200,
    seed: int = 0,
) -> Example | None:
    """Return a shrunk example for which ``conjecture`` is false, or None if none turns up.

    The package Hypothesis draws the examples. It then shrinks a counterexample, which means that it
    looks for a simpler one.

    Parameters
    ----------
    conjecture : callable
        Takes one example and returns True or False. It may call `hypothesis.assume`.
    strategy : hypothesis strategy
        The source of the examples, such as `stab2.strategies.graphs` or `stab2.strategies.points`.
    examples : int
        How many to try before giving up.
    seed : int
        The same seed gives the same search.

    Examples
    --------
    >>> from stab2.strategies import points
    >>> find_counterexample(lambda p: p.X.trace() < 1, points(kind="boundary"))
    Point(edges=[], X=[[1]], kind='boundary')
    """
    if not callable(conjecture) or not isinstance(strategy, SearchStrategy):
        raise InputError("pass a function, then a Hypothesis strategy such as strategies.points()")
    options = settings(
        max_examples=whole_number(examples, "examples", minimum=1),
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.shrink),
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    random = Random(whole_number(seed, "seed"))

    def is_false(example: Example) -> bool:
        answer = conjecture(example)
        # A forgotten `return` must not read as an answer.
        if not isinstance(answer, bool | np.bool_ | BooleanAtom | Membership):
            kind = type(answer).__name__
            raise InputError(f"the conjecture must return True or False, not a {kind}")
        return not answer

    with _temporary_storage():
        try:
            return find(strategy, is_false, settings=options, random=random)
        except NoSuchExample:
            return None
        except Unsatisfiable:
            raise InputError("no example met the assumptions, so nothing was tested") from None


@contextmanager
def _temporary_storage() -> Iterator[None]:
    # Even without a database, Hypothesis caches things in ./.hypothesis.
    storage = configuration.storage_directory(intent_to_write=False)
    with TemporaryDirectory(prefix="stab2-") as folder:
        configuration.set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            # Older versions return the path itself.
            configuration.set_hypothesis_home_dir(getattr(storage, "path", str(storage)))
