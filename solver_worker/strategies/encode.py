"""The solver on the re-encoded formula."""

from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.solvers.interface import Setup
from solver_worker.solvers.table import SOLVERS, STRONGEST
from solver_worker.strategies.cdcl import Cdcl
from solver_worker.strategies.interface import Needs, Task


class Encode(Cdcl):
    name = "encode"
    needs = Needs.ENCODED_COVER

    def run(self, task: Task) -> Claim:
        warm = self.catch_up(task)
        if warm and (claim := self._try_briefly(task)):
            return claim
        is_hard = warm or task.request.client_solves
        if is_hard and self._build_conditioned(task):
            return self.solve(task)
        cover = task.cover()
        if not warm or (cover.changes_anything and not self.instance.has_substituted(cover)):
            self.build(task, cover)
        if not is_hard and task.has_guarded_mutexes():
            if claim := self._try_briefly(task):  # Then it stays warm, and gives its own core.
                return claim
            self._build_conditioned(task)
        return self.solve(task)

    def _build_conditioned(self, task: Task) -> bool:
        if gains := task.has_guarded_mutexes() and task.condition_if_it_gains():
            task.favour(tuning.UNGUARDED)
            self.build(task, task.cover())
            self._warm = False  # Its formula holds only under these assumptions.
        return gains

    def _try_briefly(self, task: Task) -> Claim | None:
        claim = self.solve(task, tuning.WARM_CONFLICTS) if SOLVERS[self.solver].budgets else Claim()
        return None if claim.status == "UNKNOWN" else claim


class StrongEncode(Cdcl):
    """The strongest solver at hand on the same formula. Unlike the primary, it is never kept.

    Kissat here only searches. That halves its time on most plans and schedules, and the baseline
    is there for the formulas that need simplifying.
    """

    name, task = "encode", "strong"
    needs = Needs.ENCODED_COVER
    solver, schedule = STRONGEST, tuning.REENCODED
    shares = True

    def run(self, task: Task) -> Claim:
        if not task.has_room:
            return Claim()
        cover = task.cover()
        tally = task.original.tally
        before, after = tally.clauses + tally.mutexes, tally.clauses + cover.clause_count
        if cover.bands or before >= tuning.LEAST_SHRINKING * after:
            task.favour(tuning.SHRUNK)
        self.catch_up(task)
        self.build(task, cover, Setup(is_lean=True))
        return self.solve(task)
