"""What the strategies that run a CDCL solver share. It is no strategy itself."""

import dataclasses
import time

from amobus.wire.messages import Request
from solver_worker.building.assembly import Reencoding
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.solvers.interface import USUAL, Setup
from solver_worker.solvers.table import SOLVERS, STRONGEST, STRONGEST_INCREMENTAL, UNLIMITED
from solver_worker.strategies.interface import Strategy, Task


def strongest_for(request: Request, most_assumptions: int) -> str:
    return STRONGEST_INCREMENTAL if len(request.assumptions) > most_assumptions else STRONGEST


class Cdcl(Strategy):
    instance: Instance  # From the first run on.
    calls = _warm = False
    shares = False  # Learnt clauses.

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        backend = SOLVERS[self.solver]
        self.proves = backend.proofs
        self.assumes = self.stays_warm = backend.incremental

    def catch_up(self, task: Task) -> bool:
        """Starts a run. True if a warm solver now holds all the input; if not, build one."""
        self._solver_seconds = self._assemble_seconds = 0.0
        if self._warm:
            with task.computing():
                self.instance.catch_up()
        return self._warm

    def build(self, task: Task, cover: Reencoding | None, setup: Setup = USUAL) -> None:
        started = time.monotonic()
        self.instance = Instance(task.original, task.process, self.solver, task.request)
        with task.computing():
            self.instance.build(cover, setup)
        if self.shares:
            task.share(self.instance)
        task.loaded()
        self.solver = self.instance.solver
        self._warm, self._assemble_seconds = True, time.monotonic() - started

    def solve(self, task: Task, conflicts: int = UNLIMITED) -> Claim:
        with task.computing():
            claim = self.instance.solve(task.request.assumptions, conflicts)
        self._solver_seconds += claim.solver_seconds
        return dataclasses.replace(
            claim, solver_seconds=self._solver_seconds, assemble_seconds=self._assemble_seconds
        )
