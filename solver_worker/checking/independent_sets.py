"""A lower bound from the graph of the soft clauses' literals.

A vertex is one literal of one soft clause, with that clause's weight. Two conflict if they are of
one clause, or cannot both be true. A model gives an independent set that weighs what it satisfies.
"""

import numpy as np

from amobus.formula.rows import Ints, Longs, Rows, ints
from solver_worker.checking._clique_covers import CoverChecker
from solver_worker.checking.consequences import RowChecker
from solver_worker.checking.original import Original, WrongAnswer

MOST_WEIGHT = 2**62  # Of all vertices, in units of their common divisor.


class SoftGraph:
    def __init__(self, original: Original, mutexes: Ints, false: Ints) -> None:
        """Raises WrongAnswer unless the input implies the mutexes, and that those are false."""
        RowChecker(original, ints()).check(Rows.uniform(-false, 1), Rows.uniform(mutexes, 2))
        objective = original.objective.positive()
        clauses = objective.clauses.keep(~np.isin(objective.clauses.literals, false))
        self._total, self._unit = objective.total, objective.unit
        self.literals, owners = clauses.literals, clauses.row_of_each_literal()
        self.weights: Longs = objective.weights[owners] // self._unit
        names, places = np.unique(self.literals, return_inverse=True)
        pairs = mutexes.reshape(-1, 2)
        first, second = names.searchsorted(pairs[np.isin(pairs, names).all(axis=1)]).T
        excludes = names[:, None] == -names
        excludes[first, second] = excludes[second, first] = True
        self.conflicts = excludes[places][:, places] | (owners[:, None] == owners)
        np.fill_diagonal(self.conflicts, False)
        self._checker: CoverChecker | None = None

    def gain(self, cost: int) -> int:
        """What a model of that cost satisfies, in the vertices' units."""
        return (self._total - cost) // self._unit

    def checker(self, order: Longs) -> CoverChecker:
        """For a search that numbers the vertices in this order."""
        if sorted(order.tolist()) != list(range(len(self.weights))):
            raise WrongAnswer("a search left out a vertex")
        if sum(self.weights.tolist()) >= MOST_WEIGHT:
            raise WrongAnswer("a search has weights whose sum may overflow")
        self._checker = CoverChecker(self.as_bits(order), self.weights[order])
        return self._checker

    def as_bits(self, order: Longs) -> np.typing.NDArray[np.uint64]:
        padded = np.zeros((len(order), 64 * (len(order) // 64 + 1)), np.bool_)
        padded[:, : len(order)] = self.conflicts[order][:, order]
        return np.packbits(padded, axis=1, bitorder="little").view("<u8").astype(np.uint64)

    @property
    def bound(self) -> int:
        if not (self._checker and self._checker.is_finished):
            return 0
        return self._total - self._unit * self._checker.most
