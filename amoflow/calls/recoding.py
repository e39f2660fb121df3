"""Gives the solver in the caller's process the re-encoded formula, once a call has proved hard."""

from amoflow.calls.engine import Engine
from amoflow.clause_store.store import ClauseStore
from amoflow.clients.options import Options

# A new solver has none of the old one's learnt clauses, so a few more mutexes do not pay for it.
_GROWTH = 1.1


class Recoder:
    def __init__(self, options: Options, store: ClauseStore) -> None:
        self._options, self._store = options, store
        self._mutexes = 0
        self._auxiliaries: list[int] = []  # Each solver takes over those of the one before.

    def recode(self, engine: Engine) -> None:
        store = self._store
        if store.mutexes <= _GROWTH * self._mutexes:
            return
        from amobus.formula.rows import Rows, ints, renamed
        from amoflow.clause_store.batches import batches_of
        from amoflow.clients.settings import make_request
        from amoflow.offline import reencoded_blocks

        inputs, end = batches_of(store)
        last = store.last_number
        blocks, needed = reencoded_blocks(inputs, make_request(**self._options.choices), last)
        if needed:
            missing = max(0, needed - len(self._auxiliaries))
            first = store.fresh(missing)
            self._auxiliaries += range(first, first + missing)
            meaning = ints([*range(last + 1), *self._auxiliaries])
            renumbered = (Rows(block.sizes, renamed(block.literals, meaning)) for block in blocks)
            engine.replace((clause for block in renumbered for clause in block), *end)
        self._mutexes = store.mutexes
