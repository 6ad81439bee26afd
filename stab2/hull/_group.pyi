import numpy as np
from numpy.typing import NDArray

from stab2.hull.masks import Masks
from stab2.runtime.arrays import Integers

class Weights:
    def __init__(
        self, moves: NDArray[np.uint16], starts: Integers, labels: NDArray[np.uint16]
    ) -> None: ...

class Canoniser:
    def __init__(
        self,
        moves: NDArray[np.uint16],
        sources: NDArray[np.uint16],
        starts: Integers,
        weights: Weights,
    ) -> None: ...
    def locate(
        self, masks: Masks, probes: NDArray[np.uint16]
    ) -> tuple[Masks, Integers, NDArray[np.uint16]]: ...

def in_blocks(masks: Masks) -> Masks: ...
def sections(
    blocks: Masks,
    permutations: NDArray[np.uint16],
    inverses: NDArray[np.uint16],
    face: Masks,
    least: int,
) -> Masks: ...
def images(permutations: NDArray[np.uint16], masks: Masks) -> Masks: ...
def orbit(generators: NDArray[np.uint16], mask: Masks) -> Masks: ...
def carry(
    generators: NDArray[np.uint16], steps: Masks, labels: NDArray[np.intp]
) -> NDArray[np.uint16]: ...
