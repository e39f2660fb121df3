"""The solver on the untouched formula."""

from solver_worker.checking.claims import Claim
from solver_worker.strategies.cdcl import Cdcl
from solver_worker.strategies.interface import Needs, Task


class Plain(Cdcl):
    name = "plain"
    needs = Needs.UNTOUCHED
    races = False

    def run(self, task: Task) -> Claim:
        if not self.catch_up(task):
            self.build(task, None)
        return self.solve(task)
