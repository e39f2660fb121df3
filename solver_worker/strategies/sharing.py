"""CaDiCaLs that search the re-encoded formula in different ways, and share what they learn."""

from amobus.wire.messages import Request
from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.sharing.variants import variant
from solver_worker.solvers.table import FOR_SHARING
from solver_worker.strategies.cdcl import Cdcl
from solver_worker.strategies.interface import Needs, Task


class Sharing(Cdcl):
    name, solver = "share", FOR_SHARING
    needs = Needs.ENCODED_COVER
    shares = True
    schedule = tuning.SHARING

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        # Its proof would need those of all the others, and the job's clauses keep it warm.
        self.proves = self.stays_warm = False

    def run(self, task: Task) -> Claim:
        if not (task.has_room or task.request.strategy == self.name):
            return Claim()
        task.leave_when_needed()
        cover = task.cover()
        self.catch_up(task)
        self.build(task, cover, variant(task.number, task.request.seed))
        return self.solve(task)
