"""The optimisers' places in a race. Their code is imported late, to spare other requests."""

from itertools import chain

from amobus.formula.numbering import Variables
from amobus.formula.rows import Rows
from amobus.wire.messages import Input, Request
from amobus.wire.totals import Objective
from solver_worker.building.instance import Instance, tokens_of, untouched
from solver_worker.optimising.oracle import Oracle
from solver_worker.optimising.reporter import Reporter
from solver_worker.solvers.table import FOR_CORES, SOLVERS, STRONGEST_INCREMENTAL
from solver_worker.strategies.context import Boost, Context
from solver_worker.strategies.interface import Needs, Schedule
from solver_worker.strategies.optimisers.minimisation import Optimiser

_SHARE_ON_A_GRAPH = 8  # There local search is the likeliest to find the optimum.


class Cores(Optimiser):
    name, needs, schedule = "encode", Needs.ENCODED_COVER, Schedule(share=8)

    def __init__(self, request: Request) -> None:
        self.solver = request.solver if SOLVERS[request.solver].serves_cores else FOR_CORES
        super().__init__(request)

    def search(self, reporter: Reporter, context: Context) -> None:
        from solver_worker.optimising.rc2 import CoreGuided

        if (oracle := _oracle(self, reporter, context)).has_a_model():
            CoreGuided(oracle).run()


class PlainCores(Cores):
    name, needs, races = "plain", Needs.UNTOUCHED, False


class Improve(Optimiser):
    name, solver, needs = "improve", STRONGEST_INCREMENTAL, Needs.ENCODED_COVER
    schedule = Schedule(0.2, 8, bytes_per_literal=50)

    def search(self, reporter: Reporter, context: Context) -> None:
        from solver_worker.optimising.improving import improve
        from solver_worker.optimising.neighbourhoods import search_neighbourhoods

        oracle, original = _oracle(self, reporter, context), context.formula.original
        # Its own solver wants the mutexes as they are. Its soft literals are the oracle's.
        numbering = original.numbering()
        numbering.fresh(oracle.last - numbering.count)
        batches = untouched(original, Variables(numbering.assign, numbering.fresh))
        formula = map(tokens_of, chain(batches, [Input(clauses=Rows.of(oracle.definitions))]))
        given = (formula, oracle.weights, numbering.variables, context.request.seed)
        improve(oracle, search_neighbourhoods(reporter, *given))


def _oracle(strategy: Optimiser, reporter: Reporter, context: Context) -> Oracle:
    original = context.formula.original
    cover = None if strategy.needs is Needs.UNTOUCHED else context.formula.cover()
    instance = Instance(original, strategy.solver, context.request, cover)
    context.note_loaded()
    reporter.poll()
    objective = original.objective.positive()
    clauses, variables = instance.numbered(objective.clauses)
    return Oracle(reporter, instance.solver.pysat, Objective(clauses, objective.weights), variables)


class Walk(Optimiser):
    name, solver = "search", "walk"
    schedule = Schedule(0, 2, Boost(16, 0.3), bytes_per_literal=150)

    def search(self, reporter: Reporter, context: Context) -> None:
        from solver_worker.optimising import independent_sets, local_search

        if len((original := context.formula.original).bounds):
            return
        problem, seed = context.formula.problem(), context.request.seed
        if sets := independent_sets.IndependentSets.of(original, problem, most_if_sparse=0):
            context.race.set_share(_SHARE_ON_A_GRAPH)
            local_search.by_edge_weights(reporter, sets, seed)
        else:
            local_search.by_clause_weights(reporter, original, problem, seed)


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
