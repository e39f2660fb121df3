"""Cardinality bounds, and the clauses that a solver or a file gets in their place."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from amobus.formula.rows import Ints, Mask, Rows, ints, joined
from amobus.formula.totalizer import at_most

_LITERALS_PER_BLOCK = 2**20


class _Shape(NamedTuple):
    """The bounds of one size and limit, and the encoding that they share."""

    members: Ints  # A row for each bound.
    auxiliaries: int
    clauses: Rows  # Over 1 to the size, and then the auxiliary variables.


@dataclass(frozen=True, eq=False)
class Bounds:
    """At most `limits[i]` entries of row i are true. A repeated literal counts twice."""

    rows: Rows = field(default_factory=Rows)
    limits: Ints = field(default_factory=ints)

    @staticmethod
    def join(parts: Sequence[Bounds]) -> Bounds:
        return Bounds(Rows.join([p.rows for p in parts]), joined(p.limits for p in parts))

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, mask: Mask) -> Bounds:
        return Bounds(self.rows.select(mask), self.limits[mask])

    @property
    def auxiliaries(self) -> int:
        return sum(shape.auxiliaries * len(shape.members) for shape in self._shapes)

    @property
    def clause_count(self) -> int:
        return sum(len(shape.clauses) * len(shape.members) for shape in self._shapes)

    def clauses(
        self, rename: Callable[[Ints], Ints], fresh: Callable[[int], int]
    ) -> Iterator[Rows]:
        """`fresh` reserves so many auxiliary variables, and returns the first."""
        for members, auxiliaries, local in self._shapes:
            places, signs = np.abs(local.literals) - 1, np.sign(local.literals)
            step = max(1, _LITERALS_PER_BLOCK // max(1, len(places)))
            for start in range(0, len(members), step):
                block = members[start : start + step]
                block = rename(block.ravel()).reshape(block.shape)
                count = auxiliaries * len(block)
                own = (fresh(count) + np.arange(count)).astype(np.int32).reshape(len(block), -1)
                literals = np.hstack([block, own])[:, places] * signs
                yield Rows(np.tile(local.sizes, len(block)), literals.ravel())

    def by_shape(self) -> Iterator[tuple[int, int, Ints]]:
        """Each size and limit that occur together, with a matrix of the rows that have them."""
        for size, matrix in self.rows.by_size():
            limits = self.limits[self.rows.sizes == size]
            order = np.argsort(limits, kind="stable")
            values, starts = np.unique(limits[order], return_index=True)
            for limit, rows in zip(values.tolist(), np.split(order, starts[1:]), strict=True):
                yield size, limit, matrix[rows]

    @cached_property
    def _shapes(self) -> list[_Shape]:
        shapes = []
        for size, limit, members in self.by_shape():
            auxiliaries, clauses = at_most(size, limit)
            shapes.append(_Shape(members, auxiliaries, Rows.of(clauses)))
        return shapes
