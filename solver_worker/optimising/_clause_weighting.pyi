import numpy as np
from numpy.typing import NDArray

from amobus.formula.rows import Floats, Longs, Rows

class ClauseWeighting:
    def __init__(
        self, clauses: Rows, variables: int, costs: Floats, steps: Longs, seed: int
    ) -> None: ...
    def restart(self, values: NDArray[np.uint8], style: tuple[int, int, int, int]) -> None: ...
    def walk(self, work: int, best: float) -> bytes | None: ...
