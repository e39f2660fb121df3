"""Gives the solver in the caller's process the re-encoded formula, once a call has proved hard."""

from functools import partial

from amoflow.calls.engine import Engine
from amoflow.clause_store.store import ClauseStore
from amoflow.clients.options import Options
from solver_worker import tuning


class Recoder:
    def __init__(self, options: Options, store: ClauseStore) -> None:
        self._options, self._store = options, store
        self._mutexes = 0
        self._auxiliaries: list[int] = []  # Each solver takes over those of the one before.

    def recode(self, engine: Engine) -> None:
        store = self._store
        if store.mutexes <= tuning.RECODING_GROWTH * self._mutexes:
            return
        from amobus.formula.rows import ints, renamed
        from amoflow.clause_store.batches import batches_of
        from amoflow.clients.settings import make_request
        from amoflow.offline import examine_offline, reencoded_blocks

        inputs, end = batches_of(store)
        last = store.last_number
        cover = examine_offline(inputs, make_request(**self._options.choices))
        if cover.auxiliaries:
            blocks, needed = reencoded_blocks(cover, last)
            missing = max(0, needed - len(self._auxiliaries))
            first = store.fresh(missing)
            self._auxiliaries += range(first, first + missing)
            meaning = ints([*range(last + 1), *self._auxiliaries])
            rename = partial(renamed, names=meaning)
            engine.replace((clause for block in blocks for clause in block.map(rename)), *end)
        self._mutexes = store.mutexes
