"""Fixes symmetric choices and counts. Failing that, Kissat gets them and the tight counts.

What it adds keeps satisfiability and no more. So its proof needs SR, and its solver is never
kept. It sees no bounds, which a symmetry of the clauses need not keep.
"""

import dataclasses

from amobus.formula.rows import ints
from amobus.wire.messages import SR, Request
from solver_worker.analysis.analysis import analyse
from solver_worker.analysis.problem import Problem
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.counting.pigeonholes import proof_of
from solver_worker.solvers.table import STRONGEST
from solver_worker.strategies.context import Boost, Context, cpu_limit
from solver_worker.strategies.interface import Schedule, Strategy
from solver_worker.symmetry.proof import strengthening_proof
from solver_worker.symmetry.strengthen import strengthen

_SECONDS = 6.0  # Of CPU time, for symmetries. The other steps get as many again.
# While it loads, and for its progress. No other formula has its fixed literals or tight counts.
_STRENGTHENED, _WEIGHT = Boost(16, 0.5), 2


class SymmetryBreaking(Strategy):
    name, solver = "narrow", STRONGEST
    # Its set-up is the dearest.
    schedule = Schedule(0.25, 3, Boost(8, 0.5), bytes_per_literal=100, patience=2, queues=True)

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.proves = request.proof_format == SR

    def run(self, context: Context) -> Claim:
        request, formula = context.request, context.formula
        if len(formula.original.bounds) or not formula.has_room:
            return Claim()
        # A counter's variables would break the symmetry among the literals that it counts.
        original = (recovered := formula.recovered()).formula
        analysis = analyse(Problem.of(original)) if recovered.steps else formula.analysis()
        with cpu_limit(2 * _SECONDS):
            added, certificate = strengthen(analysis, request.seed, _SECONDS, request.proof)
        claim = Claim("UNSAT", certificate=certificate) if certificate else Claim()
        if certificate and request.proof:
            proof = proof_of(certificate, original.tally.variables)
            claim = dataclasses.replace(claim, proof=proof) if proof else Claim()
        elif (added.fixings or added.counts) and not certificate:
            context.race.boost(_STRENGTHENED)
            instance = Instance(added.applied_to(original), self.solver, request)
            with context.share_by_progress(instance.solver, _WEIGHT):
                claim, self.solver = instance.solve(ints()), instance.solver.backend.name
        claim = claim.after(strengthening_proof(added))
        claim = dataclasses.replace(claim, strengthening=added, solver_seconds=0)
        return recovered.restored(claim, request)
