"""Counts that come out even: n choices within n cliques leave no clique without a true literal.

So each symbol is in every row of a Latin square, and each of k colours in every k-clique. A solver
that lacks these clauses needs a pigeonhole argument wherever one of them would propagate. Such a
count also leaves no choice two true literals.
"""

import time
from collections.abc import Iterator

import numpy as np

from amobus.formula.rows import Ints, Longs, Rows, distinct, joined
from solver_worker.analysis._graph import CliqueFinder, components, graph_of
from solver_worker.analysis.analysis import Analysis
from solver_worker.analysis.problem import edges
from solver_worker.checking.strengthening import TightCount

_FAILED_STARTS = 64  # In a row.
_LEAST_CHOICES = 4  # A solver learns smaller counts at once.
_MOST_CLIQUES = 1024  # Of a weighted count.
_SPARSITY = 4  # A count has at most this many choices for each literal of its longest.


def tight_counts(analysis: Analysis, seed: int, seconds: float) -> list[TightCount]:
    if analysis.falsified is not None:
        return []
    finder, deadline = _Finder(analysis, seed), time.process_time() + seconds
    counts, failures = list(_weighted_counts(analysis, seed, deadline)), 0
    starts = joined(edges(finder.touching)).reshape(-1, 2)
    for first, second in np.random.default_rng(seed).permutation(starts):
        if failures == _FAILED_STARTS or time.process_time() > deadline:
            break
        if not finder.counted_together(first, second):
            count = finder.grow([first, second], deadline)
            counts += [count] if count else []
            failures = 0 if count else failures + 1
    return counts


def _weighted_counts(analysis: Analysis, seed: int, deadline: float) -> Iterator[TightCount]:
    """Choices that share literals are counted all together, and a literal once for each."""
    choices, count = analysis.clauses.take(analysis.choices), analysis.problem.literal_count
    choices = choices.select((choices.sizes > 2) & ~choices.private())
    roots = components(choices, count)[choices.literals[choices.starts]]
    uses, finder = np.bincount(choices.literals), CliqueFinder(analysis.conflict_graph, seed)
    sizes = np.bincount(roots)
    for root in np.argsort(-sizes)[: min(_FAILED_STARTS, (sizes >= _LEAST_CHOICES).sum())]:
        if time.process_time() > deadline:
            return
        clauses = choices.select(roots == root)
        literals = distinct(clauses.literals)
        most = min(len(clauses) // uses[literals].min(), _MOST_CLIQUES)
        if len(cliques := finder.partition(literals, most)) <= most:
            weights = np.maximum.reduceat(uses[cliques.literals], cliques.starts).astype(np.int32)
            if weights.sum() <= len(clauses):
                yield _count_of(analysis, clauses, cliques, weights)


def _count_of(analysis: Analysis, clauses: Rows, cliques: Rows, weights: Ints) -> TightCount:
    graph, restore, first = analysis.conflict_graph, analysis.problem.restore, clauses.row(0)
    is_clique = np.isin(first[1:], graph.row(first[0])).all()
    return TightCount(clauses.map(restore), cliques.map(restore), weights, not is_clique)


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
        return _count_of(self._analysis, clauses, cliques, np.ones(len(cliques), np.int32))
