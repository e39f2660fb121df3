"""Local search, which can only find a model."""

import time

from amobus.wire.messages import Request
from solver_worker.checking.claims import Claim
from solver_worker.choices.problem import Problem, posed
from solver_worker.entrants.interface import Entrant, Needs, Task
from solver_worker.walking.search import search

# Of CPU time. Without choices it does little that the walk inside Kissat does not.
SECONDS = 30.0
SECONDS_IN_RACE_WITHOUT_CHOICES = 0.5


class Search(Entrant):
    strategy = "search"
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
        budget = SECONDS if request.strategy == self.strategy else SECONDS_IN_RACE_WITHOUT_CHOICES
        true = task.call(
            posed, search, task.original, request.assumptions, request.seed, SECONDS, budget
        )
        seconds = time.monotonic() - started
        if true is None:
            return Claim(solver_seconds=seconds)
        return Claim("SAT", true[true > 0], solver_seconds=seconds)
