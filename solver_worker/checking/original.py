"""The input as the producers wrote it, kept to check answers against."""

import itertools
from collections.abc import Iterable

import numpy as np

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows, joined
from amobus.sums._exclusions import Exclusions
from amobus.sums.bounds import Bounds, Encoded, exclusions_of
from amobus.wire.messages import Input
from amobus.wire.totals import Objective, Tally


class WrongAnswer(Exception):
    """A result failed its check. It is never passed on."""


class Original:
    def __init__(self, batches: Iterable[Input] = ()) -> None:
        self.batches: list[Input] = []
        self.tally = Tally()
        self.clauses: list[Rows] = []  # All but the mutexes.
        self.groups: list[Rows] = []
        self._bounds = [Bounds()]
        self._encoded: Encoded | None = None
        self._objective: Objective | None = None
        for batch in batches:
            self.add(batch)

    def __reduce__(self) -> tuple[object, ...]:
        return Original, (self.batches,)  # A child process works the rest out for itself.

    def add(self, batch: Input) -> None:
        self.batches.append(batch)
        self.tally.add(batch)
        _append_merging(self.clauses, batch.clauses)
        _append_merging(self.groups, batch.groups)
        if batch.bound_count:
            self._bounds.append(batch.all_bounds)
            self._encoded = None
        if len(batch.soft):
            self._objective = None

    @property
    def objective(self) -> Objective:
        if self._objective is None:
            self._objective = Objective.of(self.batches)
        return self._objective

    @property
    def bounds(self) -> Bounds:
        if len(self._bounds) > 1:
            self._bounds = [Bounds.join(self._bounds)]
        return self._bounds[0]

    @property
    def encoded_bounds(self) -> Encoded:
        self._encoded = self._encoded or self.bounds.encoded(self.exclusions)
        return self._encoded

    def exclusions(self) -> Exclusions:
        mutexes = (Rows.uniform(-batch.mutexes, 2) for batch in self.batches)
        return exclusions_of(itertools.chain(self.clauses, mutexes), self.groups)

    @property
    def declared(self) -> Bounds:
        """The groups and the bounds."""
        return Bounds.join([*map(Bounds.at_most_one, self.groups), self.bounds])

    def mutexes(self) -> Ints:
        return joined(batch.mutexes for batch in self.batches)

    def without_mutexes(self) -> "Original":
        return Original(
            [*(Input(clauses=rows) for rows in self.clauses), Input.of_bounds(self.bounds)]
        )

    def as_clauses(self) -> Rows:
        """All but the bounds, with each group as its pairs."""
        pairs = [*(batch.mutexes for batch in self.batches), *map(Rows.pairs, self.groups)]
        return Rows.join([*self.clauses, Rows.uniform(-joined(pairs), 2)])

    def numbering(self) -> Numbering:
        """In the variables' own order: their own numbers, unless those are sparse."""
        if self.is_dense:
            return Numbering.ascending([np.arange(1, self.tally.variables + 1, dtype=np.int32)])
        return self.occurring()

    def occurring(self) -> Numbering:
        """Just the variables that occur, in their order."""
        return Numbering.ascending(part for batch in self.batches for part in batch.literals)

    @property
    def is_dense(self) -> bool:
        """Whether memory for every variable up to the last is in proportion to the input."""
        return self.tally.variables <= max(2**16, self.tally.literals)


def _append_merging(blocks: list[Rows], rows: Rows) -> None:
    """Many small batches would cost a NumPy call each in every check."""
    if blocks and len(rows) and len(blocks[-1].literals) < 2**14:
        blocks[-1] = Rows.join([blocks[-1], rows])
    elif len(rows):
        blocks.append(rows)
