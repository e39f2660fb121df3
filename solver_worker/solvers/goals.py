"""Our own solver, which follows the goals of a plan or the paths of agents."""

import os
from array import array
from collections.abc import Collection
from typing import IO

from amobus.system.temporary import NoRoom, temporary_file
from solver_worker.goals._search import Search
from solver_worker.solvers.interface import TEXT_PROOF, Outcome, SatSolver
from solver_worker.solvers.table import UNLIMITED, Backend


class GoalSolver(SatSolver):
    """It runs only in a strategy's process, which is paused or killed to stop it."""

    def __init__(self, backend: Backend, flags: Collection[str]) -> None:
        self.backend, self.interrupts, self.search = backend, False, Search()
        if TEXT_PROOF in flags:
            self._proof = temporary_file()
            self.search.prove_to(os.dup(self._proof.fileno()))

    def load(self, tokens: "array[int]", calls_back: bool = False) -> bool:
        self.search.load(tokens)
        return True

    def solve(
        self, assumptions: list[int], conflicts: int = UNLIMITED, calls_back: bool = False
    ) -> Outcome:
        return self.search.solve(assumptions, conflicts)

    def seed(self, seed: int) -> None:
        self.search.seed = seed % 2**64

    def configure(self, options: dict[str, int]) -> None:
        self.search.reserve(**options)

    def proof_file(self) -> IO[bytes]:
        if not self.search.flush_proof():
            raise NoRoom
        return self._proof
