"""Fixes symmetric choices and counts. Failing that, Kissat gets them and the tight counts.

What it adds keeps satisfiability and no more. So its proof needs SR, and its solver is never
kept. It sees no bounds, which a symmetry of the clauses need not keep.
"""

import dataclasses
import itertools
import time

from amobus.formula.rows import ints
from amobus.wire.messages import SR, Request
from solver_worker import tuning
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.counting.proof import proof_of
from solver_worker.solvers.processes import OverBudget
from solver_worker.solvers.table import STRONGEST
from solver_worker.strategies.interface import Needs, Strategy, Task
from solver_worker.symmetry.proof import strengthening_proof
from solver_worker.symmetry.strengthen import strengthen


class SymmetryBreaking(Strategy):
    name, solver = "narrow", STRONGEST
    needs = Needs.UNTOUCHED
    schedule = tuning.SYMMETRY_BREAKING

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.proves = request.proof_format == SR

    def run(self, task: Task) -> Claim:
        request, started, seconds = task.request, time.monotonic(), self.schedule.cpu_seconds
        if len(task.original.bounds) or not task.has_room:
            return Claim()
        try:
            arguments = (task.analysis(), request.seed, seconds, request.proof)
            added, certificate = task.call(strengthen, *arguments, limit=2 * seconds)
        except OverBudget:
            return Claim()
        claim = Claim("UNSAT", certificate=certificate) if certificate else Claim()
        if certificate and request.proof:
            proof = proof_of(certificate, task.original.tally.variables)
            claim = dataclasses.replace(claim, proof=proof) if proof else Claim()
        elif (added.fixings or added.counts) and not certificate:
            task.favour(tuning.STRENGTHENED)
            instance = Instance(added.applied_to(task.original), task.process, self.solver, request)
            with task.computing():
                instance.build(None)
                claim = instance.solve(ints())
            self.solver = instance.solver
        if claim.proof:
            rest = iter(claim.proof)
            first = next(rest)  # It fails now if it is not whole, before a part wins the race.
            proof = itertools.chain(strengthening_proof(added), [first], rest)
            claim = dataclasses.replace(claim, proof=proof)
        seconds = time.monotonic() - started
        return dataclasses.replace(claim, strengthening=added, solver_seconds=seconds)
