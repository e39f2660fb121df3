"""Gives the solver in the caller's process the re-encoded formula, once a call has proved hard."""

import contextlib
from array import array
from typing import Any

from amobus.errors import JobError
from amoflow.clause_store.store import ClauseStore
from amoflow.requests.options import Options
from amoflow.solver.own_solver import OwnSolver
from amoflow.solver.remote import Remote
from amoflow.solver.threads import Call

_GROWTH = 1.1  # A new solver lacks the learnt clauses, so a few more mutexes do not pay.


class Recoder:
    def __init__(self, options: Options, store: ClauseStore, remote: Remote) -> None:
        self._options, self._store, self._remote = options, store, remote
        self._mutexes = 0
        self._auxiliaries: list[int] = []  # Each solver takes over those of the one before.

    def recode(self, own: OwnSolver, assumptions: list[int], call: Call) -> bool:
        """Whether it has. The assumptions only show the guards: the formula holds under any."""
        store, least = self._store, _GROWTH * self._mutexes
        if store.mutexes <= least and not assumptions:
            return False
        added, bounds = store.since(), array("i")
        # As they were encoded, since later ones may rest on them. Groups are in the cover.
        for bound in (bound for bound in store.bounds if bound.limit > 1 or bound.weights):
            bounds += store.tokens_for(bound)
        given = (added, assumptions, self._options, store.last_number, self._auxiliaries, least)
        mutexes, tokens, needed = self._recoded(given, call) or (0, None, 0)
        self._mutexes = mutexes or self._mutexes
        if tokens is None:
            return False
        first = store.fresh(missing := max(0, needed - len(self._auxiliaries)))
        self._auxiliaries += range(first, first + missing)
        own.replace(tokens + bounds, *added.end[:2])
        return True

    def _recoded(self, given: tuple[Any, ...], call: Call) -> Any:
        if self._options.repeatable or self._options.cores == 1:  # These need no helper.
            from amoflow.local.guards import recoded

            return recoded(*given)
        with contextlib.suppress(JobError):  # With no helper, the solver does without.
            return self._remote.run(lambda to, check: to.call("recoded", given, check), call)
