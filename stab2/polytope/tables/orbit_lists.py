"""Lists of orbits and of classes of facets, which a notebook shows as tables."""

from typing import Protocol, TypeVar

from stab2.display.tables import Cell, TableList, TableTuple, formula, html_table, number
from stab2.polytope.forms import BOOLEAN
from stab2.polytope.formulas import MOST_DISPLAYED, to_latex

_MEANING_OF_COUNTS = "The size counts the facets, and the incidence the vertices on each of them."


class _OrbitOrClass(Protocol):
    """What the table reads from an `Orbit`, or from a class of a graph's facets."""

    @property
    def a(self) -> tuple[int, ...]: ...
    @property
    def b(self) -> int: ...
    @property
    def form(self) -> str: ...
    @property
    def name(self) -> str | None: ...
    @property
    def size(self) -> int: ...
    @property
    def incidence(self) -> int: ...


Item = TypeVar("Item", bound=_OrbitOrClass)


class OrbitTuple(TableTuple[Item]):
    """A tuple of orbits or classes of facets, which a notebook shows as a table."""

    _most_rows = MOST_DISPLAYED

    def _table(self, truncation_note: str) -> str:
        rows: list[list[str | Cell]] = []
        for index, orbit in enumerate(self):
            latex = to_latex(orbit.a, orbit.b, form=orbit.form)
            counts = [number(f"{orbit.size:,}"), number(orbit.incidence)]
            rows.append([number(index), formula(latex), orbit.name or "", *counts])
        headings = ["", "representative", "name", "size", "incidence"]
        return html_table(headings, rows, notes=[truncation_note, _MEANING_OF_COUNTS])


class PermutationClasses(TableList[tuple[tuple[int, ...], int, int]]):
    """A list of (a, b, size) for classes of facets, which a notebook shows as a table."""

    _most_rows = MOST_DISPLAYED
    #: The form of the variables. The items do not record it.
    form = BOOLEAN

    def _table(self, truncation_note: str) -> str:
        rows = [
            [number(index), formula(to_latex(a, b, form=self.form)), number(f"{size:,}")]
            for index, (a, b, size) in enumerate(self)
        ]
        return html_table(["", "representative", "size"], rows, notes=[truncation_note])
