"""The solver on the re-encoded formula."""

from amobus.wire.messages import Request
from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.solvers.table import SOLVERS
from solver_worker.strategies.cdcl import Cdcl, strongest_for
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


class StrongEncode(Cdcl):
    """The strongest solver at hand on the same formula. It is never kept, as the primary is."""

    name, task = "encode", "strong"
    needs = Needs.ENCODED_COVER
    schedule = tuning.REENCODED

    def __init__(self, request: Request) -> None:
        self.solver = strongest_for(request)
        super().__init__(request)

    def run(self, task: Task) -> Claim:
        if not task.has_room or not (cover := task.cover()).changes_anything:
            return Claim()
        tally = task.original.tally
        others = tally.clauses + tally.bounds
        shrink = (others + tally.mutexes) / max(1, others + cover.clause_count)
        favours = (favour for least, favour in tuning.SHRUNK.items() if shrink >= least)
        task.favour(tuning.BANDED if cover.bands else next(favours, tuning.Favour()))
        self.catch_up(task)
        self.build(task, cover, starts_false=True)
        return self.solve(task)
