from collections.abc import Sequence

from stab2.hull.group import Permutations
from stab2.runtime.arrays import Integers

class MapNumbering:
    base: tuple[int, ...]
    def __init__(
        self,
        base: Sequence[int],
        inverses: Sequence[Permutations],
        place_values: Sequence[int],
        n: int,
    ) -> None: ...
    def digits(self, images: Permutations) -> Permutations: ...
    def pairs(self, records: Integers, to_form: Permutations, images: Permutations) -> bytes: ...
