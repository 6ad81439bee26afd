"""The inequalities of the linear level, named by their vertices, and the search for cycles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stab2.presolve.adjacency import Adjacency
from stab2.runtime.arrays import Flags, Floats, Integers, hashed
from stab2.runtime.deadline import Deadline
from stab2.search.linear import _separation
from stab2.search.linear.settings import LinearSettings


@dataclass(frozen=True, eq=False)
class Inequalities:
    """Cliques and closed walks, whose vertices stand one after the other.

    A walk has a *step* from each vertex to the next, and from the last to the first. An odd number
    of its steps is *marked*. No solution changes its value at just the marked steps, since it would
    then not come back to the value that it started with.
    """

    #: The number of vertices in each inequality.
    lengths: Integers
    is_clique: Flags
    vertices: Integers
    #: For each entry of ``vertices``, whether the step that begins there is marked.
    is_marked: Flags

    @classmethod
    def of_cliques(cls, lengths: Integers, vertices: Integers) -> Inequalities:
        """Return the inequalities of some cliques."""
        return cls(lengths, np.ones(len(lengths), bool), vertices, np.zeros(len(vertices), bool))

    @classmethod
    def of_walks(cls, lengths: Integers, vertices: Integers, is_marked: Flags) -> Inequalities:
        """Return the inequalities of some closed walks."""
        return cls(lengths, np.zeros(len(lengths), bool), vertices, is_marked)

    def __len__(self) -> int:
        return len(self.lengths)

    def __add__(self, other: Inequalities) -> Inequalities:
        return Inequalities(
            np.append(self.lengths, other.lengths),
            np.append(self.is_clique, other.is_clique),
            np.append(self.vertices, other.vertices),
            np.append(self.is_marked, other.is_marked),
        )

    @cached_property
    def owners(self) -> Integers:
        """For each entry of ``vertices``, the number of its inequality."""
        return np.arange(len(self)).repeat(self.lengths)

    @property
    def next_vertices(self) -> Integers:
        """For each entry of ``vertices``, the vertex at which its step ends."""
        stops = np.cumsum(self.lengths)
        following = np.arange(1, len(self.vertices) + 1)
        following[stops - 1] = stops - self.lengths
        return self.vertices[following]

    def count(self, is_counted: Flags) -> Integers:
        """Return for each inequality how many of its entries are counted."""
        return np.bincount(self.owners[is_counted], minlength=len(self))

    def where(self, is_kept: Flags, is_entry_kept: Flags | None = None) -> Inequalities:
        """Return some of the inequalities, with all of their entries or with some."""
        entries = is_kept[self.owners]
        if is_entry_kept is not None:
            entries &= is_entry_kept
        lengths = self.count(entries)[is_kept]
        return Inequalities(
            lengths, self.is_clique[is_kept], self.vertices[entries], self.is_marked[entries]
        )

    def as_lists(self, multipliers: list[int], entries: Integers) -> list[list[int]]:
        """Return each multiplier, followed by the ``entries`` of its inequality."""
        numbers = entries.tolist()
        stops = np.cumsum(self.lengths).tolist()
        return [
            [multiplier, *numbers[stop - length : stop]]
            for multiplier, length, stop in zip(
                multipliers, self.lengths.tolist(), stops, strict=True
            )
        ]


NO_INEQUALITIES = Inequalities.of_cliques(np.empty(0, np.int64), np.empty(0, np.int64))


def short_odd_cycles(
    graph: Adjacency,
    plain_lengths: Floats,
    marked_lengths: Floats,
    sources: Integers,
    settings: LinearSettings,
    deadline: Deadline,
) -> Inequalities:
    """Return cycles that are shorter than 1 and have an odd number of marked steps.

    Each edge has one length as a plain step, and one as a marked step. In a large graph, cycles
    are sought only close to the ``sources``, which keeps the time linear.
    """
    n = len(graph.starts) - 1
    step_lengths = np.column_stack([plain_lengths, marked_lengths])
    arc_lengths = np.maximum(step_lengths[graph.edge_numbers], 0) + settings.length_of_step
    found = _separation.short_odd_cycles(
        graph.starts,
        graph.heads,
        arc_lengths,
        sources,
        1 - settings.least_violation,
        settings.visits_per_round,
        settings.least_reach,
        settings.cycles_per_vertex,
        deadline.has_passed,
    )
    return _without_repeats(Inequalities.of_walks(*found), n)


def _without_repeats(cycles: Inequalities, n: int) -> Inequalities:
    """Return each cycle once, wherever it starts and whichever way it runs."""
    ends = cycles.vertices, cycles.next_vertices
    steps = 2 * (np.minimum(*ends) * n + np.maximum(*ends)) + cycles.is_marked
    sums = np.zeros(len(cycles), dtype=np.uint64)
    np.add.at(sums, cycles.owners, hashed(steps.astype(np.uint64)))
    _, firsts = np.unique(sums, return_index=True)
    is_first = np.zeros(len(cycles), dtype=bool)
    is_first[firsts] = True
    return cycles.where(is_first)
