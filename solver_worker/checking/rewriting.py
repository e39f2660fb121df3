"""Checks that a rewritten formula has a model if the input has one."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from amobus.formula.limits import within_limit
from amobus.formula.rows import Ints, Mask, Rows, ints, joined
from amobus.wire.messages import Input
from solver_worker.checking.consequences import Consequences
from solver_worker.checking.original import Original, WrongAnswer


@dataclass(frozen=True, eq=False)
class Names:
    """A new variable for each of some conjunctions of two literals."""

    first: int = 1
    pairs: Ints = field(default_factory=ints)
    mutexes: Ints = field(default_factory=ints)  # Between names. Each replaces a clause.

    @property
    def count(self) -> int:
        return len(self.pairs) // 2

    def definitions(self) -> Rows:
        """Both ways, which keeps the number of models. For a proof, the name stands first."""
        names = np.arange(self.first, within_limit(self.first + self.count - 1) + 1, dtype=np.int32)
        implying = np.column_stack([names, -self.pairs.reshape(-1, 2)])
        implied = np.column_stack([-np.repeat(names, 2), self.pairs])
        return Rows.join([Rows.uniform(implying, 3), Rows.uniform(implied, 2)])

    def replaced(self) -> Ints:
        """The clause of four literals behind each mutex, as a row of a matrix."""
        return (-self.pairs).reshape(-1, 2).take(self.mutexes - self.first, axis=0).reshape(-1, 4)


@dataclass(frozen=True, eq=False)
class Rewriting:
    """One step, on a formula of plain clauses. Dropping a clause loses no model."""

    dropped_clauses: Mask
    dropped_mutexes: Mask
    implied_clauses: Rows = field(default_factory=Rows)  # By unit propagation, as are the next.
    implied_mutexes: Ints = field(default_factory=ints)
    limited: Rows = field(default_factory=Rows)  # Clauses that may keep just one true literal.
    names: Names = field(default_factory=Names)  # Its mutexes stand for the dropped clauses.

    def applied_to(self, original: Original) -> Original:
        kept = original.mutexes()[np.repeat(~self.dropped_mutexes, 2)]
        definitions = self.names.definitions()
        is_binary = definitions.sizes == 2
        added = (self.limited.pairs(), -definitions.select(is_binary).literals, self.names.mutexes)
        clauses = [Rows.join(original.clauses).select(~self.dropped_clauses), self.implied_clauses]
        batch = Input(
            joined([kept, self.implied_mutexes, *added]),
            Rows.join([*clauses, definitions.select(~is_binary)]),
            variables=original.tally.variables,
        )
        return Original([batch])


def checked_rewriting(step: Rewriting, original: Original) -> Original:
    if len(original.declared):
        raise WrongAnswer("a formula was rewritten, though it has groups or bounds")
    consequences = Consequences(original, ints())
    has_clauses = all(map(consequences.has_clause, step.implied_clauses))
    if not (has_clauses and consequences.has_mutexes(step.implied_mutexes)):
        raise WrongAnswer("a recovered mutex or choice does not follow from the input")
    if len(step.limited):
        check_limited(step.limited, original.as_clauses(), step.implied_clauses.literals.tolist())
    if (names := step.names).count or len(names.mutexes):
        last = original.tally.variables
        places = names.mutexes.astype(np.int64) - names.first
        is_new = names.first > last >= np.abs(names.pairs).max(initial=0)
        if not (is_new and ((places >= 0) & (places < names.count)).all()):
            raise WrongAnswer("a conjunction's name is not a new variable")
        dropped, replaced = (
            Rows.join(original.clauses).select(step.dropped_clauses),
            names.replaced(),
        )
        has_shape = len(dropped) == len(replaced) and (dropped.sizes == 4).all()
        if not (
            has_shape and (np.sort(dropped.literals.reshape(-1, 4)) == np.sort(replaced)).all()
        ):
            raise WrongAnswer("a mutex between conjunctions is no clause of the input")
    return step.applied_to(original)


def check_limited(limited: Rows, clauses: Rows, also_needed: Collection[int]) -> None:
    """A true literal that only one clause needs can be made false while that has another."""
    holding = clauses.select(~clauses.all(~np.isin(clauses.literals, limited.literals)))
    uses = Counter(map(abs, limited.literals.tolist()))
    is_private = {*map(frozenset, holding)} == {*map(frozenset, limited)}
    if not is_private or max(uses.values()) > 1 or np.isin([*also_needed], limited.literals).any():
        raise WrongAnswer("a clause that was limited to one true literal may need more")
