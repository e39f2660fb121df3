"""Many workers on one core. Each has a real solver and a clock that only its own work advances.

The solvers, the pools of clauses and of cubes, and the branching are the product's. What is
simulated is that work overlaps, the streams, and the time of a round trip. Starting and loading
are left out.
"""

import math
import time
from collections import Counter
from collections.abc import Sequence

from amobus.formula.rows import Rows, ints
from amobus.wire.messages import CubeEvent, LearntClauses, Request
from amoflow.local.reencoding import examine_here
from amoflow.requests.encoding_options import make_cover_request
from benchmarks.parallel.clocks import Clocks
from producers.batching import clause_batches
from solver_worker.analysis.problem import Problem
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.checking.cores import check_cubes
from solver_worker.checking.original import Original
from solver_worker.cubes.branching import Brancher
from solver_worker.cubes.pool import CubePool
from solver_worker.cubes.worker import CubeWorker
from solver_worker.sharing.pool import ClausePool
from solver_worker.sharing.variants import for_cubes, variant
from solver_worker.solvers.table import FOR_SHARING

ROUND_TRIP_SECONDS = 0.002
_WAIT_SECONDS = 0.01  # Between an idle cube worker's looks. A real one blocks on the stream.


class Simulation:
    def __init__(self, clauses: Rows) -> None:
        self.original = Original(clause_batches(clauses))
        self.cover = examine_here(self.original.batches, make_cover_request()).reencoding
        self.branch = Brancher(Problem.of(self.original), self.cover.cliques()).branch

    def seconds(self, strategies: Sequence[str], limit: float = math.inf) -> float:
        """Until the formula is refuted, with a worker for each of `share` or `split`."""
        self.clocks, self.cubes = Clocks(limit), CubePool()
        self.stream: list[LearntClauses] = []
        works, copies = [], Counter[str]()
        for number, name in enumerate(strategies):
            options = for_cubes(seed=0) if name == "split" else variant(copies[name], seed=0)
            copies[name] += 1
            instance = Instance(self.original, FOR_SHARING, Request(), self.cover, options)
            worker = _Worker(self, number, instance)
            works.append({"share": worker.share, "split": worker.split}[name])
        return self.clocks.first_to_finish(works)


class _Worker:
    def __init__(self, simulation: Simulation, number: int, instance: Instance) -> None:
        self._simulation, self._number, self._instance = simulation, number, instance
        self._name, self._read, self._due = str(number), 0, 0.0
        self._pool = ClausePool(instance.shared_numbers(entries=1), self._name, now=0)
        instance.share(self._pool.join(self, imports=True), self._trade)
        self._spent = 0.0

    def share(self) -> None:
        _expect_no_model(self._instance.solve(ints()))
        self._advance(ROUND_TRIP_SECONDS)

    def split(self) -> None:
        simulation, cubes = self._simulation, self._simulation.cubes
        worker = CubeWorker(self._name, ints(), self._instance, simulation.branch)
        cubes.apply(CubeEvent(self._name))
        while not cubes.is_closed:
            if self._name not in cubes.held:
                self._advance(_WAIT_SECONDS)
                continue
            if isinstance(outcome := worker.turn(cubes), Claim):
                _expect_no_model(outcome)
            self._advance(ROUND_TRIP_SECONDS)
            if isinstance(outcome, CubeEvent):
                cubes.apply(outcome)
        check_cubes(Rows.of(cubes.cores), ints())

    def _trade(self, learnt: Rows, imported: int) -> Rows:
        """A real pool's thread is half a period late each way, and this one a whole one out."""
        self._advance(0)
        now, stream, pool = self._simulation.clocks.now, self._simulation.stream, self._pool
        if now >= self._due:
            stream += filter(None, [pool.outgoing(now)])
            pool.receive(stream[self._read :], now)
            self._read, self._due = len(stream), max(now, self._due + pool.period(now))
        return pool.trade(self, learnt)

    def _advance(self, seconds: float) -> None:
        """By the CPU time of its thread, and so many seconds more."""
        before, self._spent = self._spent, time.thread_time()
        self._simulation.clocks.advance(self._number, self._spent - before + seconds)
        self._spent = time.thread_time()


def _expect_no_model(claim: Claim) -> None:
    if claim.status != "UNSAT":
        raise AssertionError("the formula is satisfiable")
