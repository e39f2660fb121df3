"""Kills solver workers while they minimise, and checks every model and optimum.

python -m benchmarks.optimisation.kills [KILLS]
"""

import itertools
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from amobus.formula.rows import Rows, ints, longs
from amobus.store.holding import temporary_job
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.status import read_status
from amobus.wire.messages import Best, Input, Request
from amoflow.clients.solve_request import ask
from amoflow.requests.results import Results
from benchmarks.rigs.killing import WORKER_OPTIONS, kill_a_busy_solver
from benchmarks.rigs.rig import Rig
from benchmarks.rigs.workloads import STUCK_SECONDS

_KILLS_PER_SOLVE = 4  # Five of one task with no progress between them would fail the job.
_BLOCKS, _BLOCK_SIZE, _DENSITY = 9, 16, 0.3


class Graph:
    """Blocks with no edge between them, so that brute force finds the heaviest independent set."""

    def __init__(self, choose: random.Random) -> None:
        vertices = choose.sample(range(1, _BLOCKS * _BLOCK_SIZE + 1), _BLOCKS * _BLOCK_SIZE)
        blocks = [vertices[start::_BLOCKS] for start in range(_BLOCKS)]
        pairs = (pair for block in blocks for pair in itertools.combinations(block, 2))
        self.edges = {frozenset(pair) for pair in pairs if choose.random() < _DENSITY}
        self.weights = {vertex: choose.randint(50, 100) for vertex in vertices}
        self.optimum = sum(self.weights.values()) - sum(map(self._heaviest, blocks))

    def as_input(self) -> Input:
        soft, weights = Rows.uniform(ints(self.weights), 1), longs(self.weights.values())
        return Input(ints(itertools.chain(*self.edges)), soft=soft, weights=weights)

    def check(self, best: Best) -> None:
        if best.bound.cost > self.optimum:
            raise AssertionError(f"the bound {best.bound.cost} is above {self.optimum}")
        if best.incumbent:
            true = set(best.incumbent.model.tolist())
            cost = sum(weight for vertex, weight in self.weights.items() if vertex not in true)
            if cost != best.incumbent.cost or any(edge <= true for edge in self.edges):
                raise AssertionError("a published model is wrong")

    def _heaviest(self, vertices: list[int]) -> int:
        if not vertices:
            return 0
        first, *rest = vertices
        free = [other for other in rest if frozenset((first, other)) not in self.edges]
        return max(self._heaviest(rest), self.weights[first] + self._heaviest(free))


def survive(kills: int) -> int:
    """The kills of workers at work on a question. Raises on a loss or a wrong answer."""
    choose, killed = random.Random(0), 0
    with Rig() as rig:
        rig.start_workers(*WORKER_OPTIONS, stages=["clusterer", "encoder", "solver", "solver"])
        while killed < kills:
            with temporary_job(rig.bus) as job:
                graph = Graph(choose)
                Publisher(job).publish(graph.as_input())
                killed += _minimise(rig, job, graph, min(kills - killed, _KILLS_PER_SOLVE), choose)
    return killed


def _minimise(rig: Rig, job: Job, graph: Graph, most_kills: int, choose: random.Random) -> int:
    seen, killed = [Best()], 0
    with ThreadPoolExecutor(1) as client:
        deadline, request = time.monotonic() + STUCK_SECONDS, Request(minimises=True)
        asked = client.submit(ask, job, request, deadline, results=Results(on_best=seen.append))
        while killed < most_kills and not asked.done():
            time.sleep(choose.uniform(0, 0.05))
            if (published := seen[-1]).incumbent and kill_a_busy_solver(rig, choose):
                killed += not asked.done()
                (stored,) = read_status(rig.bus, job.name).jobs
                if stored.cost is None or stored.cost > published.incumbent.cost:
                    raise AssertionError("a published model was lost")
                if (stored.bound or 0) < published.bound.cost:
                    raise AssertionError("a published bound was lost")
        optimum = asked.result().optimum
    for best in seen:
        graph.check(best)
    if optimum != graph.optimum:
        raise AssertionError(f"the optimum is {graph.optimum}, and not {optimum}")
    return killed


if __name__ == "__main__":
    print(survive(int(sys.argv[1]) if sys.argv[1:] else 100), "kills lost nothing")
