"""Small consecutive numbers for variables, so that memory follows their count, not their size."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from amobus.formula.limits import within_limit
from amobus.formula.rows import Ints, distinct, ints, joined, largest_variable, renamed

# Variables below this index a table, whose untouched pages cost nothing. The rest are searched.
_TABLE_LIMIT = 2**24


class Variables(NamedTuple):
    """Where a formula's numbers come from."""

    rename: Callable[[Ints], Ints]
    fresh: Callable[[int], int]  # Reserves so many auxiliary variables, and returns the first.

    @staticmethod
    def following(last: int) -> "Variables":
        """The input's variables keep their numbers, and auxiliary ones follow `last`."""

        def fresh(count: int) -> int:
            nonlocal last
            last = within_limit(last + count)
            return last - count + 1

        return Variables(lambda literals: literals, fresh)

    def new(self, count: int) -> Ints:
        return (self.fresh(count) + np.arange(count)).astype(np.int32)


def signed(indices: Ints) -> Ints:
    """The inverse of `Numbering.indices`, in numbers."""
    return np.where(indices & 1, -1 - (indices >> 1), 1 + (indices >> 1))


class Numbering:
    def __init__(self) -> None:
        self.count = 0
        self._table = np.zeros(1, np.int32)
        self._far_variables = ints()
        self._far_numbers = ints()
        self._variables = [ints([0])]

    @staticmethod
    def ascending(chunks: Iterable[Ints]) -> "Numbering":
        """Numbers the variables of all the chunks in their own order."""
        present, far = np.zeros(1, np.bool_), []
        for chunk in chunks:
            if (variables := np.abs(chunk)).max(initial=0) >= _TABLE_LIMIT:
                far.append(distinct(variables[variables >= _TABLE_LIMIT]))
                variables = variables[variables < _TABLE_LIMIT]
            if (top := variables.max(initial=0)) >= len(present):
                present = np.append(present, np.zeros(top, np.bool_))
            present[variables] = True
        numbering = Numbering()
        numbering._register(np.flatnonzero(present).astype(np.int32))
        numbering._register(distinct(joined(far)))
        return numbering

    @property
    def variables(self) -> Ints:
        """The variable behind each number; 0 behind number 0 and behind fresh numbers."""
        if len(self._variables) > 1:
            self._variables = [joined(self._variables)]
        return self._variables[0]

    def assign(self, literals: Ints) -> Ints:
        """The literals renumbered, with new numbers for variables not seen before."""
        variables = np.abs(literals)
        numbers = self.find(variables)
        if not numbers.all():
            self._register(distinct(variables[numbers == 0]))
            numbers = self.find(variables)
        numbers *= np.sign(literals)
        return numbers

    def restore(self, literals: Ints) -> Ints:
        return renamed(literals, self.variables)

    def indices(self, literals: Ints) -> Ints:
        """From 0 on: an even one for each known variable, and the next for its negation."""
        return 2 * self.find(np.abs(literals)) - 2 + (literals < 0)

    def fresh(self, count: int) -> int:
        """Reserves numbers that no variable will get, and returns the first."""
        self._variables.append(np.zeros(count, np.int32))
        self.count += count
        return self.count - count + 1

    def find(self, variables: Ints) -> Ints:
        """Each variable's number, or 0 if it has none."""
        if variables.max(initial=0) < len(self._table):
            return self._table.take(variables)
        near = variables < len(self._table)
        numbers = self._table.take(np.where(near, variables, 0))
        if len(self._far_variables):
            far = variables[~near]
            places = np.searchsorted(self._far_variables, far) % len(self._far_variables)
            found = self._far_variables[places] == far
            numbers[~near] = np.where(found, self._far_numbers[places], 0)
        return numbers

    def _register(self, ascending: Ints) -> None:
        numbers = np.arange(self.count + 1, self.count + 1 + len(ascending), dtype=np.int32)
        self.count += len(ascending)
        self._variables.append(ascending)
        split = int(np.searchsorted(ascending, _TABLE_LIMIT))
        top = largest_variable(ascending[:split])
        if top >= len(self._table):
            table = np.zeros(min(2 * top, _TABLE_LIMIT), np.int32)
            table[: len(self._table)] = self._table
            self._table = table
        self._table[ascending[:split]] = numbers[:split]
        if split < len(ascending):
            places = np.searchsorted(self._far_variables, ascending[split:])
            self._far_variables = np.insert(self._far_variables, places, ascending[split:])
            self._far_numbers = np.insert(self._far_numbers, places, numbers[split:])
