"""Cardinality bounds, and the clauses that a solver or a file gets in their place."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from amobus.formula.numbering import Variables
from amobus.formula.rows import Ints, Mask, Rows, ints, joined
from amobus.formula.totalizer import at_most

_LITERALS_PER_BLOCK = 2**20
_LARGEST_PAIRWISE = 6


class Uses(NamedTuple):
    """One encoding over the variables from 1 on, and a row for each use of it that names those."""

    clauses: Rows
    bindings: Ints

    def expand(self, local: Rows | None = None) -> Iterator[Rows]:
        """Its clauses, or other rows in its numbers, once for each use."""
        local = self.clauses if local is None else local
        step = max(1, _LITERALS_PER_BLOCK // max(1, len(local.literals)))
        for start in range(0, len(self.bindings), step):
            rows = self.bindings[start : start + step]
            literals = rows[:, np.abs(local.literals) - 1] * np.sign(local.literals)
            yield Rows(np.tile(local.sizes, len(rows)), literals.ravel())

    @staticmethod
    def of(clauses: Rows, members: Ints, auxiliaries: int, variables: Variables) -> Uses:
        """Each row of members gets so many auxiliary variables of its own."""
        own = variables.new(auxiliaries * len(members)).reshape(len(members), -1)
        return Uses(clauses, np.hstack([members, own]))


@dataclass(frozen=True, eq=False)
class Bounds:
    """At most `limits[i]` entries of row i are true. A repeated literal counts twice."""

    rows: Rows = field(default_factory=Rows)
    limits: Ints = field(default_factory=ints)

    @staticmethod
    def join(parts: Sequence[Bounds]) -> Bounds:
        return Bounds(Rows.join([p.rows for p in parts]), joined(p.limits for p in parts))

    @staticmethod
    def at_most_one(rows: Rows) -> Bounds:
        return Bounds(rows, np.ones_like(rows.sizes))

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[tuple[list[int], int]]:
        return zip(self.rows, self.limits.tolist(), strict=True)

    def select(self, mask: Mask) -> Bounds:
        return Bounds(self.rows.select(mask), self.limits[mask])

    @property
    def auxiliaries(self) -> int:
        return sum(auxiliaries * len(members) for members, auxiliaries, _ in self._shapes)

    @property
    def clause_count(self) -> int:
        return sum(len(clauses) * len(members) for members, _, clauses in self._shapes)

    def clauses(self, variables: Variables) -> Iterator[Rows]:
        for members, auxiliaries, clauses in self._shapes:
            renamed = variables.rename(members.ravel()).reshape(members.shape)
            yield from Uses.of(clauses, renamed, auxiliaries, variables).expand()

    def by_shape(self) -> Iterator[tuple[int, int, Ints]]:
        """Each size and limit that occur together, with a matrix of the rows that have them."""
        for size, matrix in self.rows.by_size():
            limits = self.limits[self.rows.sizes == size]
            order = np.argsort(limits, kind="stable")
            values, starts = np.unique(limits[order], return_index=True)
            for limit, rows in zip(values.tolist(), np.split(order, starts[1:]), strict=True):
                yield size, limit, matrix[rows]

    @cached_property
    def _shapes(self) -> list[tuple[Ints, int, Rows]]:
        return [(members, *_encoding(size, limit)) for size, limit, members in self.by_shape()]


def _encoding(size: int, limit: int) -> tuple[int, Rows]:
    """Its auxiliary variables and its clauses. An AMO is pairs, or a sequential counter."""
    if limit != 1:
        auxiliaries, clauses = at_most(size, limit)
        return auxiliaries, Rows.of(clauses)
    members, so_far = np.split(np.arange(1, 2 * size, dtype=np.int32), [size])
    if size <= _LARGEST_PAIRWISE:
        return 0, Rows.uniform(-Rows(ints([len(members)]), members).pairs(), 2)
    implications = [(members[:-1], so_far), (so_far[:-1], so_far[1:]), (members[1:], -so_far)]
    return size - 1, Rows.join([Rows.uniform(np.column_stack([-a, b]), 2) for a, b in implications])
