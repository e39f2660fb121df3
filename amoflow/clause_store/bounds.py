"""A store's bounds, and clauses for the solvers that have no such thing."""

from array import array
from collections.abc import Callable, Iterable
from itertools import takewhile
from typing import Any

from amobus.sums._exclusions import Exclusions
from amobus.sums.cardinality import at_most
from amobus.sums.encoding import encode_sum
from amobus.sums.normal_form import Sum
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
        tokens: "array[int] | None" = None,
    ) -> None:
        """The weights are positive. `tokens` that are given may rest on those of earlier bounds."""
        self.literals, self.limit, self.weights = literals, limit, weights
        self._tokens, self.is_encoded = tokens, tokens is not None

    def tokens(self, fresh: Callable[[int], int], known: Callable[[], Exclusions]) -> "array[int]":
        """`fresh` takes numbers for auxiliary variables. They are kept for the next caller."""
        if self._tokens is None:
            size = len(self.literals)
            if self.weights:
                given, places = Sum(self.literals, self.weights, self.limit), array("i")
                auxiliaries = encode_sum(given, known(), 0, size, places) - size
            else:
                auxiliaries, clauses = _encode(size, self.limit)
                places = as_tokens(clauses)
            first = fresh(auxiliaries)
            meaning = [0, *self.literals, *range(first, first + auxiliaries)]
            meaning += [-literal for literal in meaning[:0:-1]]
            self._tokens = array("i", map(meaning.__getitem__, places))
        return self._tokens


def as_tokens(clauses: Iterable[Iterable[int]]) -> "array[int]":
    return array("i", [token for clause in clauses for token in (*clause, 0)])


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
