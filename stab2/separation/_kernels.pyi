import numpy as np
from numpy.typing import NDArray

class Finds:
    def __init__(self, capacity: int, width: int, threshold: float, merge_equal: bool) -> None: ...
    def result(self) -> tuple[NDArray[np.intc], NDArray[np.float64]]: ...

def scan_subsets(
    X: NDArray[np.float64],
    rows: NDArray[np.float64],
    limits: NDArray[np.float64],
    pairs: NDArray[np.intc],
    finds: Finds,
) -> None: ...
def place(
    Q: NDArray[np.float64],
    W: NDArray[np.float64],
    constant: float,
    anchored: bool,
    descents: int,
    seed: int,
    finds: Finds,
) -> None: ...
