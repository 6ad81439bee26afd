"""The stored facet tables: those that ship with stab2, and those computed at run time."""

import json
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from stab2.errors import FormatError, VerificationError, warn_caller
from stab2.polytope.coordinates import dimension
from stab2.polytope.tables.orbit import Orbit, from_rows
from stab2.polytope.tables.verification import verify_orbits
from stab2.runtime import storage
from stab2.runtime.files import remove_abandoned_drafts

# The name of the file format, which stands in its first line.
_KIND = "stab2-facets"
# The version of the format.
_VERSION = 1
# Tables beyond this order are compressed. The next one has 17 MB of text.
_LARGEST_PLAIN_ORDER = 7


def _find_shipped_folder() -> Path:
    """Return the folder of tables, which is inside the package in a wheel, and else beside it."""
    package = Path(__file__).resolve().parents[2]
    in_wheel = package / "facets_cache"
    in_checkout = package.parent / "facets_cache"
    if not in_wheel.is_dir() and in_checkout.is_dir():
        return in_checkout
    return in_wheel


#: The folder of the tables that ship with stab2.
SHIPPED = _find_shipped_folder()


def load(k: int, shipped_folder: Path = SHIPPED) -> tuple[Orbit, ...] | None:
    """Return the stored orbits of order k, or None if there is no sound file.

    The table that ships has priority over the one in the user's cache folder. A file that fails its
    checks, or that differs from the one that ships, is named in a warning and skipped.
    """
    shipped_path = shipped_folder / _file_name(k)
    own_path = storage.cache_folder() / _file_name(k)
    shipped = _read(shipped_path, k)
    if own_path == shipped_path:
        return shipped
    own = _read(own_path, k)
    if shipped is None:
        return own
    if own is not None and own != shipped:
        warn_caller(f"{own_path} is not used: it differs from {shipped_path}")
    return shipped


def orbit_sizes(k: int) -> list[int] | None:
    """Return the sizes in the table that ships, without the seconds that checking it can take."""
    try:
        content = (SHIPPED / _file_name(k)).read_bytes()
        _, *rows = storage.unseal(content, _KIND, _VERSION)
        return [int(row.partition(" ")[0]) for row in rows]
    except (OSError, FormatError, ValueError):
        return None


def recorded_verdict(k: int) -> dict[str, Any] | None:
    """Return what `stab2 check --json` said of a certificate that is too large to ship, if any."""
    try:
        return dict(json.loads((SHIPPED / f"proof-k{k}.json").read_bytes()))
    except (OSError, ValueError):
        return None


def save(k: int, orbits: tuple[Orbit, ...]) -> None:
    """Write the orbits of order k to the user's cache folder."""
    lines = [
        "# One facet a.x <= b from each orbit; x = (X11, X12, ..., X1k, X22, ..., Xkk).",
        f"k {k}",
        "# size incidence b a",
    ]
    for orbit in orbits:
        numbers = (orbit.size, orbit.incidence, orbit.b, *orbit.a)
        lines.append(" ".join(map(str, numbers)))
    storage.store(storage.cache_folder() / _file_name(k), _KIND, _VERSION, lines)
    remove_abandoned_drafts(storage.cache_folder())


def _file_name(k: int) -> str:
    if k > _LARGEST_PLAIN_ORDER:
        return f"facets-k{k}.txt.gz"
    return f"facets-k{k}.txt"


def _read(path: Path, k: int) -> tuple[Orbit, ...] | None:
    """Return the orbits in a file, or None if it is absent or fails its checks."""
    content = storage.read(path)
    if content is None:
        return None
    try:
        return _parse(content, k)
    except (FormatError, VerificationError, OverflowError) as error:
        warn_caller(f"{path} is not used: {error}")
        return None


@lru_cache(maxsize=32)
def _parse(content: bytes, k: int) -> tuple[Orbit, ...]:
    """Return the verified orbits in a file's content. Equal contents are verified only once."""
    lines = storage.unseal(content, _KIND, _VERSION)
    if not lines or lines[0].split() != ["k", str(k)]:
        raise FormatError(f"it is not for k = {k}")
    rows = lines[1:]
    _check_rows(rows, k)
    orbits = from_rows(np.loadtxt(rows, dtype=np.int64, ndmin=2))
    verify_orbits(k, orbits)
    return orbits


def _check_rows(rows: list[str], k: int) -> None:
    """Raise FormatError unless there are rows, and each has a size, an incidence, b and a."""
    if not rows:
        raise FormatError(f"it is damaged: {_describe_fault('')}")
    # An integer has at most nine digits, which leaves room for sums in machine integers.
    integer = r"-?\d{1,9}+(?:\s++|$)"
    count = dimension(k) + 3
    sound_row = re.compile(rf"\s*+(?:{integer}){{{count}}}", re.ASCII)
    for row in rows:
        if not sound_row.fullmatch(row):
            raise FormatError(f"it is damaged: {_describe_fault(row)}")


def _describe_fault(row: str) -> str:
    if not all(re.fullmatch(r"-?[0-9]+", word) for word in row.split()):
        return "an entry is not an integer"
    if re.search(r"\d{10}", row):
        return "an entry is too large"
    return "the rows are missing or of the wrong length"
