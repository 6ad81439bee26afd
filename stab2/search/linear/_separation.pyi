from collections.abc import Callable

from stab2.runtime.arrays import Flags, Floats, Integers

def short_odd_cycles(
    starts: Integers,
    heads: Integers,
    arc_lengths: Floats,
    sources: Integers,
    limit: float,
    visits: int,
    least_reach: int,
    cycles_per_source: int,
    is_time_up: Callable[[], bool],
) -> tuple[Integers, Integers, Flags]: ...
def heavy_cliques(
    starts: Integers, heads: Integers, edge_numbers: Integers, x: Floats, limit: float
) -> tuple[Integers, Integers]: ...
def cover_greedily(lengths: Integers, vertices: Integers, weights: Floats) -> Floats: ...
