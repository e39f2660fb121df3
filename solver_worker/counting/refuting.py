"""The two calls that a solver process answers: the quick count and the thorough one."""

import numpy as np

from amobus.formula.rows import Rows, ints, joined
from amobus.wire.messages import Certificate
from solver_worker.analysis.analysis import Analysis
from solver_worker.checking.certificates import refutes
from solver_worker.counting.clashes import refute_clashing
from solver_worker.counting.linear_program import refute_by_program


def count_quickly(analysis: Analysis, seed: int, seconds: float) -> Certificate | None:
    if analysis.falsified is not None:
        clause = Rows.of([analysis.falsified.tolist()])
        return _restored(analysis, Certificate(clause, ints([1]), Rows(), ints()))
    found = refute_clashing(analysis, seed, seconds)
    return found and _restored(analysis, found)


def count_thoroughly(
    analysis: Analysis, cliques: Rows, seed: int, most_rows: float
) -> Certificate | None:
    """For a problem that the quick count has left open. It has no limit on its time."""
    roundings = refute_by_program(analysis, analysis.problem.translate(cliques), seed, most_rows)
    return next(filter(refutes, (_restored(analysis, found) for found in roundings)), None)


def _restored(analysis: Analysis, found: Certificate) -> Certificate:
    """In the input's numbers, with a unit clause to cancel each false literal."""
    clauses, restore = found.clauses.distinct(), analysis.problem.restore
    weights = np.repeat(found.clause_weights, clauses.sizes) * analysis.false[clauses.literals]
    totals = np.bincount(clauses.literals, weights).astype(np.int32)
    units = Rows.uniform(np.flatnonzero(totals).astype(np.int32) ^ 1, 1)
    return Certificate(
        Rows.join([clauses, units]).map(restore),
        joined([found.clause_weights, totals[totals > 0]]),
        found.cliques.map(restore),
        found.clique_weights,
    )
