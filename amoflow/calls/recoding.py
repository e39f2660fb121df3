"""Gives the solver in the caller's process the re-encoded formula, once a call has proved hard."""

from amoflow.calls.engine import Engine
from amoflow.clients.options import Options
from amoflow.ledger.ledger import Ledger

# A new solver has none of the old one's learnt clauses, so a few more mutexes do not pay for it.
_GROWTH = 1.1


class Recoder:
    def __init__(self, options: Options, ledger: Ledger) -> None:
        self._options, self._ledger = options, ledger
        self._mutexes = 0
        self._auxiliaries: list[int] = []  # Each solver takes over those of the one before.

    def recode(self, engine: Engine) -> None:
        ledger = self._ledger
        if ledger.mutexes <= _GROWTH * self._mutexes:
            return
        from amobus.formula.rows import Rows, ints, renamed
        from amoflow.clients.settings import make_request
        from amoflow.ledger.batches import batches_of
        from amoflow.offline import reencoded_blocks

        inputs, end = batches_of(ledger)
        last = ledger.last_number
        blocks, needed = reencoded_blocks(inputs, make_request(**self._options.choices), last)
        if needed:
            missing = max(0, needed - len(self._auxiliaries))
            first = ledger.fresh(missing)
            self._auxiliaries += range(first, first + missing)
            meaning = ints([*range(last + 1), *self._auxiliaries])
            renumbered = (Rows(block.sizes, renamed(block.literals, meaning)) for block in blocks)
            engine.replace((clause for block in renumbered for clause in block), *end)
        self._mutexes = ledger.mutexes
