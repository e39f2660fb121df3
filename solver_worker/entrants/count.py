"""Refutation by counting.

Read each clause as "the sum of its literals is at least 1" and each clique as "at most 1". If
that linear program has no solution, some weighted sum of its rows is absurd, and an LP solver's
dual ray gives the weights. They are rounded to integers and checked in exact arithmetic, so
nothing rests on floating point.
"""

import contextlib
import time

import numpy as np

from amobus.formula.rows import Rows
from amobus.wire.messages import Certificate, Request
from solver_worker.building.assembly import Reencoding
from solver_worker.building.program import Floats, Program
from solver_worker.checking.certificates import refutes
from solver_worker.checking.claims import Claim
from solver_worker.entrants.interface import Entrant, Needs, Task
from solver_worker.solvers.processes import OverBudget

# Larger programs are not solved within any budget that is worth waiting for.
MAX_LITERALS = 5_000_000
# Of CPU time, since an entrant is paused while others have its slot.
SECONDS_IN_RACE = 2.0
SECONDS_ALONE = 10.0


class Count(Entrant):
    strategy = "count"
    needs = Needs.COVER
    waits_for_spare_slot = False

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.solver = "highs"

    def applies(self, cover: Reencoding) -> bool:
        return cover.largest_clique >= 3

    def run(self, task: Task) -> Claim:
        cliques, assumptions = task.cover().cliques(), task.request.assumptions
        clauses = Rows.join([*task.original.clauses, Rows.uniform(assumptions, 1)])
        started = time.monotonic()
        ray = self._ray(task, clauses, cliques)
        certificate = None if ray is None else _rounded(ray, clauses, cliques)
        seconds = time.monotonic() - started
        if certificate is None:
            return Claim(solver_seconds=seconds)
        units = certificate.clauses.select(certificate.clauses.sizes == 1).literals
        core = np.intersect1d(units, assumptions)
        return Claim("UNSAT", core=core, certificate=certificate, solver_seconds=seconds)

    def _ray(self, task: Task, clauses: Rows, cliques: Rows) -> Floats | None:
        ray: Floats | None = None
        if not clauses.sizes.all():
            ray = np.append(clauses.sizes == 0, np.zeros(len(cliques)))
        elif 0 < len(clauses.literals) <= MAX_LITERALS - len(cliques.literals):
            alone = task.request.strategy == self.strategy
            program, budget = (
                Program.of(clauses, cliques),
                SECONDS_ALONE if alone else SECONDS_IN_RACE,
            )
            with contextlib.suppress(OverBudget), task.computing():
                ray = task.process.ask("dual_ray", program, budget)
        return ray


def _rounded(ray: Floats, clauses: Rows, cliques: Rows) -> Certificate | None:
    """The first rounding of the ray that passes the check, trying small weights first."""
    if not 0 < ray.max(initial=0) < np.inf:
        return None
    ray = ray / ray.max()
    smallest = ray[ray > 1e-6].min()
    for scale in (*(multiple / smallest for multiple in (1, 2, 6, 60)), 2**30):
        weights = np.rint(ray * scale).astype(np.int32)
        of_clauses, of_cliques = weights[: len(clauses)], weights[len(clauses) :]
        certificate = Certificate(
            clauses.select(of_clauses > 0),
            of_clauses[of_clauses > 0],
            cliques.select(of_cliques > 0),
            of_cliques[of_cliques > 0],
        )
        if refutes(certificate):
            return certificate
    return None
