"""Refutation by counting: first among choices that clash, and then by a linear program."""

import dataclasses
import time
from collections.abc import Callable

import numpy as np

from amobus.formula.rows import Ints
from amobus.wire.messages import Certificate, Input, Request
from solver_worker.analysis.problem import Problem, with_problem
from solver_worker.checking.certificates import check_certificate
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original, WrongAnswer
from solver_worker.counting.pigeonholes import Pigeonholes
from solver_worker.counting.proof import MAX_PIGEONS, pigeonhole_proof
from solver_worker.counting.refuting import count_quickly, count_thoroughly
from solver_worker.solvers.processes import OverBudget
from solver_worker.strategies.interface import Needs, Strategy, Task

# Of CPU time, since a strategy is paused while others have its slot.
SECONDS_IN_RACE = 2.0
SECONDS_ALONE = 10.0
_QUICK_PART = 0.25


class Counting(Strategy):
    name = "count"
    needs = Needs.COVER
    share = 2
    delay = 0.05

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.solver = "highs"

    @property
    def proves(self) -> bool:
        return True

    def run(self, task: Task) -> Claim:
        alone = task.request.strategy == self.name
        if alone:
            task.cover()  # The answer's statistics describe it.
        started = time.monotonic()
        certificate = _refutation(task, SECONDS_ALONE if alone else SECONDS_IN_RACE)
        claim = _claim(task, certificate) if certificate else Claim()
        return dataclasses.replace(claim, solver_seconds=time.monotonic() - started)


def _refutation(task: Task, seconds: float) -> Certificate | None:
    original, request = task.original, task.request
    if not Problem.fits(original):  # The cover alone then stands for the mutexes.
        original = Original(Input(clauses=rows) for rows in original.clauses)

    def count(
        function: Callable[..., Certificate | None], *rest: object, limit: float = 0
    ) -> Certificate | None:
        arguments = (function, original, request.assumptions, *rest)
        found: Certificate | None = task.call(with_problem, *arguments, limit=limit)
        return found

    try:
        quick = count(count_quickly, request.seed, _QUICK_PART * seconds)
        return quick or count(count_thoroughly, task.cover().cliques(), request.seed, limit=seconds)
    except OverBudget:
        return None


def _claim(task: Task, certificate: Certificate) -> Claim:
    if not task.request.proof:
        return Claim("UNSAT", core=_core(task, certificate), certificate=certificate)
    pigeonholes = Pigeonholes.of(certificate)
    if pigeonholes.pigeon_count > MAX_PIGEONS:
        return Claim()
    proof = pigeonhole_proof(pigeonholes, task.original.tally.variables)
    return Claim("UNSAT", certificate=certificate, proof=proof)


def _core(task: Task, certificate: Certificate) -> Ints:
    """The assumptions that the certificate names, unless its rows were derived from others."""
    assumptions = np.unique(task.request.assumptions)
    units = certificate.clauses.select(certificate.clauses.sizes == 1).literals
    named = np.intersect1d(units, assumptions)
    if len(named) < len(assumptions):
        try:
            check_certificate(task.original, certificate, named)
        except WrongAnswer:
            return assumptions
    return named
