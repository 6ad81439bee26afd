import numpy as np
from numpy.typing import NDArray

from stab2.runtime.arrays import Integers
from stab2.runtime.deadline import Deadline

def adjacency_lists(n: int, links: Integers) -> tuple[Integers, NDArray[np.int32]]: ...
def greedy_order(
    starts: Integers,
    neighbours: NDArray[np.int32],
    most_width: int,
    by_fill: bool,
    deadline: Deadline,
) -> Integers: ...
def sweep_order(starts: Integers, neighbours: NDArray[np.int32], most_width: int) -> Integers: ...
def first_in_component(starts: Integers, neighbours: NDArray[np.int32]) -> Integers: ...
