"""Counts that come out even: n choices within n cliques leave no clique without a true literal.

So each symbol is in every row of a Latin square, and each of k colours in every k-clique. A solver
that lacks these clauses needs a pigeonhole argument wherever one of them would propagate.
"""

import time

import numpy as np

from amobus.formula.rows import Ints, Longs, Rows, pair_keys
from solver_worker.analysis._cliques import Adjacency
from solver_worker.analysis.conflicts import ConflictGraph
from solver_worker.analysis.problem import SimplifiedFormula
from solver_worker.checking.strengthening import TightCount

_FAILED_STARTS = 64  # In a row.
_LEAST_CHOICES = 4  # A solver learns smaller counts at once.
_SPARSITY = 4  # A count has at most this many choices for each literal of its longest.


def tight_counts(simplified: SimplifiedFormula, seed: int, seconds: float) -> list[TightCount]:
    if simplified.propagator.contradictory:
        return []
    finder, deadline = _Finder(ConflictGraph(simplified, seed), seed), time.process_time() + seconds
    counts, failures = [], 0
    for first, second in np.random.default_rng(seed).permutation(finder.touching).tolist():
        if failures == _FAILED_STARTS or time.process_time() > deadline:
            break
        if not finder.counted_together(first, second):
            count = finder.grow([first, second])
            counts += [count] if count else []
            failures = 0 if count else failures + 1
    return counts


class _Finder:
    """Among choices that share no literal. Two of them touch if a mutex lies between them."""

    def __init__(self, conflicts: ConflictGraph, seed: int) -> None:
        simplified = conflicts.simplified
        choices = simplified.clauses.take(simplified.origins.searchsorted(conflicts.origins))
        self._choices, self._problem = choices.select(choices.private()), simplified.problem
        owners = np.full(self._problem.literal_count, -1, np.int32)
        owners[self._choices.literals] = self._choices.row_of_each_literal()
        mutexes = conflicts.mutexes.reshape(-1, 2)
        ends = owners[mutexes]
        between = (ends[:, 0] != ends[:, 1]) & (ends[:, 0] >= 0) & (ends[:, 1] >= 0)
        self._graph = Adjacency(len(owners), mutexes[between].ravel(), seed)
        keys = np.sort(pair_keys(ends[between].ravel()))
        self.touching: Ints = keys[np.diff(keys, prepend=-1) != 0].view(np.int32).reshape(-1, 2)
        self._neighbours = Adjacency(len(self._choices), self.touching.ravel(), seed)
        self._counts_of: list[set[int]] = [set() for _ in range(len(self._choices))]
        self._found = 0

    def counted_together(self, first: int, second: int) -> bool:
        return not self._counts_of[first].isdisjoint(self._counts_of[second])

    def grow(self, members: list[int]) -> TightCount | None:
        """Adds the choice that touches most members, and counts unless that one touches all."""
        touches: Longs = np.zeros(len(self._choices), np.int64)
        for size, member in enumerate(members, 1):  # It also meets those that are added.
            touches[self._neighbours.neighbours_of(member)] += 1
            touches[member] = -len(touches)
            if size < len(members):
                continue
            best, longest = int(touches.argmax()), self._choices.sizes[members].max()
            worth_a_count = touches[best] < size and size >= max(longest, _LEAST_CHOICES)
            if worth_a_count and (count := self._count(members)):
                return count
            if touches[best] < 2 or size > _SPARSITY * longest:
                break
            members.append(best)
        return None

    def _count(self, members: list[int]) -> TightCount | None:
        clauses = self._choices.take(np.array(members))
        cliques = Rows(*self._graph.partition(clauses.literals, len(members)))
        if len(cliques) > len(members):
            return None
        self._found += 1
        for member in members:
            self._counts_of[member].add(self._found)
        restore = self._problem.restore
        return TightCount(
            *(Rows(rows.sizes, restore(rows.literals)) for rows in (clauses, cliques))
        )
