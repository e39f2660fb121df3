"""The solver on the untouched formula, which bounds what a race can lose."""

from solver_worker.building.assembly import Reencoding
from solver_worker.checking.claims import Claim
from solver_worker.entrants.cdcl import Cdcl
from solver_worker.entrants.interface import Needs, Task


class Plain(Cdcl):
    strategy = "plain"
    needs = Needs.UNTOUCHED
    share = 2
    waits_for_spare_slot = False

    def applies(self, cover: Reencoding) -> bool:
        return cover.substituted > 0  # Otherwise the lead has this very formula.

    def run(self, task: Task) -> Claim:
        if not self.catch_up(task):
            self.build(task, None)
        return self.solve(task)
