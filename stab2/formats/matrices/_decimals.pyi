import numpy as np
from numpy.typing import NDArray

def scan(
    content: bytes,
    start: int,
    width: int,
    integer_columns: int,
    has_commas: bool,
    digits: NDArray[np.uint64],
    is_negative: NDArray[np.uint8],
    exponents: NDArray[np.int16],
) -> bool: ...
