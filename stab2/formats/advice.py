"""Suggesting a value of ``--input-format``, only once it has been seen to read the file."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# Takes "edgelist:header", and returns it with the user's own options if that reads the file.
Trial = Callable[[str], str | None]

_trial: ContextVar[Trial | None] = ContextVar("trial", default=None)


def advice(effects: Mapping[str, str]) -> str:
    """Return the end of a message, with those of the formats that work, and what each does."""
    trial = _trial.get()
    with trying(None):
        works = {trial(format): effect for format, effect in effects.items()} if trial else {}
    return "".join(f"; --input-format {format} {works[format]}" for format in works if format)


@contextmanager
def trying(trial: Trial | None) -> Iterator[None]:
    """Let `advice` try formats on the file that the block reads."""
    token = _trial.set(trial)
    try:
        yield
    finally:
        _trial.reset(token)


def undirected_advice(format: str) -> str:
    """Return the end of a message about an arc without its reverse."""
    return advice({f"{format}:undirected": "takes every arc as an edge"})
