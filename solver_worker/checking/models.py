"""Checks a model against every clause, group, bound and mutex of the input."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from amobus.formula.limits import MAX_LISTED_VARIABLES
from amobus.formula.numbering import Numbering
from amobus.formula.rows import (
    Ints,
    Longs,
    Mask,
    Rows,
    joined,
    largest_variable,
    marked,
    pair_keys,
    spans,
)
from amobus.wire.messages import Input
from solver_worker.checking.original import Original, WrongAnswer

# Up to here an assignment is a table, whose untouched pages cost nothing.
_MAX_TABLE_VARIABLES = 2**24

_Holds = Callable[[Ints], Mask]


@dataclass(frozen=True, eq=False)
class _MutexRun:
    """Mutexes sorted by first literal, so that a check can skip those whose first is false."""

    firsts: Ints
    starts: Longs
    sizes: Longs
    seconds: Ints

    @staticmethod
    def of(mutexes: Ints) -> "_MutexRun":
        pairs = np.sort(pair_keys(mutexes)).view(np.int32).reshape(-1, 2)
        starts = np.flatnonzero(np.append(True, pairs[1:, 1] != pairs[:-1, 1]))
        sizes = np.diff(starts, append=len(pairs))
        return _MutexRun(pairs[starts, 1], starts, sizes, pairs[:, 0].copy())

    def mutexes(self) -> Ints:
        return np.column_stack([np.repeat(self.firsts, self.sizes), self.seconds]).ravel()


class ModelChecker:
    """Follows its input as that grows."""

    def __init__(self, original: Original) -> None:
        self._original = original
        self._witnesses: dict[Rows, Ints] = {}
        self._runs: list[_MutexRun] = []
        self._unindexed: list[Ints] = []
        self._batches_seen = 0
        self._occurring, self._batches_numbered = Numbering(), 0

    def checked(self, true_variables: Ints, assumptions: Ints) -> Ints:
        """The model over the input's variables in which just these are true."""
        original = self._original
        last = max(original.tally.variables, largest_variable(assumptions))
        holds = _assignment(true_variables, last)

        def true_literals(rows: Rows) -> Longs:
            return np.bincount(rows.row_of_each_literal()[holds(rows.literals)], None, len(rows))

        if not holds(assumptions).all():
            raise WrongAnswer("the model breaks an assumption")
        if self._breaks_a_clause(holds):
            raise WrongAnswer("the model breaks a clause of the input")
        if any((true_literals(rows) > 1).any() for rows in original.groups):
            raise WrongAnswer("the model breaks a group of the input")
        if (
            len(bounds := original.bounds)
            and (bounds.loads(holds(bounds.rows.literals)) > bounds.limits).any()
        ):
            raise WrongAnswer("the model breaks a bound of the input")
        if self._breaks_a_mutex(holds):
            raise WrongAnswer("the model breaks a mutex of the input")
        listed = self._listed(last, assumptions)
        return np.where(holds(listed), listed, -listed)

    def cost(self, model: Ints) -> int:
        objective, holds = self._original.objective, _assignment(model, largest_variable(model))
        return objective.cost(holds(objective.clauses.literals))

    def _breaks_a_clause(self, holds: _Holds) -> bool:
        """Only a clause whose true literal of last time is false now is read again."""
        known, self._witnesses = self._witnesses, {}
        for rows in self._original.clauses:
            if (witnesses := known.get(rows)) is None:
                witnesses = _true_literal_of_each(rows, holds)
            elif len(unsure := np.flatnonzero(~holds(witnesses))):
                witnesses[unsure] = _true_literal_of_each(rows.take(unsure), holds)
            if not witnesses.all():
                return True
            self._witnesses[rows] = witnesses
        return False

    def _breaks_a_mutex(self, holds: _Holds) -> bool:
        batches = self._original.batches
        self._unindexed += [b.mutexes for b in batches[self._batches_seen :] if b.mutex_count]
        if self._batches_seen:
            self._index()  # Sorting pays only from the second check on.
        self._batches_seen = len(batches)
        for mutexes in self._unindexed:
            true = holds(mutexes)
            if (true[0::2] & true[1::2]).any():
                return True
        for run in self._runs:
            true = holds(run.firsts)
            if holds(run.seconds[spans(run.starts[true], run.sizes[true])]).any():
                return True
        return False

    def _listed(self, last: int, assumptions: Ints) -> Ints:
        original = self._original
        if last <= MAX_LISTED_VARIABLES:
            return np.arange(1, last + 1, dtype=np.int32)
        if original.is_dense:
            known = np.arange(1, original.tally.variables + 1, dtype=np.int32)
        else:
            for batch in original.batches[self._batches_numbered :]:
                self._occurring.assign(joined(batch.literals))
            known, self._batches_numbered = self._occurring.variables[1:], len(original.batches)
        return np.union1d(known, np.abs(assumptions))

    def _index(self) -> None:
        """Runs at least double in size, so there are few and each mutex is sorted few times."""
        mutexes = joined(self._unindexed)
        self._unindexed = []
        if len(mutexes):
            while self._runs and len(self._runs[-1].seconds) <= max(len(mutexes), 1024):
                mutexes = np.append(self._runs.pop().mutexes(), mutexes)
            self._runs.append(_MutexRun.of(mutexes))


def shortened(model: Ints, last: int) -> Ints:
    """Up to the input's last variable, and without its false ones if those go without saying."""
    is_kept = model > 0 if last <= MAX_LISTED_VARIABLES else model >= -last
    return model[is_kept & (model <= last)]


def extended(short: Ints, last: int, batches: list[Input], assumptions: Ints) -> tuple[Ints, int]:
    """A shortened model as a whole one of these later batches too, and what they add to its cost.

    New variables are false, unless they are assumed. Raises WrongAnswer.
    """
    # As unit clauses, the model stands for the input that it has satisfied.
    formula = Original([Input(clauses=Rows.uniform(short, 1), variables=last), *batches])
    if last <= MAX_LISTED_VARIABLES < max(formula.tally.variables, largest_variable(assumptions)):
        raise WrongAnswer("the model does not tell which variables occur")
    checker = ModelChecker(formula)
    model = checker.checked(joined([short, assumptions[assumptions > last]]), assumptions)
    return model, checker.cost(model) if formula.tally.soft else 0


def _true_literal_of_each(rows: Rows, holds: _Holds) -> Ints:
    """Or 0."""
    found, true = np.zeros(len(rows), np.int32), np.flatnonzero(holds(rows.literals))
    found[rows.row_of_each_literal()[true]] = rows.literals[true]
    return found


def _assignment(true_variables: Ints, last: int) -> _Holds:
    true = true_variables[(true_variables > 0) & (true_variables <= last)]
    if last > _MAX_TABLE_VARIABLES:
        numbering = Numbering.ascending([true])
        return lambda literals: (numbering.find(np.abs(literals)) > 0) == (literals > 0)
    values = marked(true, last + 1)
    return lambda literals: values.take(np.abs(literals)) == (literals > 0)
