"""Small jobs whose answers are known, and the checks that they came out right."""

import random
import time
from dataclasses import dataclass
from itertools import combinations

from amobus.formula.rows import Rows
from amobus.server.connection import Bus
from amobus.store.jobs import Job, delete_job
from amobus.store.publisher import Publisher
from amobus.wire.messages import Answer, Request
from amobus.wire.pieces import all_cliques
from amoflow.clients.cover_request import examine
from amoflow.clients.solve_request import ask
from producers.batching import clause_batches
from producers.generators import pigeonhole

STUCK_SECONDS = 120


@dataclass(frozen=True)
class Workload:
    clauses: list[list[int]]
    satisfiable: bool

    @staticmethod
    def pigeons(seed: int, holes: int) -> "Workload":
        """Every clause of a pigeonhole formula is needed, so one lost clause flips the answer."""
        clauses = list(pigeonhole(holes).scrambled(seed).clauses())
        satisfiable = seed % 3 == 0
        return Workload(clauses[satisfiable:], satisfiable)

    def run(self, bus: Bus, name: str, instalments: int = 1, pause: float = 0) -> None:
        """Publishes over two shards, solves, checks and deletes. Raises if anything is wrong."""
        job, choose = Job.create(bus, name), random.Random(str(self.clauses))
        publishers = [Publisher(job, shard) for shard in (0, 1)]
        for instalment in range(instalments):
            part = Rows.of(self.clauses[instalment::instalments])
            for batch in clause_batches(part):
                publishers[instalment % 4 == 3].publish(batch)
            time.sleep(pause)
            if instalment == instalments // 2 - 1:
                so_far = [c for i in range(instalment + 1) for c in self.clauses[i::instalments]]
                Workload(so_far, satisfiable=True).check(job, "encode")
        for publisher in publishers:
            publisher.close()
        self.check(job, choose.choice(["encode", "portfolio"]))
        delete_job(bus, name)

    def check(self, job: Job, strategy: str) -> None:
        request = Request(strategy=strategy, keep_warm=True)
        self.check_answer(job.name, ask(job, request, time.monotonic() + STUCK_SECONDS))
        cliques = all_cliques(examine(job, request, None, encode=True).pieces)
        implied = {frozenset(pair) for clique in cliques for pair in combinations(clique, 2)}
        if implied != {frozenset((-c[0], -c[1])) for c in self.clauses if len(c) == 2}:
            raise AssertionError(f"the cover of {job.name} is not exact")

    def check_answer(self, name: str, answer: Answer) -> None:
        if answer.status == "UNKNOWN":
            raise AssertionError(f"{name} is stuck")
        model = set(answer.model.tolist())
        satisfied = all(model.intersection(clause) for clause in self.clauses)
        if (
            answer.status != ("SAT" if self.satisfiable else "UNSAT")
            or satisfied != self.satisfiable
        ):
            raise AssertionError(f"{name} got a wrong answer, {answer.status}")
