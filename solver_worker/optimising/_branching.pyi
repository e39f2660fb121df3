from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from amobus.formula.rows import Ints, Longs
from solver_worker.checking._clique_covers import CoverChecker

class Brancher:
    def __init__(
        self,
        conflicts: NDArray[np.uint64],
        weights: Longs,
        checker: CoverChecker,
        exchange: Callable[[Ints | None], int],
    ) -> None: ...
    def run(self) -> None: ...
