"""Options that take several values, such as --level 0,2-4 and --hierarchy esh,cesh."""

import re
from collections.abc import Iterable
from pathlib import Path

from stab2.errors import InputError

_RANGE = re.compile(r"(?P<first>\d{1,9})(?:(?:-|\.\.)(?P<last>\d{1,4}))?")


def split_at_commas(values: Iterable[str]) -> list[str]:
    """Return the words in the values of an option, which may be given several times."""
    return [word for value in values for word in value.replace(",", " ").split()]


def parse_levels(values: Iterable[str]) -> list[int]:
    """Return the levels that the values name, in ascending order and each once.

    Examples
    --------
    >>> parse_levels(["6", "0,2-3", "3..4"])
    [0, 2, 3, 4, 6]
    """
    levels = {level for word in split_at_commas(values) for level in _parse_range(word)}
    if not levels:
        raise InputError("--level names no level")
    return sorted(levels)


def _parse_range(word: str) -> range:
    match = _RANGE.fullmatch(word)
    if match:
        first = int(match["first"])
        last = int(match["last"] or first)
        if first <= last:
            return range(first, last + 1)
    raise InputError(f"a level must be a number from 0 or a range such as 0-4, not {word!r}")


def refuse_stray_values(graphs: Iterable[str]) -> None:
    """Refuse a level or a hierarchy that was taken for a graph, as the 2 in --level 0 2."""
    for word in graphs:
        is_level_or_hierarchy = re.fullmatch(r"\d{1,4}|[cs]?esh", word, re.IGNORECASE)
        if is_level_or_hierarchy and not Path(word).exists():
            lists = "--level 0,2 or --hierarchy esh,cesh"
            raise InputError(f"{word} is no graph: join several values by commas, as in {lists}")
