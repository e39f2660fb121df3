"""A growing formula in this process, which must have no threads, and the races on it."""

import contextlib
import sys
from collections.abc import Callable

from amobus.errors import TimedOut
from amobus.system import resources
from amobus.wire.messages import Answer, Input, Request
from amoflow.local.first_solver import FirstSolver
from amoflow.requests.results import Results
from solver_worker.portfolio import attempt
from solver_worker.portfolio.formula import Formula, Leftovers
from solver_worker.portfolio.local_host import LocalHost
from solver_worker.portfolio.race import Race
from solver_worker.portfolio.slots import Slots
from solver_worker.processes.forks import OwnForks
from solver_worker.processes.shared_memory import Arena


class LocalBackend:
    def __init__(self, most_cores: int | None = None) -> None:
        self.forks, self._arena, self._leftovers = OwnForks(attempt.serve), Arena(), Leftovers()
        self.slots = Slots(min(resources.cores(), most_cores or sys.maxsize), self.forks)
        self._batches: list[Input] = []
        self._host: LocalHost | None = None

    def add(self, batch: Input) -> None:
        self._batches.append(self._arena.share(batch))

    def ask(
        self,
        request: Request,
        results: Results,
        check: Callable[[], None],
        first: FirstSolver | None = None,
    ) -> Answer:
        """UNKNOWN once `check` raises TimedOut."""
        if self._host:
            attempt.preload()
        formula = Formula(self._batches.copy(), self._leftovers)
        self._host = LocalHost(len(self._batches), request, results.note, check, self._host)
        race = Race(formula, request, self._host, self.slots)
        if first:
            first.join(race)
        with contextlib.suppress(TimedOut):
            results.note(race.run())
        return results.answer()

    def close(self) -> None:
        self._leftovers.close()
        self.forks.close()
