"""Cube and conquer. Each copy of this strategy is one worker, with a solver of its own."""

import dataclasses
import itertools
import time
from collections.abc import Iterator

import numpy as np

from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import CubeEvent, Progress
from solver_worker import tuning
from solver_worker.building.instance import Instance
from solver_worker.building.proof import Proof
from solver_worker.checking.claims import Claim
from solver_worker.cubes.branching import Brancher
from solver_worker.cubes.pool import CubePool
from solver_worker.cubes.proof import closing_steps, excluding
from solver_worker.cubes.worker import CubeWorker
from solver_worker.sharing.variants import for_cubes
from solver_worker.solvers.table import FOR_SHARING
from solver_worker.strategies.interface import CubeEvents, Needs, Strategy, Task

# A live worker splits for a waiting one within two turns. One that stays silent loses its cube.
SILENCE_SECONDS = 2.0
_SILENT_TURNS = 8
_SHARE_WORTH_A_REPORT = 0.001


class CubeAndConquer(Strategy):
    name, solver = "split", FOR_SHARING
    needs = Needs.ENCODED_COVER
    assumes = proves = True
    schedule = tuning.CUBE_AND_CONQUER

    def run(self, task: Task) -> Claim:
        if not (task.has_room or task.request.strategy == self.name):
            return Claim()
        cover, problem, started = task.cover(), task.analysis().problem, time.monotonic()
        request = task.request
        instance = Instance(task.original, task.process, self.solver, request)
        with task.computing():
            instance.build(cover, for_cubes(request.seed, request.proof))
            task.process.ask("keep", Brancher, (problem, cover.cliques()))
        task.share(instance)
        loaded = time.monotonic()

        def branch(cube: Ints) -> Ints:
            branches: Ints = task.process.ask("consult", "branch", (cube,))
            return branches

        # Lemmas hold auxiliary variables, so the solvers of one proof must agree on those.
        proof = instance.proof() if request.proof else None
        events = task.events(instance.layout() if proof else "")
        worker = CubeWorker(task.name, request.assumptions, instance, branch)
        claim = _play(task, worker, events, proof)
        if proof and claim.cubes is not None:
            claim = dataclasses.replace(claim, proof=_joined(task, proof, events, claim.cubes))
        return dataclasses.replace(
            claim, solver_seconds=time.monotonic() - loaded, assemble_seconds=loaded - started
        )


def _play(task: Task, worker: CubeWorker, events: CubeEvents, proof: Proof | None) -> Claim:
    assumptions = task.request.assumptions
    pool = CubePool(assumptions.tolist())
    event: CubeEvent | None = CubeEvent(worker.name)
    patience, reported = SILENCE_SECONDS, -1.0
    while True:
        for made in events.exchange(event, pool.refuted_share):
            pool.apply(made)
        if event and pool.refuted_share > reported:
            task.report(Progress(refuted=pool.refuted_share))
            reported = pool.refuted_share + _SHARE_WORTH_A_REPORT
        if pool.is_closed:
            events.exchange(None, pool.refuted_share)
            refuted = Rows.of(pool.cores)
            return Claim("UNSAT", core=np.intersect1d(assumptions, refuted.literals), cubes=refuted)
        if task.must_make_way():
            events.exchange(CubeEvent(worker.name, dismissed=(worker.name,)), pool.refuted_share)
            return Claim()
        if worker.name in pool.held:
            started = time.monotonic()
            with task.computing():
                outcome = worker.turn(pool)
            if isinstance(outcome, Claim):
                return outcome
            if proof and outcome and outcome.refutes:
                core = Rows.of([outcome.cube.tolist()])
                events.add_lemmas(itertools.chain(proof.steps(as_lemmas=True), excluding(core)))
            event, patience = outcome, max(patience, _SILENT_TURNS * (time.monotonic() - started))
        elif worker.name not in pool.waiting:
            event = CubeEvent(worker.name)  # It was taken for dead.
        elif event := _wait(events, pool, worker.name, patience):
            patience *= 1.25  # In case they were only slow.


def _joined(task: Task, proof: Proof, events: CubeEvents, cores: Rows) -> Iterator[bytes]:
    ending = task.call(closing_steps, cores)
    yield from proof.derivation()
    yield from events.lemmas()
    yield ending


def _wait(events: CubeEvents, pool: CubePool, name: str, patience: float) -> CubeEvent | None:
    """A short while. Its event then frees the cubes of all workers, if none has moved for long."""
    return CubeEvent(name, dismissed=tuple(pool.held)) if events.wait() > patience else None
