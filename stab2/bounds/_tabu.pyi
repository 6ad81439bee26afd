import numpy as np
from numpy.typing import NDArray

def greedy(adjacency: NDArray[np.uint8], orders: NDArray[np.int64]) -> NDArray[np.uint8]: ...
def improve(
    adjacency: NDArray[np.uint8],
    weights: NDArray[np.float64],
    start: NDArray[np.uint8],
    noise: NDArray[np.float64],
) -> NDArray[np.uint8]: ...
