"""Cube and conquer. Each copy of this strategy is one worker, with a solver of its own."""

import dataclasses
import itertools
import time
import zlib
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Rows
from amobus.formula.text import lines
from amobus.wire.messages import CubeEvent, Progress
from solver_worker.building.instance import Instance
from solver_worker.building.proof import Proof
from solver_worker.checking.claims import Claim
from solver_worker.cubes.branching import Brancher
from solver_worker.cubes.pool import CubePool
from solver_worker.cubes.worker import CubeWorker
from solver_worker.sharing.variants import for_cubes
from solver_worker.solvers.opening import open_solver
from solver_worker.solvers.table import FOR_CORES, FOR_SHARING, SOLVERS
from solver_worker.strategies.context import Context, RaceLine
from solver_worker.strategies.interface import Needs, Schedule, Strategy

# A live worker splits for a waiting one within two turns. One that stays silent loses its cube.
SILENCE_SECONDS = 2.0
_SILENT_TURNS = 8
_IDLE_SECONDS = 0.005  # Between a waiting worker's looks.
_SHARE_WORTH_A_REPORT = 0.001


class CubeAndConquer(Strategy):
    name, solver, needs = "split", FOR_SHARING, Needs.ENCODED_COVER
    assumes = proves = makes_way = True
    # Every copy reads every cube event.
    schedule = Schedule(delay=0.5, bytes_per_literal=100, copies=(64, 1024))

    def run(self, context: Context) -> Claim:
        formula, request = context.formula, context.request
        if not (formula.has_room or request.strategy == self.name):
            return Claim()
        cover, problem, started = formula.cover(), formula.problem(), time.monotonic()
        options = for_cubes(request.seed, request.proof)
        instance = Instance(formula.original, self.solver, request, cover, options)
        context.share(instance)
        assembling = time.monotonic() - started
        brancher = cache(partial(Brancher, problem, cover.cliques()))
        # Lemmas hold auxiliary variables, so the solvers of one proof must agree on those.
        proof = instance.proof() if request.proof else None
        context.race.open_cubes(instance.layout() if proof else "")
        worker = CubeWorker(
            context.task, request.assumptions, instance, lambda cube: brancher().branch(cube)
        )
        claim = _play(context, worker, proof)
        if proof and claim.cubes is not None:
            claim = dataclasses.replace(claim, proof=_joined(context.race, proof, claim.cubes))
        return dataclasses.replace(claim, solver_seconds=0, assemble_seconds=assembling)


def _play(context: Context, worker: CubeWorker, proof: Proof | None) -> Claim:
    race, assumptions = context.race, context.request.assumptions
    pool = CubePool(assumptions.tolist())
    event: CubeEvent | None = CubeEvent(worker.name)
    patience, reported = SILENCE_SECONDS, -1.0
    while True:
        for made in race.cubes("exchange", event, pool.refuted_share):
            pool.apply(made)
        if event and pool.refuted_share > reported:
            race.emit(Progress(refuted=pool.refuted_share))
            reported = pool.refuted_share + _SHARE_WORTH_A_REPORT
        if pool.is_closed:
            race.cubes("exchange", None, pool.refuted_share)
            refuted = Rows.of(pool.cores)
            return Claim("UNSAT", core=np.intersect1d(assumptions, refuted.literals), cubes=refuted)
        if race.needs_slot():
            leaving = CubeEvent(worker.name, dismissed=(worker.name,))
            race.cubes("exchange", leaving, pool.refuted_share)
            return Claim()
        if worker.name in pool.held:
            started = time.monotonic()
            if isinstance(outcome := worker.turn(pool), Claim):
                return outcome
            if proof and outcome and outcome.refutes:
                core = Rows.of([outcome.cube.tolist()])
                for text in itertools.chain(proof.steps(as_lemmas=True), excluding(core)):
                    race.cubes("add_lemmas", zlib.compress(text, 1))
            event, patience = outcome, max(patience, _SILENT_TURNS * (time.monotonic() - started))
        elif worker.name not in pool.waiting:
            event = CubeEvent(worker.name)  # It was taken for dead.
        elif race.cubes("wait") > patience:
            event = CubeEvent(worker.name, dismissed=tuple(pool.held))
            patience *= 1.25  # In case they were only slow.
        else:
            event = None
            context.rest(_IDLE_SECONDS)


def _joined(race: RaceLine, proof: Proof, cores: Rows) -> Iterator[bytes]:
    ending = closing_steps(cores)
    yield from proof.derivation()
    yield from map(zlib.decompress, iter(partial(race.cubes, "next_lemmas"), b""))
    yield ending


def excluding(cores: Rows) -> Iterator[bytes]:
    """A step for each. It follows by propagation from the lemmas of the solver that found it."""
    return lines(Rows(cores.sizes, -cores.literals))


def closing_steps(cores: Rows) -> bytes:
    """For cores that leave no assignment."""
    numbering, solver = Numbering(), open_solver(SOLVERS[FOR_CORES], ["with_proof"])
    solver.pysat.append_formula(Rows(cores.sizes, -numbering.assign(cores.literals)))
    solver.solve([])
    steps = (step.split()[:-1] for step in solver.proof_steps() if not step.startswith("d"))
    lemmas = Rows.of([*map(int, step)] for step in steps)
    return b"".join([*lines(lemmas.map(numbering.restore)), b"0\n"])
