"""The values of ``--input-format`` for a QUBO or an Ising model.

The help of the command needs them, so this module does not import numpy.
"""

from typing import NamedTuple

from stab2.errors import InputError

_COUNTING = ("once", "twice")
_FIRST_INDEX = ("0", "1")
# The options of each format. Besides, "orlib" takes the number of an instance, and "mat" takes the
# name of a variable.
_OPTIONS = {
    "biqmac": _COUNTING + _FIRST_INDEX,
    "orlib": _COUNTING,
    "qs": _COUNTING + _FIRST_INDEX,
    "qbsolv": _COUNTING,
    "coo": _COUNTING,
    "triples": _COUNTING + _FIRST_INDEX,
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
}

FORMAT_NAMES: tuple[str, ...] = tuple(_OPTIONS)
