from array import array
from collections.abc import Iterable

from amobus.formula.rows import Ints

SHAPES: tuple[int, ...]

class Neighbourhoods:
    cost: float
    is_exhausted: bool
    ticks: int
    def __init__(
        self, formula: Iterable[array[int]], weights: list[tuple[int, int]], seed: int
    ) -> None: ...
    def decisions(self, only_values: bool) -> int: ...
    def true_variables(self) -> Ints: ...
    def start(self, literals: Ints, conflicts: int) -> bool: ...
    def step(
        self, shape: int, only_values: bool, size: int, conflicts: int, bound: float
    ) -> bool: ...
