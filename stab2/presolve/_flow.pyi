from stab2.runtime.arrays import Integers

class Pseudoflow:
    amounts: list[int]
    slacks: list[int]
    def __init__(
        self, starts: Integers, heads: Integers, opposite: Integers, weights: list[int]
    ) -> None: ...
    def advance(self) -> bool: ...
