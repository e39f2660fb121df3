"""Refutation by counting: among choices that clash, or by a linear program."""

import dataclasses
import time
from functools import partial

from solver_worker import tuning
from solver_worker.analysis.analysis import Analysis
from solver_worker.checking.claims import Claim
from solver_worker.counting.proof import proof_of
from solver_worker.counting.recovery import Bound, recover_bounds
from solver_worker.counting.refuting import Refutation, count_quickly, count_thoroughly
from solver_worker.solvers.processes import OverBudget
from solver_worker.strategies.interface import Needs, Strategy, Task


class Counting(Strategy):
    name, solver = "count", "highs"
    needs = Needs.COVER
    schedule = tuning.COUNTING
    proves = True

    def run(self, task: Task) -> Claim:
        alone = task.request.strategy == self.name
        if alone:
            task.cover()  # The answer's statistics describe it.
        started = time.monotonic()
        found = _refutation(task, tuning.COUNTING_ALONE if alone else self.schedule.cpu_seconds)
        claim = _claim(task, found) if found else Claim()
        return dataclasses.replace(claim, solver_seconds=time.monotonic() - started)


def _refutation(task: Task, seconds: float) -> Refutation | None:
    """Without room for the mutexes, the cover alone stands for them."""
    analysis, original = task.analysis(), task.original
    task.favour(tuning.COUNTING_AFTER_ANALYSIS)
    if found := _by_clashes(task, analysis, tuning.FIRST_CLASH_PART * seconds):
        return found
    bounds = list(map(Bound, original.bounds, original.limits.tolist()))
    if not task.request.proof:  # The proof is that of a pigeonhole problem, which has no bounds.
        bounds += task.call(recover_bounds, analysis.problem, tuning.RECOVERY_PART * seconds)
    by_clashes = partial(_by_clashes, task, analysis, tuning.CLASH_PART * seconds)
    by_program = partial(_by_program, task, analysis, bounds, seconds)
    if not bounds:
        return by_clashes() or by_program()
    task.favour(tuning.COUNTING_WITH_BOUNDS)
    return by_program() or by_clashes()


def _by_clashes(task: Task, analysis: Analysis, seconds: float) -> Refutation | None:
    found = task.call(count_quickly, analysis, task.request.seed, seconds)
    return Refutation(found) if found else None


def _by_program(
    task: Task, analysis: Analysis, bounds: list[Bound], seconds: float
) -> Refutation | None:
    most_rows = tuning.PROGRAM_ROWS_PER_SECOND * seconds
    if not bounds and (analysis.clauses.sizes > 2).sum() > most_rows:
        return None  # Before it waits for the cover.
    try:
        arguments = (analysis, task.cover().cliques(), bounds, task.request.seed, most_rows)
        return task.call(count_thoroughly, *arguments, limit=seconds)
    except OverBudget:
        return None


def _claim(task: Task, found: Refutation) -> Claim:
    certificate, encodings = found
    if not task.request.proof:
        return Claim("UNSAT", certificate=certificate, encodings=encodings)
    proof = proof_of(certificate, task.original.tally.variables)
    return Claim("UNSAT", certificate=certificate, proof=proof) if proof else Claim()
