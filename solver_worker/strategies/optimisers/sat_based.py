"""The optimisers that put one question after another to a SAT solver."""

from amobus.wire.messages import Request
from amobus.wire.objective import Objective
from solver_worker.building.instance import Instance
from solver_worker.optimising.oracle import Oracle
from solver_worker.optimising.reporter import Reporter
from solver_worker.solvers.table import FOR_CORES, SOLVERS, STRONGEST_INCREMENTAL
from solver_worker.strategies.context import Context
from solver_worker.strategies.interface import Needs, Schedule
from solver_worker.strategies.optimisers.minimisation import Optimiser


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
    schedule = Schedule(0.2, 6, bytes_per_literal=30)

    def search(self, reporter: Reporter, context: Context) -> None:
        from solver_worker.optimising.improving import improve

        improve(_oracle(self, reporter, context), context.request.seed)


def _oracle(strategy: Optimiser, reporter: Reporter, context: Context) -> Oracle:
    original = context.formula.original
    cover = None if strategy.needs is Needs.UNTOUCHED else context.formula.cover()
    instance = Instance(original, strategy.solver, context.request, cover)
    context.note_loaded()
    reporter.poll()
    objective = original.objective.positive()
    clauses, variables = instance.numbered(objective.clauses)
    return Oracle(reporter, instance.solver.pysat, Objective(clauses, objective.weights), variables)
