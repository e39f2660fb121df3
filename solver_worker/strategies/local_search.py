"""Local search, which can only find a model: over partial assignments, and then over whole ones."""

import time

from amobus.formula.bounds import Bounds
from amobus.formula.rows import Ints
from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.local_search.partial import search_partial
from solver_worker.local_search.search import search
from solver_worker.strategies.interface import Needs, Strategy, Task


class LocalSearch(Strategy):
    name, solver = "search", "walk"
    needs = Needs.UNTOUCHED
    schedule = tuning.LOCAL_SEARCH
    proves = True  # It never claims UNSAT.

    def run(self, task: Task) -> Claim:
        started = time.monotonic()
        true = self._model(task) if task.has_room else None
        if true is None:
            return Claim(solver_seconds=time.monotonic() - started)
        return Claim("SAT", true[true > 0], solver_seconds=time.monotonic() - started)

    def _model(self, task: Task) -> Ints | None:
        seed, seconds, original = task.request.seed, self.schedule.cpu_seconds, task.original
        bounds = Bounds(original.bounds, original.limits)
        first = tuning.PARTIAL_SEARCH + tuning.PARTIAL_PER_LITERAL * original.tally.literals
        true, is_near = task.call(search_partial, task.problem(), bounds, seed, first)
        if true is not None:
            return true
        task.favour(tuning.NEAR_A_MODEL if is_near else tuning.NO_FAVOUR)
        is_alone = task.request.strategy == self.name
        task.wait(0 if is_alone else tuning.WHOLE_SEARCH_DELAY)
        without_choices = seconds if is_alone else tuning.SEARCH_WITHOUT_CHOICES
        return task.call(search, task.analysis(), bounds, seed + 1, seconds, without_choices)
