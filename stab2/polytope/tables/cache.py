"""The stored facet tables: those that ship with stab2, and those computed at run time."""

import json
import re
from contextlib import suppress
from functools import lru_cache
from itertools import filterfalse
from pathlib import Path
from typing import Any

import numpy as np

from stab2.errors import FormatError, VerificationError, warn_caller
from stab2.polytope.coordinates import dimension
from stab2.polytope.tables.orbit import Orbit, from_rows
from stab2.polytope.tables.verification import verify_orbits
from stab2.runtime import storage
from stab2.runtime.files import remove_abandoned_drafts

_KIND, _VERSION = "stab2-facets", 1
_LARGEST_PLAIN_ORDER = 7  # The next table has 17 MB of text.

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel has the folder inside the package, and a checkout beside it.
SHIPPED = next(
    (folder for base in (_PACKAGE, _PACKAGE.parent) if (folder := base / "facets_cache").is_dir()),
    _PACKAGE / "facets_cache",
)


def load(k: int) -> tuple[Orbit, ...] | None:
    """Return the stored orbits of order k. Each unsound file is named in a warning, and skipped."""
    paths = dict.fromkeys(folder / _name(k) for folder in (SHIPPED, storage.cache_folder()))
    sound = {path: orbits for path in paths if (orbits := _read(path, k)) is not None}
    if len(sound) > 1:
        shipped, own = sound
        if sound[shipped] != sound[own]:
            warn_caller(f"{own} is not used: it differs from {shipped}")
    return next(iter(sound.values()), None)


def orbit_sizes(k: int) -> list[int] | None:
    """Return the sizes in the table that ships, without the seconds that checking it can take."""
    with suppress(OSError, FormatError, ValueError):
        _, *rows = storage.unseal((SHIPPED / _name(k)).read_bytes(), _KIND, _VERSION)
        return [int(row.partition(" ")[0]) for row in rows]
    return None


def recorded_verdict(k: int) -> dict[str, Any] | None:
    """Return what `stab2 check --json` said of a certificate that is too large to ship, if any."""
    with suppress(OSError, ValueError):
        return dict(json.loads((SHIPPED / f"proof-k{k}.json").read_bytes()))
    return None


def save(k: int, orbits: tuple[Orbit, ...]) -> None:
    """Write the orbits of order k to the user's cache folder."""
    lines = [
        "# One facet a.x <= b from each orbit; x = (X11, X12, ..., X1k, X22, ..., Xkk).",
        f"k {k}",
        "# size incidence b a",
        *(" ".join(map(str, (o.size, o.incidence, o.b, *o.a))) for o in orbits),
    ]
    storage.store(storage.cache_folder() / _name(k), _KIND, _VERSION, lines)
    remove_abandoned_drafts(storage.cache_folder())


def _name(k: int) -> str:
    return f"facets-k{k}.txt" + ".gz" * (k > _LARGEST_PLAIN_ORDER)


def _read(path: Path, k: int) -> tuple[Orbit, ...] | None:
    if (content := storage.read(path)) is None:
        return None
    try:
        return _parse(content, k)
    except (FormatError, VerificationError, OverflowError) as error:
        warn_caller(f"{path} is not used: {error}")
        return None


@lru_cache(maxsize=32)
def _parse(content: bytes, k: int) -> tuple[Orbit, ...]:
    lines = storage.unseal(content, _KIND, _VERSION)
    if not lines or lines.pop(0).split() != ["k", str(k)]:
        raise FormatError(f"it is not for k = {k}")
    # Nine digits leave room for the sums in machine integers.
    row = re.compile(rf"(?a)\s*+(?:-?\d{{1,9}}+(?:\s++|$)){{{dimension(k) + 3}}}")
    if (wrong := next(filterfalse(row.fullmatch, lines), None)) or not lines:
        raise FormatError(f"it is damaged: {_fault(wrong or '')}")
    orbits = from_rows(np.loadtxt(lines, dtype=np.int64, ndmin=2))
    verify_orbits(k, orbits)
    return orbits


def _fault(line: str) -> str:
    if not all(re.fullmatch(r"-?[0-9]+", word) for word in line.split()):
        return "an entry is not an integer"
    if re.search(r"\d{10}", line):
        return "an entry is too large"
    return "the rows are missing or of the wrong length"
