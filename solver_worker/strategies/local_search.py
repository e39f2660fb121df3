"""Local search, which can only find a model."""

import time

from amobus.wire.messages import Request
from solver_worker.analysis.problem import Problem, with_problem
from solver_worker.checking.claims import Claim
from solver_worker.local_search.search import search
from solver_worker.strategies.interface import Needs, Strategy, Task

# Of CPU time. Without choices it does little that the walk inside Kissat does not.
SECONDS = 30.0
SECONDS_IN_RACE_WITHOUT_CHOICES = 0.5


class LocalSearch(Strategy):
    name = "search"
    needs = Needs.UNTOUCHED
    delay = 0.25

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.solver = "walk"

    @property
    def proves(self) -> bool:
        return True  # It never claims UNSAT.

    def run(self, task: Task) -> Claim:
        if not Problem.fits(task.original):
            return Claim()
        request, started = task.request, time.monotonic()
        budget = SECONDS if request.strategy == self.name else SECONDS_IN_RACE_WITHOUT_CHOICES
        true = task.call(
            with_problem, search, task.original, request.assumptions, request.seed, SECONDS, budget
        )
        seconds = time.monotonic() - started
        if true is None:
            return Claim(solver_seconds=seconds)
        return Claim("SAT", true[true > 0], solver_seconds=seconds)
