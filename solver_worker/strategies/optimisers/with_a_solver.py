"""The optimisers that put one question after another to a SAT solver."""

from collections.abc import Callable

from amobus.formula.rows import Ints
from amobus.wire.messages import Request
from amobus.wire.objective import Objective
from solver_worker import tuning
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.optimising.oracle import Oracle
from solver_worker.optimising.reporter import Reporter
from solver_worker.solvers.table import FOR_CORES, SOLVERS, STRONGEST_INCREMENTAL
from solver_worker.strategies.interface import Needs, Strategy, Task


class Cores(Strategy):
    name = "encode"
    needs = Needs.ENCODED_COVER
    schedule = tuning.CORES

    def __init__(self, request: Request) -> None:
        self.solver = request.solver if SOLVERS[request.solver].serves_cores else FOR_CORES
        super().__init__(request)

    def run(self, task: Task) -> Claim:
        return _load_and_search(self, task, _by_cores)


class PlainCores(Cores):
    name = "plain"
    needs = Needs.UNTOUCHED
    races = False


class Improve(Strategy):
    name, solver = "improve", STRONGEST_INCREMENTAL
    needs = Needs.ENCODED_COVER
    schedule = tuning.IMPROVE

    def run(self, task: Task) -> Claim:
        return _load_and_search(self, task, _by_improving) if task.has_room else Claim()


def _load_and_search(strategy: Strategy, task: Task, search: Callable[..., None]) -> Claim:
    cover = None if strategy.needs is Needs.UNTOUCHED else task.cover()
    instance = Instance(task.original, task.process, strategy.solver, task.request)
    with task.computing():
        instance.build(cover)
    task.loaded()
    objective = task.original.objective.positive()
    clauses, variables = instance.numbered(objective.clauses)
    task.search(search, Objective(clauses, objective.weights), variables, task.request.seed)
    return Claim()


def _by_cores(reporter: Reporter, objective: Objective, variables: Ints, seed: int) -> None:
    from solver_worker.optimising.rc2 import CoreGuided

    if (oracle := Oracle(reporter, objective, variables)).has_a_model():
        CoreGuided(oracle).run()


def _by_improving(reporter: Reporter, objective: Objective, variables: Ints, seed: int) -> None:
    from solver_worker.optimising.improving import improve

    improve(Oracle(reporter, objective, variables), seed)
