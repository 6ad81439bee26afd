import numpy as np
from numpy.typing import NDArray

from stab2.runtime.arrays import Floats

def project(
    point: Floats,
    multipliers: Floats,
    starts: NDArray[np.intc],
    columns: NDArray[np.intc],
    values: Floats,
    limits: Floats,
    floor: Floats,
    tolerance: float,
    effort: int,
) -> float: ...
