"""What `stab2 sweep` tells of its rows, while it runs and at its end."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from stab2.runtime.figures import counted

if TYPE_CHECKING:
    from stab2.experiments.sweep_rows import SweepRow


@dataclass
class RowCounts:
    """How many rows there are so far, and how many of them hold an error."""

    rows: int = 0
    errors: int = 0
    first_error: str = ""
    last_graph: str = ""

    def add(self, row: "SweepRow") -> None:
        """Count a row."""
        self.rows += 1
        self.last_graph = row.graph
        if row.error is not None:
            self.errors += 1
            if not self.first_error:
                self.first_error = row.error

    @property
    def progress(self) -> str:
        """The line that shows how far the sweep has come."""
        return f"{self.rows:,} rows, {self.errors:,} with an error; at {self.last_graph}"

    @property
    def summary(self) -> str:
        """The number of rows, and the first error."""
        summary = counted(self.rows, "row")
        if self.errors:
            summary += f"; {self.errors:,} with an error, the first: {self.first_error}"
        return summary
