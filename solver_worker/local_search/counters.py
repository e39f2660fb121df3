"""A walk cannot move a counter's variables in step with its inputs, so it gets the bound."""

from typing import NamedTuple

import numpy as np

from amobus.formula.rows import Ints, Mask, Rows, ints, joined, marked
from amobus.sums.bounds import Bounds
from solver_worker.analysis._graph import graph_of
from solver_worker.analysis.problem import Problem
from solver_worker.counting.recovery import recover_bounds
from solver_worker.local_search.partial import completed

_LEAST_PART = 0.2  # Of the open variables, in the counters.


class WithoutCounters(NamedTuple):
    """A guess, since a counter's variables may say more than its bound."""

    whole: Problem
    problem: Problem  # Those variables are false here, and in no other clause.
    bounds: Bounds
    is_dropped: Mask  # By variable.

    def completed(self, true: Ints, declared: Bounds) -> Ints | None:
        """From the true literals of a model, to those of one of the whole formula."""
        propagator, literals = self.whole.propagator(), self.whole.indices(true)
        if not propagator.enter(literals[~self.is_dropped[literals >> 1]]):
            return None
        found = completed(self.whole, propagator, declared)
        return None if found is None else self.whole.restore(found)


def without_counters(whole: Problem, seconds: float) -> WithoutCounters | None:
    if (propagator := whole.propagator()).contradictory:
        return None
    values = propagator.values()
    # A fixed variable would link all the counters that it is in.
    clauses = Rows.join([Rows(*propagator.open_clauses()[:2]), whole.mutex_clauses(values == 0)])
    if not (found := recover_bounds(_problem_of(clauses, whole), seconds)):
        return None
    bounds = Bounds(Rows.of(b.literals for b in found), ints(bound.limit for bound in found))
    encodings = joined(bound.encoding.literals for bound in found if bound.encoding)
    is_dropped = marked(whole.indices(encodings) >> 1, len(whole.variables))
    is_dropped[whole.indices(bounds.rows.literals) >> 1] = False
    if is_dropped.sum() < _LEAST_PART * (values[0::2] == 0).sum():
        return None
    units = np.append(np.flatnonzero(values > 0), 2 * np.flatnonzero(is_dropped) + 1)
    kept = clauses.select(clauses.all(~is_dropped[clauses.literals >> 1]))
    problem = _problem_of(Rows.join([kept, Rows.uniform(units.astype(np.int32), 1)]), whole)
    return WithoutCounters(whole, problem, bounds, is_dropped)


def _problem_of(clauses: Rows, whole: Problem) -> Problem:
    mutexes = clauses.select(is_binary := clauses.sizes == 2).literals ^ 1
    graph = graph_of(whole.literal_count, lambda: [mutexes])
    return Problem(whole.variables, clauses.select(~is_binary), graph)
