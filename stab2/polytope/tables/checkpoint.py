"""Saving an enumeration as it goes, so that a killed one resumes."""

from stab2.errors import FormatError
from stab2.hull.decomposition.database import OrbitDatabase
from stab2.polytope.symmetry import symmetry_group
from stab2.runtime.checkpoints import CheckpointFile

# The name of the file format, which stands in its first line.
_KIND = "stab2-checkpoint"
# The version of the format.
_VERSION = 1


class Checkpoint(CheckpointFile):
    """The checkpoint of order k in the user's cache folder."""

    def __init__(self, k: int) -> None:
        super().__init__(f"checkpoint-k{k}.txt", _KIND, _VERSION)
        self._k = k

    def load(self) -> OrbitDatabase | None:
        """Return what an earlier run had found, if it left a sound checkpoint."""
        return self.read(self._parse)

    def save_if_due(self, database: OrbitDatabase) -> None:
        """Save the state, unless that would take a noticeable share of the time."""
        if self.is_due():
            self.save(database)

    def save(self, database: OrbitDatabase) -> None:
        """Save the state."""
        self.write(lambda: [f"k {self._k}", *database.lines()])

    def _parse(self, lines: list[list[str]]) -> OrbitDatabase:
        if lines[:1] != [["k", str(self._k)]]:
            raise FormatError(f"it is not for k = {self._k}")
        return OrbitDatabase.from_lines(lines[1:], symmetry_group(self._k))
