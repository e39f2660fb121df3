"""The solver on the re-encoded formula."""

from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.solvers.table import SOLVERS
from solver_worker.strategies.cdcl import Cdcl
from solver_worker.strategies.interface import Needs, Task


class Encode(Cdcl):
    name = "encode"
    needs = Needs.ENCODED_COVER

    def run(self, task: Task) -> Claim:
        warm = self.catch_up(task)
        if warm and SOLVERS[self.solver].budgets:
            claim = self.solve(task, tuning.WARM_CONFLICTS)
            if claim.status != "UNKNOWN":
                return claim
        cover = task.cover()
        if not warm or (cover.changes_anything and not self.instance.has_substituted(cover)):
            self.build(task, cover)
        return self.solve(task)
