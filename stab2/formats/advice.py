"""Suggesting a value of ``--input-format`` in a message, but only one that reads the file.

A parser sees neither the file's bytes nor the other parsers. So the code that calls it supplies a
*trial* through `trying`: a function that parses the same file again in another format.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# A trial takes a format such as "edgelist:header". If that reads the file, the trial returns it,
# joined with the options that the user gave. Otherwise it returns None.
Trial = Callable[[str], str | None]

_trial: ContextVar[Trial | None] = ContextVar("trial", default=None)


def advice(effects: Mapping[str, str]) -> str:
    """Return the end of a message, which suggests those of the given formats that read the file.

    ``effects`` maps each format to the words that say what it does. The result has the form
    ``; --input-format dimacs:nocount takes those that are there``, and may be empty.
    """
    trial = _trial.get()
    if trial is None:
        return ""
    suggestions = {}
    # A trial may run into a message of its own, which must not start further trials.
    with trying(None):
        for format, effect in effects.items():
            working_format = trial(format)
            if working_format:
                suggestions[working_format] = effect
    return "".join(f"; --input-format {format} {effect}" for format, effect in suggestions.items())


@contextmanager
def trying(trial: Trial | None) -> Iterator[None]:
    """Let `advice` try other formats on the file that is read within the block."""
    token = _trial.set(trial)
    try:
        yield
    finally:
        _trial.reset(token)


def undirected_advice(format: str) -> str:
    """Return the end of a message about an arc without its reverse."""
    return advice({f"{format}:undirected": "takes every arc as an edge"})
