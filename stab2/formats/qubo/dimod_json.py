"""The JSON that dimod's `BinaryQuadraticModel.to_serializable` gives, in the schemas 2 and 3.

dimod is optional, and its own reader would round. Here 0.1 is one tenth, as in every text format,
and not the float that was printed so. That float is the nearest one to the number that is taken.
"""

import json
import re
from collections import Counter
from collections.abc import Hashable
from fractions import Fraction
from math import isfinite
from typing import Any

import numpy as np

from stab2.errors import FormatError
from stab2.formats.numerals import Rational
from stab2.formats.qubo.model_file import ModelFile
from stab2.formats.qubo.program import cached_rational
from stab2.formats.text import at, check_memory_for_parsing, head_of, line_of, quoted, warn
from stab2.graphs.entries import Entries
from stab2.graphs.model import QuadraticModel
from stab2.graphs.multiples import exact_multiples
from stab2.graphs.names import distinct_names, listed

_START = re.compile(r'\s*+\{\s*+"')
# One of these keys comes before the first long list, whether the keys are sorted or not.
_TYPICAL_KEY = re.compile(r'"(?:bqm_schema|variable_labels|variable_type|linear_biases)"\s*+:')
_SCHEMA = re.compile(r"[23]\.[0-9.]++")
_NEEDED_KEYS = (
    "variable_labels",
    "variable_type",
    "offset",
    "linear_biases",
    "quadratic_biases",
    "quadratic_head",
    "quadratic_tail",
)
_OTHER_KEYS = (
    "type",
    "version",
    "use_bytes",
    "index_type",
    "bias_type",
    "num_variables",
    "num_interactions",
    "info",
)
# Lists in a label may be nested this deeply, which is far from the limit of recursion.
_DEEPEST_LABEL = 20
# The memory that an element of a list takes.
_BYTES_PER_COMMA = 200


class _Decimal(str):
    """The text of a number in the JSON that is not an integer."""

    __slots__ = ()


def is_dimod_json(text: str) -> bool:
    """Tell whether a text is a JSON object with keys of dimod's."""
    return bool(_START.match(text) and _TYPICAL_KEY.search(head_of(text)))


def read_dimod_json(text: str) -> ModelFile:
    """Return the model in the JSON of a binary quadratic model."""
    check_memory_for_parsing(text, {",": _BYTES_PER_COMMA})
    document = _Document(text)
    document.check_schema()
    has_spins = document.has_spins()
    labels = document.labels()
    n = len(labels)
    linear = document.biases("linear_biases")
    quadratic = document.biases("quadratic_biases")
    heads = document.positions("quadratic_head", n)
    tails = document.positions("quadratic_tail", n)
    document.check_lengths("num_variables", "variable_labels", "linear_biases")
    document.check_lengths(
        "num_interactions", "quadratic_biases", "quadratic_head", "quadratic_tail"
    )
    offset = Fraction(document.offset())

    places = np.array([[*range(n), *heads], [*range(n), *tails]], dtype=np.int64).T
    if has_spins:
        # The square of a spin is 1, whereas an entry on the diagonal would be a field.
        for k, (head, tail) in enumerate(zip(heads, tails, strict=True)):
            if head == tail:
                offset += quadratic[k]
                quadratic[k] = 0
    values = exact_multiples(np.array(linear + quadratic, dtype=object), name_of=str)
    return ModelFile(
        QuadraticModel(labels, Entries(n, places, values), offset, has_spins),
        format="json",
        title="dimod's JSON",
        convention="each bias counts once",
        has_names=True,
        default_minimize=True,
    )


