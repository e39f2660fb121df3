"""A CDCL solver on the untouched formula."""

from amobus.wire.messages import Request
from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.strategies.cdcl import Cdcl, strongest_for
from solver_worker.strategies.interface import Needs, Task


class Plain(Cdcl):
    name = "plain"
    needs = Needs.UNTOUCHED
    races = False

    def run(self, task: Task) -> Claim:
        if not self.catch_up(task):
            self.build(task, None)
        return self.solve(task)


class Baseline(Plain):
    """With the strongest solver at hand, which bounds what a race can lose."""

    task = "baseline"
    races = shares = True
    schedule = tuning.BASELINE

    def __init__(self, request: Request) -> None:
        self.solver = strongest_for(request, tuning.MOST_IN_LOOSE_CORE)
        if request.client_solves:
            self.schedule = tuning.BESIDE_A_CLIENT
        super().__init__(request)
