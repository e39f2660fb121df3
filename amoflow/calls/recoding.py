"""Gives the solver in the caller's process the re-encoded formula, once a call has proved hard."""

import itertools

from amoflow.calls.engine import Engine
from amoflow.clause_store.store import ClauseStore
from amoflow.clients.options import Options
from solver_worker import tuning


class Recoder:
    def __init__(self, options: Options, store: ClauseStore) -> None:
        self._options, self._store = options, store
        self._mutexes = 0
        self._auxiliaries: list[int] = []  # Each solver takes over those of the one before.

    def recode(self, engine: Engine, assumptions: list[int]) -> bool:
        """Whether it has. The assumptions only show the guards: the formula holds under any."""
        store, enough = self._store, tuning.RECODING_GROWTH * self._mutexes
        if store.mutexes <= enough and not assumptions:
            return False
        from amobus.formula.rows import ints, renamed
        from amoflow.calls.guards import GuardedFormula
        from amoflow.clause_store.batches import batches_of
        from amoflow.clients.settings import make_request

        inputs, end = batches_of(store)
        formula = GuardedFormula(inputs, ints(assumptions))
        if formula.mutexes <= enough:
            return False
        # As they were encoded, since later ones may rest on them. Groups are in the cover.
        bounds = [
            c for bound in store.bounds if bound.limit > 1 for c in bound.clauses(store.fresh)
        ]
        self._mutexes, last = formula.mutexes, store.last_number
        blocks, needed, saved = formula.reencoded(make_request(**self._options.choices), last)
        if saved <= (1 - tuning.RECODING_SHRINKING) * formula.mutexes:
            return False
        missing = max(0, needed - len(self._auxiliaries))
        first = store.fresh(missing)
        self._auxiliaries += range(first, first + missing)
        meaning = ints([*range(last + 1), *self._auxiliaries])
        renumbered = (block.map(lambda literals: renamed(literals, meaning)) for block in blocks)
        engine.replace(itertools.chain(*renumbered, bounds), end.tokens, end.bounds)
        return True
