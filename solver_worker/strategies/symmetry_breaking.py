"""Fixes symmetric choices and counts. Failing that, Kissat gets them and the tight counts.

What it adds keeps satisfiability and no more. So it takes no assumptions, gives no proof, and
its solver is never kept.
"""

import dataclasses
import time

from amobus.formula.rows import ints
from amobus.wire.messages import Request
from solver_worker.analysis.problem import Problem, with_problem
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.solvers.processes import OverBudget
from solver_worker.strategies.interface import Needs, Strategy, Task
from solver_worker.symmetry.strengthen import strengthen

SECONDS = 6.0  # Of CPU time, to look for symmetries. The other steps get as much again.


class SymmetryBreaking(Strategy):
    name = "narrow"
    needs = Needs.UNTOUCHED
    takes_assumptions = False
    share = 2
    delay = 0.5

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.solver = "kissat404"

    def run(self, task: Task) -> Claim:
        if len(task.request.assumptions) or not Problem.fits(task.original):
            return Claim()
        started = time.monotonic()
        arguments = (task.original, ints(), task.request.seed, SECONDS)
        try:
            strengthening, certificate = task.call(
                with_problem, strengthen, *arguments, limit=2 * SECONDS
            )
        except OverBudget:
            return Claim()
        claim = Claim("UNSAT", certificate=certificate) if certificate else Claim()
        if (strengthening.fixings or strengthening.counts) and not certificate:
            instance = Instance(
                strengthening.applied_to(task.original), task.process, self.solver, task.request
            )
            with task.computing():
                instance.build(None)
                claim = instance.solve(ints())
        seconds = time.monotonic() - started
        return dataclasses.replace(claim, strengthening=strengthening, solver_seconds=seconds)
