"""Collects what a program adds from Python, checking each call before it takes effect."""

from array import array
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from amobus.errors import InputError
from amobus.formula.limits import MAX_CLAUSE_LITERALS, MAX_VARIABLE
from amobus.formula.rows import Ints, Rows, largest_variable
from amobus.wire.messages import Input
from producers.batching import ClauseBatcher, ClauseTooLong, check_group_size, group_batches

_RULE = f"a literal is a non-zero integer between -{MAX_VARIABLE} and {MAX_VARIABLE}"


def checked_literals(literals: Iterable[int]) -> "array[int]":
    values = literals if type(literals) is list else list(literals)
    try:
        checked = array("i", values)
    except (OverflowError, TypeError):
        if not any(map(_is_bad, values)):
            raise  # From a signal handler.
        checked = None
    if checked is None or 0 in values or -MAX_VARIABLE - 1 in values:
        raise InputError(f"{_RULE}, and {next(filter(_is_bad, values))!r} is not")
    return checked


def clauses_of(formula: Iterable[Iterable[int]]) -> Iterable[Iterable[int]]:
    """Takes PySAT's CNF too, but not a CNFPlus whose constraints would be misread as clauses."""
    if getattr(formula, "atmosts", None):
        raise InputError("native cardinality constraints are not clauses: use add_at_most_one")
    return formula


def _is_bad(value: Any) -> bool:
    return not (hasattr(value, "__index__") and 0 < abs(int(value)) <= MAX_VARIABLE)


def _checked_pairs(mutexes: Iterable[Iterable[int]]) -> Ints:
    if isinstance(mutexes, np.ndarray) and mutexes.dtype.kind in "iu" and mutexes.size:
        if mutexes.ndim != 2 or mutexes.shape[1] != 2:
            raise InputError(f"an array of mutexes has the shape (n, 2), not {mutexes.shape}")
        if not mutexes.all() or max(int(mutexes.max()), -int(mutexes.min())) > MAX_VARIABLE:
            checked_literals(mutexes.ravel().tolist())
        return mutexes.astype(np.int32)
    literals: list[int] = []
    for mutex in mutexes:
        pair = tuple(mutex)
        if len(pair) != 2:
            raise InputError(f"a mutex is a pair of literals, and {pair!r} is not")
        literals += pair
    return np.frombuffer(checked_literals(literals), np.int32).reshape(-1, 2)


class _Mark(NamedTuple):
    tokens: int = 0
    groups: int = 0
    size: int = 0


class Buffer:
    """With `keeps_all`, what was sent stays, so that it can be sent again to another job."""

    def __init__(self, keeps_all: bool = False) -> None:
        self.constraints = 0
        self._keeps_all = keeps_all
        self._sent = _Mark()
        self._last_variable = 0
        self._tokens = array("i")
        self._groups: list[array[int]] = []
        self._group_literals = 0

    def __len__(self) -> int:
        """The size of what is not yet sent."""
        return len(self._tokens) + self._group_literals - self._sent.size

    @property
    def last_variable(self) -> int:
        return max(self._last_variable, largest_variable(self._new_tokens()))

    def add_clause(self, literals: Iterable[int]) -> None:
        clause = checked_literals(literals)
        if len(clause) > MAX_CLAUSE_LITERALS:
            raise ClauseTooLong
        clause.append(0)
        self._tokens += clause
        self.constraints += 1

    def add_formula(self, formula: Iterable[Iterable[int]]) -> None:
        for clause in clauses_of(formula):
            self.add_clause(clause)

    def add_mutexes(self, mutexes: Iterable[Iterable[int]]) -> None:
        pairs = _checked_pairs(mutexes)
        clauses = np.zeros((len(pairs), 3), np.int32)
        clauses[:, :2] = -pairs
        self._tokens.frombytes(clauses.tobytes())
        self.constraints += len(pairs)

    def add_group(self, literals: Iterable[int]) -> None:
        group = checked_literals(literals)
        check_group_size(len(group))
        self._last_variable = max([self._last_variable, *map(abs, group)])
        self._group_literals += len(group) + 1
        self._groups.append(group)
        self.constraints += 1

    def batches(self) -> list[Input]:
        """Of what is not yet sent."""
        groups = self._groups[self._sent.groups :]
        group_part = group_batches(Rows.of(groups)) if groups else ()
        return [*ClauseBatcher().feed(self._new_tokens()), *group_part]

    def advance(self) -> None:
        """Counts everything as sent."""
        self._last_variable = self.last_variable
        if self._keeps_all:
            tokens = len(self._tokens)
            self._sent = _Mark(tokens, len(self._groups), tokens + self._group_literals)
        else:
            self._tokens, self._groups, self._group_literals = array("i"), [], 0

    def rewind(self) -> None:
        """Counts nothing as sent."""
        self._sent = _Mark()

    def _new_tokens(self) -> Ints:
        return np.frombuffer(self._tokens[self._sent.tokens :], np.int32)
