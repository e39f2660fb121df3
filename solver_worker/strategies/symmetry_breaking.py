"""Fixes symmetric choices and counts. Failing that, Kissat gets them and the tight counts.

What it adds keeps satisfiability and no more. So its proof needs SR, and its solver is never
kept. It sees no bounds, which a symmetry of the clauses need not keep.
"""

import dataclasses
import itertools

from amobus.formula.rows import ints
from amobus.wire.messages import SR, Request
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.counting.pigeonholes import proof_of
from solver_worker.solvers.table import STRONGEST
from solver_worker.strategies.context import Boost, Context, cpu_limit
from solver_worker.strategies.interface import Schedule, Strategy
from solver_worker.symmetry.proof import strengthening_proof
from solver_worker.symmetry.strengthen import strengthen

_SECONDS = 6.0  # Of CPU time, for symmetries. The other steps get as many again.
_STRENGTHENED = Boost(16, 10)  # No other formula has its fixed literals or tight counts.


class SymmetryBreaking(Strategy):
    name, solver = "narrow", STRONGEST
    # Its set-up is the dearest.
    schedule = Schedule(0.25, 3, Boost(8, 0.5), bytes_per_literal=100, patience=2, queues=True)

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.proves = request.proof_format == SR

    def run(self, context: Context) -> Claim:
        request, original = context.request, context.formula.original
        if len(original.bounds) or not context.formula.has_room:
            return Claim()
        analysis = context.formula.analysis()
        with cpu_limit(2 * _SECONDS):
            added, certificate = strengthen(analysis, request.seed, _SECONDS, request.proof)
        claim = Claim("UNSAT", certificate=certificate) if certificate else Claim()
        if certificate and request.proof:
            proof = proof_of(certificate, original.tally.variables)
            claim = dataclasses.replace(claim, proof=proof) if proof else Claim()
        elif (added.fixings or added.counts) and not certificate:
            context.race.boost(_STRENGTHENED)
            instance = Instance(added.applied_to(original), self.solver, request)
            claim, self.solver = instance.solve(ints()), instance.solver.backend.name
        if claim.proof:
            rest = iter(claim.proof)
            first = next(rest)  # It fails now if it is not whole, before a part wins the race.
            proof = itertools.chain(strengthening_proof(added), [first], rest)
            claim = dataclasses.replace(claim, proof=proof)
        return dataclasses.replace(claim, strengthening=added, solver_seconds=0)
