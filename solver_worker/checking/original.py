"""The input as the producers wrote it, kept to check answers against."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amobus.formula.limits import MAX_LISTED_VARIABLES
from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Longs, Mask, Rows, joined, largest_variable, pair_keys, spans
from amobus.wire.messages import Input
from amobus.wire.tally import Tally


class WrongAnswer(Exception):
    """A result failed its check. It is never passed on."""


@dataclass(frozen=True, eq=False)
class _MutexRun:
    """Mutexes sorted by first literal, so that a check can skip those whose first is false."""

    firsts: Ints
    starts: Longs
    sizes: Longs
    seconds: Ints

    @staticmethod
    def of(mutexes: Ints) -> _MutexRun:
        pairs = np.sort(pair_keys(mutexes)).view(np.int32).reshape(-1, 2)
        starts = np.flatnonzero(np.append(True, pairs[1:, 1] != pairs[:-1, 1]))
        sizes = np.diff(starts, append=len(pairs))
        return _MutexRun(pairs[starts, 1], starts, sizes, pairs[:, 0].copy())

    def mutexes(self) -> Ints:
        return np.column_stack([np.repeat(self.firsts, self.sizes), self.seconds]).ravel()


class Original:
    def __init__(self) -> None:
        self.batches: list[Input] = []
        self.tally = Tally()
        self._clauses: list[Rows] = []
        self._groups: list[Rows] = []
        self._runs: list[_MutexRun] = []
        self._unindexed: list[Ints] = []
        self._checked = False

    def add(self, batch: Input) -> None:
        self.batches.append(batch)
        self.tally.add(batch)
        _append_merging(self._clauses, batch.clauses)
        _append_merging(self._groups, batch.groups)
        if batch.mutex_count:
            self._unindexed.append(batch.mutexes)

    @property
    def clauses(self) -> list[Rows]:
        """All but the mutexes."""
        return self._clauses

    def numbering(self) -> Numbering:
        """Numbers in the variables' own order; their own numbers, unless those are sparse."""
        if self.tally.variables <= max(2**16, self.tally.literals):
            return Numbering.ascending([np.arange(1, self.tally.variables + 1, dtype=np.int32)])
        return Numbering.ascending(part for batch in self.batches for part in batch.literals)

    def checked_model(self, numbering: Numbering, values: Mask, assumptions: Ints) -> Ints:
        """The model over the input's variables, given the value of each of the solver's."""

        def holds(literals: Ints) -> Mask:
            numbers = numbering.find(np.abs(literals))
            truths: Mask = values[numbers] == (literals > 0)
            return truths

        def true_literals(rows: Rows) -> Longs:
            return np.bincount(rows.row_of_each_literal()[holds(rows.literals)], None, len(rows))

        if not holds(assumptions).all():
            raise WrongAnswer("the model breaks an assumption")
        if any(not true_literals(rows).all() for rows in self._clauses):
            raise WrongAnswer("the model breaks a clause of the input")
        if any((true_literals(rows) > 1).any() for rows in self._groups):
            raise WrongAnswer("the model breaks a group of the input")
        if self._checked:
            self._index()  # Sorting pays only from the second check on.
        self._checked = True
        for mutexes in self._unindexed:
            true = holds(mutexes)
            if (true[0::2] & true[1::2]).any():
                raise WrongAnswer("the model breaks a mutex of the input")
        for run in self._runs:
            true = holds(run.firsts)
            if holds(run.seconds[spans(run.starts[true], run.sizes[true])]).any():
                raise WrongAnswer("the model breaks a mutex of the input")

        last = max(self.tally.variables, largest_variable(assumptions))
        if last <= MAX_LISTED_VARIABLES:
            listed = np.arange(1, last + 1, dtype=np.int32)
        else:
            listed = np.sort(numbering.variables[numbering.variables > 0])
        return np.where(holds(listed), listed, -listed)

    def implies_at_most_one(self, cliques: Rows) -> bool:
        """Whether each clique is a declared group, or has all its pairs among the mutexes."""
        groups = {tuple(sorted(group)) for rows in self._groups for group in rows}
        detected = Rows.of(row for row in cliques if tuple(sorted(row)) not in groups)
        known = pair_keys(joined(batch.mutexes for batch in self.batches))
        return bool(np.isin(pair_keys(detected.pairs()), known).all())

    def _index(self) -> None:
        """Runs at least double in size, so there are few and each mutex is sorted few times."""
        mutexes = joined(self._unindexed)
        self._unindexed = []
        if len(mutexes):
            while self._runs and len(self._runs[-1].seconds) <= max(len(mutexes), 1024):
                mutexes = np.append(self._runs.pop().mutexes(), mutexes)
            self._runs.append(_MutexRun.of(mutexes))


def _append_merging(blocks: list[Rows], rows: Rows) -> None:
    """Many small batches would cost a NumPy call each in every check."""
    if blocks and len(rows) and len(blocks[-1].literals) < 2**14:
        blocks[-1] = Rows.join([blocks[-1], rows])
    elif len(rows):
        blocks.append(rows)
