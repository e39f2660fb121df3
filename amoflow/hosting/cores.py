"""How one process's cores are divided between its Solvers and its private pipeline."""

import contextlib
import os
from collections.abc import Iterator

from solver_worker import tuning


class CoreBudget:
    def __init__(self) -> None:
        # Lists, which any thread may add to and take from in one step.
        self.limits: list[int] = []  # That the pipeline's users have set.
        self.searches: list[int] = []  # Of the solvers in this process, each on a core.
        self.clusterings: list[int] = []

    def for_strategies(self, cores: int) -> float:
        """A part of a core is a part of its time."""
        searches, limits = len(self.searches), self.limits.copy()
        if not (searches or limits):
            return cores  # A clusterer makes do with what its low priority leaves it.
        spare = min([cores, *limits]) - searches - len(self.clusterings)
        return max(spare, min(1, tuning.CROWDED_PART * searches))


_budgets: dict[int, CoreBudget] = {}  # By process id, since a fork has none of the threads.


def budget() -> CoreBudget:
    return _budgets.get(os.getpid()) or _budgets.setdefault(os.getpid(), CoreBudget())


@contextlib.contextmanager
def listed(among: list[int], cores: int = 1) -> Iterator[None]:
    among.append(cores)
    try:
        yield
    finally:
        among.remove(cores)