class _Document:
    """The fields of the JSON object. An error names the line of a field's key."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._fields = _parsed(text)

    def check_schema(self) -> None:
        fields = self._fields
        version = fields.get("version")
        schema = version.get("bqm_schema") if isinstance(version, dict) else None
        if not isinstance(schema, str) or not _SCHEMA.fullmatch(schema):
            found = f"a {quoted(fields['type'])}" if type(fields.get("type")) is str else "this"
            raise FormatError(
                f"only a BinaryQuadraticModel with a 'bqm_schema' of 2 or 3 is taken, and {found} "
                "has none: save bqm.to_serializable() with a recent dimod"
            )
        if fields.get("use_bytes"):
            raise self._error("use_bytes", "is true: save the model with use_bytes=False")
        for key in _NEEDED_KEYS:
            if key not in fields:
                raise FormatError(f"the key {key!r} is missing")
        unknown = [key for key in fields if key not in _NEEDED_KEYS + _OTHER_KEYS]
        if unknown:
            message = f"keys that dimod does not write are ignored: {listed(unknown)}"
            warn(self._line(unknown[0]), message)

    def has_spins(self) -> bool:
        vartype = self._fields["variable_type"]
        if vartype not in ("SPIN", "BINARY"):
            raise self._error("variable_type", "must be 'BINARY' or 'SPIN'")
        return bool(vartype == "SPIN")

    def labels(self) -> tuple[Hashable, ...]:
        return distinct_names(map(self._label, self._list("variable_labels")), "the variables")

    def offset(self) -> Rational:
        return self._number(self._fields["offset"], "offset", self._line("offset"))

    def biases(self, key: str) -> list[Rational]:
        line = self._line(key)
        return [self._number(value, key, line) for value in self._list(key)]

    def positions(self, key: str, n: int) -> list[int]:
        positions = self._list(key)
        for position in positions:
            if type(position) is not int or not 0 <= position < n:
                cause = f"has {quoted(str(position))}, which is no position among {n} variables"
                raise self._error(key, cause)
        return positions

    def check_lengths(self, count_key: str, first_key: str, *other_keys: str) -> None:
        """Check that some lists are equally long, and as long as the file says, if it does."""
        length = len(self._list(first_key))
        found = f"but {first_key!r} has {length} entries"
        for key in other_keys:
            if len(self._list(key)) != length:
                raise self._error(key, f"has {len(self._list(key))} entries, {found}")
        if self._fields.get(count_key, length) != length:
            raise self._error(count_key, f"is {quoted(str(self._fields[count_key]))}, {found}")

    def _label(self, value: Any, depth: int = 0) -> Hashable:
        if isinstance(value, list) and depth < _DEEPEST_LABEL:
            return tuple(self._label(part, depth + 1) for part in value)
        if isinstance(value, _Decimal) and isfinite(float(value)):
            return float(value)
        if type(value) not in (str, int):
            cause = "has a label that is not a string, a number or a list of those"
            raise self._error("variable_labels", cause)
        label: Hashable = value
        return label

    def _number(self, value: Any, key: str, line: int) -> Rational:
        if type(value) is int:
            return value
        if isinstance(value, _Decimal):
            return cached_rational(value, line)
        raise self._error(key, f"has {quoted(json.dumps(value))} in place of a number")

    def _list(self, key: str) -> list[Any]:
        value = self._fields[key]
        if not isinstance(value, list):
            raise self._error(key, "must be a list")
        return value

    def _line(self, key: str) -> int:
        found = re.search(rf'"{re.escape(key)}"\s*+:', self._text)
        return line_of(self._text, found.start() if found else 0)

    def _error(self, key: str, cause: str) -> FormatError:
        return at(self._line(key), f"{key!r} {cause}")


def _parsed(text: str) -> dict[str, Any]:
    try:
        fields = json.loads(text, parse_float=_Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise at(error.lineno, f"the JSON is truncated or damaged: {error.msg}") from None
    except FormatError:
        raise
    except (ValueError, RecursionError):
        raise FormatError("the JSON has too long an integer, or is nested too deeply") from None
    if not isinstance(fields, dict):
        raise FormatError("the JSON of a binary quadratic model is an object, and this is none")
    return fields


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return a JSON object, unless a later key would silently replace an earlier one."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise FormatError(f"the key {quoted(key)} occurs more than once")
    return fields
