"""Guarded bounds, as MaxSAT solvers state them: "if g, then at most k of these n literals".

That is g listed n - k times before the n, with a limit of n. Such a program then raises k step by
step. One totalizer serves all the steps, and each guard is the negation of one of its outputs. The
clauses and their numbers are then those that the program would have written for itself.
"""

from collections.abc import Callable
from itertools import takewhile
from typing import Any

_MOST_CELLS = 100_000  # The literals times the limit. Past that a modulo totalizer is much smaller.


def guard_length(literals: list[int], limit: int, last_variable: int) -> int:
    """How often the guard is listed, or 0. One that is listed once shows by being new."""
    length = len(list(takewhile(lambda literal: literal == literals[0], literals)))
    counted = [abs(literal) for literal in literals[length:]]
    if not (length <= limit == len(counted) > 1 and limit * (limit - length) <= _MOST_CELLS):
        return 0
    return length if length > 1 or max(counted) <= last_variable < abs(literals[0]) else 0


class Totalizer:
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
