"""The calls that a solver process answers: the quick count and the thorough one."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from amobus.formula.rows import Rows, ints, joined
from amobus.sums.bounds import Bounds
from amobus.wire.messages import Certificate
from solver_worker.analysis.analysis import Analysis
from solver_worker.checking.certificates import refutes
from solver_worker.counting.clashes import refute_clashing
from solver_worker.counting.linear_program import refute_by_program
from solver_worker.counting.recovery import RecoveredBound


class Count(NamedTuple):
    certificate: Certificate
    encodings: Sequence[Rows] = ()  # Of each of its bounds. A declared one has an empty one.


def count_quickly(analysis: Analysis, seed: int, seconds: float) -> Certificate | None:
    if analysis.falsified is not None:
        clause = Rows.of([analysis.falsified.tolist()])
        return _restored(analysis, Certificate(clause, ints([1]), Rows(), ints()))
    found = refute_clashing(analysis, seed, seconds)
    return found and _restored(analysis, found)


def count_thoroughly(
    analysis: Analysis, cliques: Rows, bounds: list[RecoveredBound], seed: int, most_rows: float
) -> Count | None:
    """For a problem that propagation has left open. It has no limit on its time."""
    problem = analysis.problem
    cliques, is_replaced = problem.translate(cliques), np.zeros(problem.literal_count, np.bool_)
    # An encoding's own clauses add nothing to its bound but rows.
    encodings = Rows.join([bound.encoding for bound in bounds if bound.encoding])
    is_replaced[problem.translate(encodings).literals] = True
    inputs = problem.translate(Rows.of(bound.literals for bound in bounds)).literals
    is_replaced[inputs] = is_replaced[inputs ^ 1] = False
    while True:
        rows = problem.translate(Rows.of(bound.literals for bound in bounds))
        given = Bounds(rows, ints(bound.limit for bound in bounds))
        roundings = refute_by_program(analysis, cliques, given, is_replaced, seed, most_rows)
        if not (found := next(filter(refutes, (_restored(analysis, r) for r in roundings)), None)):
            return None
        used = np.flatnonzero(found.bound_weights).tolist()
        proved = {place: bound for place in used if (bound := bounds[place].proved())}
        if len(proved) == len(used):
            return _with_bounds(found, list(proved.values()))
        bounds = [b for place, b in enumerate(bounds) if place in proved or place not in used]


def _with_bounds(found: Certificate, used: list[RecoveredBound]) -> Count:
    certificate = dataclasses.replace(
        found,
        bounds=Rows.of(bound.literals for bound in used),
        limits=ints(bound.limit for bound in used),
        bound_weights=found.bound_weights[found.bound_weights > 0],
    )
    return Count(certificate, [bound.encoding or Rows() for bound in used])


def _restored(analysis: Analysis, found: Certificate) -> Certificate:
    """In the input's numbers, with a unit clause to cancel each literal that is settled."""
    clauses, restore = found.clauses.distinct(), analysis.problem.restore
    literals = joined([clauses.literals, found.bounds.literals ^ 1])
    of_bounds = np.repeat(found.bound_weights, found.bounds.sizes)
    weights = joined([np.repeat(found.clause_weights, clauses.sizes), of_bounds])
    totals = np.bincount(literals, weights * analysis.false[literals]).astype(np.int32)
    units = Rows.uniform(np.flatnonzero(totals).astype(np.int32) ^ 1, 1)
    return dataclasses.replace(
        found,
        clauses=Rows.join([clauses, units]).map(restore),
        clause_weights=joined([found.clause_weights, totals[totals > 0]]),
        cliques=found.cliques.map(restore),
        bounds=found.bounds.map(restore),
    )
