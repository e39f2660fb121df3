"""Local search, which can only find a model."""

import time

from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.local_search.search import search
from solver_worker.strategies.interface import Needs, Strategy, Task


class LocalSearch(Strategy):
    name, solver = "search", "walk"
    needs = Needs.UNTOUCHED
    schedule = tuning.LOCAL_SEARCH
    proves = True  # It never claims UNSAT.

    def run(self, task: Task) -> Claim:
        if len(task.original.bounds) or not task.has_room:
            return Claim()
        request, started, seconds = task.request, time.monotonic(), self.schedule.cpu_seconds
        is_alone = request.strategy == self.name
        without_choices = seconds if is_alone else tuning.SEARCH_WITHOUT_CHOICES
        true = task.call(search, task.analysis(), request.seed, seconds, without_choices)
        if true is None:
            return Claim(solver_seconds=time.monotonic() - started)
        return Claim("SAT", true[true > 0], solver_seconds=time.monotonic() - started)
