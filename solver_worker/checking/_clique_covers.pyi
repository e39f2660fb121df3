import numpy as np
from numpy.typing import NDArray

from amobus.formula.rows import Longs

class CoverChecker:
    most: int
    def __init__(self, conflicts: NDArray[np.uint64], weights: Longs) -> None: ...
    @property
    def is_finished(self) -> bool: ...
