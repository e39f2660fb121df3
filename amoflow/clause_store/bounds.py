"""Cardinality constraints, and clauses for the solvers that have no such thing."""

from collections import defaultdict
from collections.abc import Callable
from itertools import takewhile
from typing import Any

from amobus.formula.totalizer import at_most
from encoder_worker.encodings import chain
from encoder_worker.encodings.builder import Builder

_MOST_CELLS = 100_000  # The literals times the limit. Past that a modulo totalizer is much smaller.


class Bound:
    """The true literals, or their weights if there are any, add up to `limit` at most."""

    def __init__(
        self,
        literals: list[int],
        limit: int,
        weights: list[int],
        clauses: list[list[int]] | None = None,
    ) -> None:
        """`clauses` that are given may rest on those of earlier bounds."""
        self.literals, self.limit, self.weights = literals, limit, weights
        self._clauses, self.is_encoded = clauses, clauses is not None

    def clauses(self, fresh: Callable[[int], int]) -> list[list[int]]:
        """`fresh` takes numbers for auxiliary variables. They are kept for the next caller."""
        assert not self.weights
        if self._clauses is None:
            auxiliaries, positional = _encode(len(self.literals), self.limit)
            first = fresh(auxiliaries)
            meaning = [0, *self.literals, *range(first, first + auxiliaries)]
            meaning += [-literal for literal in meaning[:0:-1]]
            self._clauses = [[meaning[place] for place in clause] for clause in positional]
        return self._clauses

    def normalised(self) -> tuple[dict[int, int], int]:
        """The same bound with each variable once and positive weights: those, and its limit."""
        signed: dict[int, int] = defaultdict(int)
        limit = self.limit
        for literal, weight in zip(self.literals, self.weights, strict=True):
            signed[abs(literal)] += weight if literal > 0 else -weight
            limit -= weight if literal < 0 else 0
        limit -= sum(weight for weight in signed.values() if weight < 0)
        return {v if w > 0 else -v: abs(w) for v, w in signed.items() if w}, limit


def _encode(size: int, limit: int) -> tuple[int, list[tuple[int, ...]] | list[list[int]]]:
    """The auxiliary variables and the clauses of a bound on the variables 1 to `size`."""
    if limit != 1:
        return at_most(size, limit)
    builder = Builder(size)
    chain.at_most_one(builder, range(1, size + 1))
    return builder.variables - size, builder.clauses


def guard_length(literals: list[int], limit: int, last_variable: int) -> int:
    """How often the guard is listed, or 0. One that is listed once shows by being new."""
    length = len(list(takewhile(lambda literal: literal == literals[0], literals)))
    counted = [abs(literal) for literal in literals[length:]]
    if not (length <= limit == len(counted) > 1 and limit * (limit - length) <= _MOST_CELLS):
        return 0
    return length if length > 1 or max(counted) <= last_variable < abs(literals[0]) else 0


class Totalizer:
    """For guarded bounds as MaxSAT solvers state them: "if g, then at most k of these n literals".

    That is g listed n - k times before the n, with a limit of n. Such a program then raises k step
    by step. One totalizer serves all steps, and each guard is the negation of one of its outputs.
    The clauses and their numbers are then those that the program would have written for itself.
    """

    def __init__(self, counted: list[int]) -> None:
        self.limit = -1
        self._tree: Any = None  # Over the places 1 to n.
        self._meaning = [0, *counted]

    def raise_limit(
        self, limit: int, fresh: Callable[[int], int], guard: Callable[[], int]
    ) -> list[list[int]]:
        """The clauses to add. The guard's number is asked for last, where its output stands."""
        from pysat.card import ITotalizer

        meaning, known = self._meaning, len(self._tree.cnf.clauses) if self._tree else 0
        if self._tree is None:
            self._tree = ITotalizer(list(range(1, len(meaning))), limit)
        else:
            self._tree.increase(limit)
        self.limit, count = limit, self._tree.top_id - len(meaning)
        first = fresh(count)
        meaning += range(first, first + count)
        meaning.insert(self._tree.rhs[limit], -guard())
        new = self._tree.cnf.clauses[known:]
        return [[meaning[x] if x > 0 else -meaning[-x] for x in clause] for clause in new]
