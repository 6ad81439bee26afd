import numpy as np
from numpy.typing import NDArray

def project(
    point: NDArray[np.float64],
    multipliers: NDArray[np.float64],
    starts: NDArray[np.intc],
    columns: NDArray[np.intc],
    values: NDArray[np.float64],
    limits: NDArray[np.float64],
    floor: NDArray[np.float64],
    tolerance: float,
    effort: int,
) -> float: ...
