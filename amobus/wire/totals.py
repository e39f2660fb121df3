"""What a series of inputs adds up to: its counts, and its objective."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from amobus.formula.rows import Longs, Mask, Rows, longs
from amobus.wire.messages import Input, Statistics


@dataclass
class Tally:
    variables: int = 0
    mutexes: int = 0
    clauses: int = 0
    groups: int = 0
    bounds: int = 0
    soft: int = 0
    literals: int = 0

    def add(self, batch: Input) -> None:
        self.variables = max(self.variables, batch.last_variable())
        self.mutexes += batch.mutex_count
        self.clauses += len(batch.clauses)
        self.groups += len(batch.groups)
        self.bounds += batch.bound_count
        self.soft += len(batch.soft)
        self.literals += sum(map(len, batch.literals))

    def statistics(self) -> Statistics:
        total = self.mutexes + self.clauses + self.groups + self.bounds
        return Statistics(self.variables, self.mutexes, self.groups, total, total)


@dataclass(frozen=True, eq=False)
class Objective:
    """A model costs the weights of the clauses that it breaks. Their sum may pass 64 bits."""

    clauses: Rows = field(default_factory=Rows)
    weights: Longs = field(default_factory=longs)

    @staticmethod
    def of(batches: Iterable[Input]) -> Objective:
        """What was sent twice under one id counts once."""
        parts = [batch for batch in batches if len(batch.soft)]
        clauses = Rows.join([part.soft for part in parts])
        weights = np.concatenate([longs(), *(part.weights for part in parts)])
        ids = np.concatenate([longs(), *(part.soft_ids for part in parts)])
        has_id = np.repeat([len(p.soft_ids) > 0 for p in parts], [len(p.soft) for p in parts])
        _, same_id, counts = np.unique(ids, return_inverse=True, return_counts=True)
        is_suspect, is_new, seen = counts[same_id] > 1, np.ones(len(weights), np.bool_), set()
        for place, given in zip(np.flatnonzero(has_id)[is_suspect], ids[is_suspect], strict=True):
            sent = (given, weights[place], clauses.row(place).tobytes())
            is_new[place] = sent not in seen
            seen.add(sent)
        return Objective(clauses, weights).select(is_new)

    def __len__(self) -> int:
        return len(self.weights)

    def select(self, mask: Mask) -> Objective:
        return Objective(self.clauses.select(mask), self.weights[mask])

    def positive(self) -> Objective:
        return self.select(self.weights > 0)

    @property
    def total(self) -> int:
        return sum(self.weights.tolist())

    @property
    def unit(self) -> int:
        """Every cost is a multiple of it."""
        return math.gcd(*self.weights.tolist()) or 1

    def cost(self, is_true: Mask) -> int:
        """`is_true` has an entry for each of the clauses' literals."""
        return sum(self.weights[self.clauses.all(~is_true)].tolist())
