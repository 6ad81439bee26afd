"""Which facets a search through the adjacency graph can do without: the lemma's set S."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stab2.hull.masks import to_flag_rows, to_flags, to_words

# A guess at the cost of closing a face: it doubles with so many more generators.
_DOUBLING = 2


@dataclass(frozen=True)
class Child:
    """Facets of a face that one symmetry or another takes to each other.

    Attributes
    ----------
    face : int
        One of them.
    count : int
        Their number.
    core : int
        The generators common to all of them.
    """

    face: int
    count: int
    core: int


def needed(
    children: Sequence[Child], face: int, rank: int, anchored: bool
) -> tuple[list[Child], int | None]:
    """Return the children that must be closed, and the generator on all the others, if any.

    The graph stays connected without the facets through one generator, and without fewer facets
    than the dimension (Balinski's theorem). In the second case the search has to start somewhere:
    unless it is ``anchored`` elsewhere, one child is kept.
    """
    largest_first = sorted(children, key=lambda c: (-c.face.bit_count(), c.count, c.face))
    sizes = np.array([child.face.bit_count() for child in largest_first], dtype=np.int64)
    costs = np.exp2((sizes - sizes.max(initial=0)) / _DOUBLING)
    among_few, room = np.zeros(len(sizes), dtype=bool), rank - 2
    for i, child in enumerate(largest_first):
        if child.count <= room:
            among_few[i], room = True, room - child.count
    n = face.bit_length()
    generators = np.flatnonzero(to_flags(face, n))
    through = to_flag_rows(to_words([c.core for c in largest_first], n), n)[:, generators]
    best = int((costs[:, None] * ~through).sum(axis=0).argmin())
    if not anchored and among_few.all():
        among_few[-1:] = False
    if costs[~among_few].sum() < costs[~through[:, best]].sum():
        spared, apex = among_few, None
    else:
        spared, apex = through[:, best], int(generators[best])
    return [largest_first[i] for i in np.flatnonzero(~spared)[::-1]], apex
