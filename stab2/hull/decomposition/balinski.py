"""Which facets a search through the adjacency graph can do without."""

from collections.abc import Iterable

from stab2.hull.decomposition.tasks import Child


def needed(children: Iterable[Child], rank: int, anchored: bool) -> list[Child]:
    """Return the orbits that must be searched, smallest first, sparing the largest if possible.

    The graph stays connected without fewer facets than the dimension (Balinski's theorem), and
    without facets that share a generator, since these lie in one proper face of the polar. The
    search has to start somewhere: unless it is ``anchored`` elsewhere, one orbit is always kept.
    """
    largest_first = sorted(children, key=lambda c: (-c.face.bit_count(), c.count, c.face))
    kept, count, common = [], 0, -1
    for child in largest_first:
        if count + child.count < rank - 1 or common & child.core:
            count, common = count + child.count, common & child.core
        else:
            kept.append(child)
    return kept[::-1] if kept or anchored else largest_first[-1:]
