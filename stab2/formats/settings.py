"""When the readers take their fast paths."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReaderSettings:
    """The thresholds of the fast paths for long edge lists and for large matrices."""

    #: Fewer lines than this are not folded into a `Run`, because its setup would cost more than it
    #: saves. The lines at both ends, which always remain rows, are not counted.
    shortest_run_lines: int = 20

    #: This many characters from the middle of a text are searched for an edge, whose shape all runs
    #: must have. The middle is far from titles and footers.
    sample_edge_characters: int = 10_000

    #: A table with fewer numbers goes to the general readers of matrices. It may have several
    #: meanings, between which only they can decide.
    fewest_scanned_numbers: int = 10_000


DEFAULT_SETTINGS = ReaderSettings()
