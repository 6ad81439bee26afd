"""The values of ``--input-format`` for a QUBO or an Ising model.

The help of the command needs them, so this module does not import numpy.
"""

from typing import NamedTuple

from stab2.errors import InputError

_COUNTING = ("once", "twice")
_FIRST_INDEX = ("0", "1")
_HEADER = ("header", "noheader")
# The options of each format. Besides, "orlib" takes the number of an instance, and "mat" takes the
# name of a variable.
_OPTIONS = {
    "biqmac": _COUNTING + _FIRST_INDEX,
    "orlib": _COUNTING,
    "qs": _COUNTING + _FIRST_INDEX,
    "qbsolv": _COUNTING,
    "coo": _COUNTING + _FIRST_INDEX,
    "triples": _COUNTING + _FIRST_INDEX + _HEADER,
    "lp": (),
    "opb": (),
    "qplib": (),
    "json": (),
    "matrix": _COUNTING,
    "mtx": _COUNTING,
    "npy": _COUNTING,
    "mat": _COUNTING,
}
_ALIASES = {
    "mqlib": "biqmac",
    "sparse": "biqmac",
    "bqp": "orlib",
    "csv": "triples",
    "dimod-json": "json",
    "bqm": "json",
    "adjacency": "matrix",
    "adjacency-matrix": "matrix",
    "matrix-market": "mtx",
    "matrixmarket": "mtx",
    "matlab": "mat",
}
# What the option of its own selects, for the formats that have one.
_SELECTIONS = {"orlib": "the number of an instance", "mat": "the name of a variable"}
# The number of an instance has at most this many digits.
_INSTANCE_DIGITS = 9

FORMAT_NAMES: tuple[str, ...] = tuple(_OPTIONS)
MATRIX_FORMATS = ("matrix", "mtx", "npy", "mat")


class FormatChoice(NamedTuple):
    """The name of a format, or "auto", and the options that followed it after a colon."""

    name: str = "auto"
    options: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}:{','.join(self.options)}" if self.options else self.name

    @property
    def counting(self) -> str | None:
        """How often an entry off the diagonal counts, "once" or "twice", if the user has said."""
        return next((option for option in self.options if option in _COUNTING), None)

    @property
    def first_index(self) -> int | None:
        """The number of the first variable, if the user has given it."""
        taken = set(self.options).intersection(_FIRST_INDEX, _OPTIONS[self.name])
        return int(taken.pop()) if taken else None

    @property
    def selection(self) -> str | None:
        """The instance of OR-Library or the variable of MATLAB that the user has asked for."""
        return next((option for option in self.options if option not in _OPTIONS[self.name]), None)

    def with_counting(self, counting: str) -> "FormatChoice":
        """Return this choice with "once" or "twice", to be suggested in a message."""
        others = tuple(option for option in self.options if option not in _COUNTING)
        return FormatChoice(self.name, (*others, counting))


def parse_choice(format: str | None) -> FormatChoice:
    """Return the meaning of ``--input-format``.

    Examples
    --------
    >>> parse_choice("MQLib:once,0")
    FormatChoice(name='biqmac', options=('once', '0'))
    """
    if format is None:
        return FormatChoice()
    word, _, after_colon = format.partition(":")
    name = word.strip().lower().replace("_", "-")
    name = _ALIASES.get(name, name)
    if name not in (*FORMAT_NAMES, "auto"):
        names = ", ".join(FORMAT_NAMES)
        raise InputError(f"the input format of a model must be one of {names}, not {format!r}")
    options = [option.strip() for option in after_colon.split(",")] if after_colon else []
    return checked_choice(name, tuple(dict.fromkeys(options)))


def checked_choice(name: str, options: tuple[str, ...]) -> FormatChoice:
    """Return a format with its options, unless it does not take them."""
    allowed = _COUNTING + _FIRST_INDEX if name == "auto" else _OPTIONS[name]
    others = [option for option in options if option not in allowed]
    if others and not _is_selection(name, others):
        takes = f"the options {', '.join(allowed)}" if allowed else "no options"
        if name in _SELECTIONS:
            takes += f" and {_SELECTIONS[name]}"
        raise InputError(f"the input format {name} takes {takes}, not {','.join(others)!r}")
    for first, second in (_COUNTING, _FIRST_INDEX, _HEADER):
        if first in options and second in options:
            raise InputError(
                f"the options {first} and {second} of an input format exclude each other"
            )
    return FormatChoice(name, options)


def _is_selection(name: str, options: list[str]) -> bool:
    if name not in _SELECTIONS or len(options) > 1:
        return False
    [option] = options
    if name == "mat":
        return option != ""
    return option.isascii() and option.isdigit() and len(option) <= _INSTANCE_DIGITS
