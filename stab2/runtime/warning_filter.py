"""Filtering the warnings of one thread, and leaving the process's filters as they were.

`warnings.catch_warnings` saves and restores all filters. Where two threads overlap in it, one
restores what the other has changed, and the user's warnings can then stay silenced for good.
"""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal


class _MessagesOfThisThread:
    """A pattern for a warning filter that matches only in the thread that created it.

    Python expects a compiled regular expression there, but calls only its method ``match``.
    """

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern)
        self._thread: int | None = threading.get_ident()
        self.matched: list[str] = []

    def match(self, message: str) -> bool:
        if threading.get_ident() != self._thread or not self._pattern.match(message):
            return False
        self.matched.append(message)
        return True

    def close(self) -> None:
        """Match nothing more, since another library may have copied the filters meanwhile."""
        self._thread = None


@contextmanager
def warnings_filtered(
    action: Literal["ignore", "error"], pattern: str = "", category: type[Warning] = Warning
) -> Iterator[list[str]]:
    """Apply the action to this thread's warnings that begin with the pattern.

    The list that is yielded gets the text of each warning that begins so, whatever its category.

    Examples
    --------
    >>> with warnings_filtered("ignore", "slow") as messages:
    ...     warnings.warn("slow progress")
    >>> messages
    ['slow progress']
    """
    messages = _MessagesOfThisThread(pattern)
    # A filter has an action, a pattern for the message, a category, a module and a line number.
    entry = (action, messages, category, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    # Otherwise Python skips the filters for a warning that it has shown before.
    warnings._filters_mutated()  # type: ignore[attr-defined]
    try:
        yield messages.matched
    finally:
        messages.close()
        with suppress(ValueError):  # The user may have reset the filters.
            filters.remove(entry)
