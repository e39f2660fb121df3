"""Many workers on one core. Each has a real solver and a clock that only its own turns advance.

The pool, the workers and the branching are the product's. What is simulated is that turns overlap,
and the time of a round trip. Starting and loading are left out.
"""

import heapq
import time
from collections.abc import Iterable

from pysat.solvers import Solver

from amobus.formula.rows import Ints, Rows, ints
from amobus.wire.messages import CubeEvent
from amoflow.clients.encoding_options import make_cover_request
from amoflow.offline import examine_offline
from producers.batching import clause_batches
from producers.generators import Formula
from solver_worker.analysis.problem import Problem
from solver_worker.building.assembly import Variables
from solver_worker.checking.claims import Claim
from solver_worker.checking.coverage import gap_in
from solver_worker.checking.original import Original
from solver_worker.cubes.branching import Brancher
from solver_worker.cubes.pool import CubePool
from solver_worker.cubes.worker import SOLVER, CubeWorker

ROUND_TRIP_SECONDS = 0.002


class _Solver:
    def __init__(self, blocks: Iterable[Rows]) -> None:
        self._solver = Solver(SOLVER, [clause for rows in blocks for clause in rows])

    def solve(self, assumptions: Ints, conflicts: int) -> Claim:
        self._solver.conf_budget(conflicts)
        verdict = self._solver.solve_limited(assumptions.tolist())
        if verdict is False:
            return Claim("UNSAT", core=ints(self._solver.get_core() or ()))
        return Claim("SAT" if verdict else "UNKNOWN")

    def learn(self, clauses: Rows) -> None:
        self._solver.append_formula(clauses)


def simulate(formula: Formula, workers: int) -> float:
    """Simulated seconds until the formula is refuted."""
    pool, idle = CubePool(), set[str]()
    cube_workers = _cube_workers(formula, workers)
    # Each worker's next arrival at the pool, with what it brings.
    arrivals: list[tuple[float, str, CubeEvent | None]] = sorted(
        (0.0, n, CubeEvent(n)) for n in cube_workers
    )
    while not pool.is_closed:
        now, name, move = heapq.heappop(arrivals)
        idle.add(name)
        if move:
            pool.apply(move)
        for name in sorted(idle & pool.held.keys()):
            idle.remove(name)
            started = time.process_time()
            outcome = cube_workers[name].turn(pool)
            if isinstance(outcome, Claim):
                raise AssertionError("the formula is satisfiable")
            seconds = time.process_time() - started + ROUND_TRIP_SECONDS
            heapq.heappush(arrivals, (now + seconds, name, outcome))
    if gap := gap_in(Rows.of(pool.cores), ints()):
        raise AssertionError(gap)
    return now


def _cube_workers(formula: Formula, count: int) -> dict[str, CubeWorker]:
    original = Original(clause_batches(formula.clauses()))
    findings = examine_offline(original.batches, make_cover_request())
    cover, variables = findings.reencoding, Variables.following(original.tally.variables)
    blocks = [*findings.clauses, *cover.clauses(variables, cover.bind(variables))]
    branch = Brancher(Problem.of(original), cover.cliques()).branch
    return {
        name: CubeWorker(name, ints(), _Solver(blocks), branch) for name in map(str, range(count))
    }
