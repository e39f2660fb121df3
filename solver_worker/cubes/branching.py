"""Where to split a cube: on the choice, clique or variable whose literals propagate the most.

Candidates are compared by Kullmann's branching number: with gains g1..gn, the t for which the
t^-gi add up to 1. The smallest promises the smallest tree.
"""

import numpy as np

from amobus.formula.rows import Floats, Ints, Rows, distinct, ints
from solver_worker.analysis.problem import Problem

_STEPS = 20_000_000
_CANDIDATES = 200  # Of clauses and cliques, and again of variables.
_MOST_BRANCHES = 32
_BISECTIONS = 30


class Brancher:
    def __init__(self, problem: Problem, cliques: Rows) -> None:
        self._problem, self._propagator = problem, problem.propagator()
        self._cliques = problem.translate(cliques.select(cliques.sizes > 2))

    def branch(self, cube: Ints) -> Ints:
        """Literals to try in turn, each with the earlier ones false. None if nothing is open."""
        problem, propagator = self._problem, self._propagator
        try:
            if not propagator.enter(problem.indices(cube)):
                return ints()
            return problem.restore(self._best())
        finally:
            propagator.leave()

    def _best(self) -> Ints:
        sizes, literals, _ = self._propagator.open_clauses()
        clauses, mutex_counts = Rows(sizes, literals), self._propagator.open_degrees()
        if not (len(clauses) or mutex_counts.any()):
            return ints()
        # A true literal is worth the clauses that it shortens, the short ones most.
        weights = np.repeat(0.5 ** np.minimum(sizes, 16), sizes)
        worth = np.bincount(literals ^ 1, weights, len(mutex_counts)) + 0.25 * mutex_counts
        candidates = self._candidates(clauses, worth)
        probes = distinct(candidates.literals)
        gains = worth.copy()
        gains[probes] = self._propagator.look_ahead(probes, worth, _STEPS)
        best = int(np.argmin(_branching_numbers(candidates, gains[candidates.literals])))
        chosen = candidates.row(best)
        # The last needs no literal of its own: it is what the others leave.
        return chosen[np.argsort(-gains[chosen], kind="stable")][:-1]

    def _candidates(self, clauses: Rows, worth: Floats) -> Rows:
        """The most promising by the worth of their own literals."""
        is_open = self._propagator.values() == 0
        cliques = self._cliques.keep(is_open[self._cliques.literals])
        cliques = cliques.select(cliques.sizes > 2)
        # That no literal of a clique is true gains about what one false literal does.
        none = cliques.literals[cliques.starts] ^ 1
        cliques = Rows(cliques.sizes + 1, np.insert(cliques.literals, cliques.starts, none))
        wide = Rows.join([clauses.select(clauses.sizes > 2), cliques])
        variables = distinct(np.flatnonzero(worth).astype(np.int32) >> 1)
        either = Rows.uniform(np.column_stack([2 * variables, 2 * variables + 1]), 2)
        wide = wide.select(wide.sizes <= _MOST_BRANCHES)
        return Rows.join([_most_promising(wide, worth), _most_promising(either, worth)])


def _most_promising(rows: Rows, worth: Floats) -> Rows:
    logarithms = np.log(worth[rows.literals] + 1e-3)
    mean = np.exp(np.bincount(rows.row_of_each_literal(), logarithms, len(rows)) / rows.sizes)
    return rows.take(np.argsort(np.log(rows.sizes) / mean, kind="stable")[:_CANDIDATES])


def _branching_numbers(rows: Rows, gains: Floats) -> Floats:
    """As the logarithm of their logarithm, which keeps the order."""
    row_of, gains = rows.row_of_each_literal(), gains + 1e-3
    low, high = np.full(len(rows), -20.0), np.full(len(rows), 10.0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_above = np.bincount(row_of, np.exp(-np.exp(middle)[row_of] * gains)) > 1
        low, high = np.where(is_above, middle, low), np.where(is_above, high, middle)
    return high
