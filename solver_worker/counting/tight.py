"""Counts that come out even: n choices within n cliques leave no clique without a true literal.

So each symbol is in every row of a Latin square, and each of k colours in every k-clique. A solver
that lacks these clauses needs a pigeonhole argument wherever one of them would propagate. Such a
count also leaves no choice two true literals.
"""

import time
from collections.abc import Iterator

import numpy as np

from amobus.formula.rows import Ints, Longs, joined
from solver_worker.analysis._graph import CliqueFinder, graph_of
from solver_worker.analysis.analysis import Analysis
from solver_worker.analysis.problem import edges
from solver_worker.checking.strengthening import TightCount

_FAILED_STARTS = 64  # In a row.
_LEAST_CHOICES = 4  # A solver learns smaller counts at once.
_SPARSITY = 4  # A count has at most this many choices for each literal of its longest.


def tight_counts(analysis: Analysis, seed: int, seconds: float) -> list[TightCount]:
    if analysis.falsified is not None:
        return []
    finder, deadline = _Finder(analysis, seed), time.process_time() + seconds
    counts, failures = list[TightCount](), 0
    starts = joined(edges(finder.touching)).reshape(-1, 2)
    for first, second in np.random.default_rng(seed).permutation(starts):
        if failures == _FAILED_STARTS or time.process_time() > deadline:
            break
        if not finder.counted_together(first, second):
            count = finder.grow([first, second], deadline)
            counts += [count] if count else []
            failures = 0 if count else failures + 1
    return counts


class _Finder:
    """Among choices that share no literal. Two of them touch if a mutex lies between them."""

    def __init__(self, analysis: Analysis, seed: int) -> None:
        choices = analysis.clauses.take(analysis.choices)
        self._choices, self._analysis = choices.select(choices.private()), analysis
        owners = np.full(analysis.problem.literal_count, -1, np.int32)
        owners[self._choices.literals] = self._choices.row_of_each_literal()

        def between_choices() -> Iterator[Ints]:
            for pairs in edges(analysis.conflict_graph, owners >= 0):
                yield pairs[np.repeat(owners[pairs[0::2]] != owners[pairs[1::2]], 2)]

        self._cliques = CliqueFinder(graph_of(len(owners), between_choices), seed)
        self.touching = graph_of(len(self._choices), lambda: map(owners.take, between_choices()))
        self._counts_of: list[set[int]] = [set() for _ in range(len(self._choices))]
        self._found = 0

    def counted_together(self, first: int, second: int) -> bool:
        return not self._counts_of[first].isdisjoint(self._counts_of[second])

    def grow(self, members: list[int], deadline: float) -> TightCount | None:
        """Adds the choice that touches most members, and counts unless that one touches all."""
        touches: Longs = np.zeros(len(self._choices), np.int64)
        for size, member in enumerate(members, 1):  # It also meets those that are added.
            touches[self.touching.row(member)] += 1
            touches[member] = -len(touches)
            if size < len(members):
                continue
            best, longest = int(touches.argmax()), self._choices.sizes[members].max()
            worth_a_count = touches[best] < size and size >= max(longest, _LEAST_CHOICES)
            if worth_a_count and (count := self._count(members)):
                return count
            if touches[best] < 2 or size > _SPARSITY * longest or time.process_time() > deadline:
                break
            members.append(best)
        return None

    def _count(self, members: list[int]) -> TightCount | None:
        clauses = self._choices.take(np.array(members))
        cliques = self._cliques.partition(clauses.literals, len(members))
        if len(cliques) > len(members):
            return None
        self._found += 1
        for member in members:
            self._counts_of[member].add(self._found)
        first, restore = clauses.row(0), self._analysis.problem.restore
        is_clique = np.isin(first[1:], self._analysis.conflict_graph.row(first[0])).all()
        return TightCount(clauses.map(restore), cliques.map(restore), not is_clique)
