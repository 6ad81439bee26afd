import numpy as np
from numpy.typing import NDArray

from stab2.runtime.arrays import Floats, Integers

PADDING: int

class Finds:
    threshold: float
    def __init__(self, capacity: int, width: int, threshold: float, merge_equal: bool) -> None: ...
    def result(self) -> tuple[NDArray[np.intc], Floats]: ...
    def absorb(self, other: Finds) -> None: ...
    def values(self) -> Floats: ...

def scan_subsets(
    X: Floats, rows: Floats, limits: Floats, pairs: NDArray[np.intc], finds: Finds
) -> None: ...
def place(
    Q: Floats,
    fixed: NDArray[np.int32],
    W: Integers,
    constant: float,
    anchored: bool,
    descents: int,
    seed: int,
    finds: Finds,
) -> None: ...
