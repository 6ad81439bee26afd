import numpy as np
from numpy.typing import NDArray

from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.deadline import Deadline

class EliminationTree:
    widths: Integers
    work: Floats
    most_entries: int
    total_entries: int
    def __init__(
        self,
        starts: Integers,
        neighbours: NDArray[np.int32],
        order: Integers,
        most_width: int,
        is_cut: bool,
    ) -> None: ...
    def postorder(self) -> Integers: ...
    def most_waiting_entries(self) -> int: ...

def best_solution(
    tree: EliminationTree,
    term_starts: Integers,
    partners: Integers,
    gains: NDArray[np.uint64],
    deadline: Deadline,
) -> Flags | None: ...
