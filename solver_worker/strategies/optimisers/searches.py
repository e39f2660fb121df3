"""The optimisers that need no SAT solver. Their code is imported late, to spare other requests."""

from solver_worker.optimising.reporter import Reporter
from solver_worker.strategies.context import Boost, Context
from solver_worker.strategies.interface import Schedule
from solver_worker.strategies.optimisers.minimisation import Optimiser


class Walk(Optimiser):
    name, solver = "search", "walk"
    schedule = Schedule(0, 2, Boost(16, 0.3), bytes_per_literal=150)

    def search(self, reporter: Reporter, context: Context) -> None:
        from solver_worker.optimising.local_search import search_locally

        if not len((formula := context.formula).original.bounds):
            search_locally(reporter, formula.original, formula.problem(), context.request.seed)


class BranchAndCut(Optimiser):
    name, solver = "count", "highs"
    schedule = Schedule(0, 4, Boost(12, 1), bytes_per_literal=150)

    def search(self, reporter: Reporter, context: Context) -> None:
        from solver_worker.optimising.branch_and_cut import branch_and_cut

        formula = context.formula
        branch_and_cut(reporter, formula.original, formula.problem(), context.request.seed)


class BranchAndBound(Optimiser):
    name, solver = "branch", "cliques"
    schedule = Schedule(0, 8, bytes_per_literal=100)

    def search(self, reporter: Reporter, context: Context) -> None:
        from solver_worker.optimising.independent_sets import branch_and_bound

        branch_and_bound(reporter, context.formula.original, context.formula.problem())
