"""The optimisers that need no SAT solver. Their code is imported late, to spare other requests."""

from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.strategies.interface import Needs, Strategy, Task


class Walk(Strategy):
    name, solver = "search", "walk"
    needs = Needs.UNTOUCHED
    schedule = tuning.WEIGHTED_SEARCH

    def run(self, task: Task) -> Claim:
        from solver_worker.optimising.local_search import search_locally

        if task.has_room and not len(task.original.bounds):
            task.search(search_locally, task.original, task.problem(), task.request.seed)
        return Claim()


class BranchAndCut(Strategy):
    name, solver = "count", "highs"
    needs = Needs.UNTOUCHED
    schedule = tuning.BRANCH_AND_CUT

    def run(self, task: Task) -> Claim:
        from solver_worker.optimising.branch_and_cut import branch_and_cut

        if task.has_room:
            task.search(branch_and_cut, task.original, task.problem(), task.request.seed)
        return Claim()


class BranchAndBound(Strategy):
    name, solver = "branch", "cliques"
    needs = Needs.UNTOUCHED
    schedule = tuning.BRANCH_AND_BOUND

    def run(self, task: Task) -> Claim:
        from solver_worker.optimising.independent_sets import branch_and_bound

        if task.has_room:
            task.search(branch_and_bound, task.original, task.problem())
        return Claim()
