"""One request's formula as a strategy is given it, and what the worker derives from that."""

from collections.abc import Callable
from functools import partial
from typing import Any

from amobus.errors import JobError
from amobus.store.requests import Snapshot
from solver_worker import tuning
from solver_worker.analysis.analysis import Analysis, analysis_to_share, problem_to_share
from solver_worker.analysis.problem import Problem
from solver_worker.building.assembly import Reencoding
from solver_worker.checking.conditioning import Conditioned, condition
from solver_worker.covers import fetch_cover, fetch_own_cover
from solver_worker.formulas import Check
from solver_worker.sessions import SolverSession
from solver_worker.strategies.interface import Needs


class Question:
    """Each part is made by the first of the worker's strategies that needs it."""

    def __init__(
        self, snapshot: Snapshot, session: SolverSession, call: Callable[..., Any], check: Check
    ) -> None:
        self._snapshot, self._session, self._call, self._check = snapshot, session, call, check
        self._key = repr(snapshot.positions), snapshot.request.assumptions.tobytes()

    def conditioned(self) -> Conditioned:
        original, assumptions = self._session.original, self._snapshot.request.assumptions
        if not len(assumptions):
            return Conditioned(original)
        make = partial(condition, original, assumptions)
        return self._session.formula.conditioned.get(self._key, make, self._check)

    def problem(self, has_room: bool) -> Problem:
        original = self.conditioned().original
        original = original if has_room else original.without_mutexes()
        make = partial(self._call, problem_to_share, original)
        return self._session.formula.problems.get((self._key, has_room), make, self._check)

    def analysis(self, has_room: bool) -> Analysis:
        make = partial(self._call, analysis_to_share, self.problem(has_room))
        return self._session.formula.analyses.get((self._key, has_room), make, self._check)

    def cover(self, is_conditioned: bool) -> Reencoding:
        session, request = self._session, self._snapshot.request
        if is_conditioned and (conditioned := self.conditioned()).needs_own_cover:
            make = partial(fetch_own_cover, conditioned.original, self._snapshot, self._check)
            key = (conditioned.fingerprint, request.detector, request.encoding_options)
            return session.formula.own_covers.get(key, make, self._check)
        encodes = session.strategy.needs is Needs.ENCODED_COVER
        session.cover = session.cover or fetch_cover(self._snapshot, encodes, self._check)
        return session.cover

    def has_guarded_mutexes(self) -> bool:
        return self.conditioned().original.tally.mutexes > self._session.original.tally.mutexes

    def gains_by_conditioning(self) -> bool:
        """Whether re-encoding then saves a fair part of the mutexes that were guarded."""
        new = self.conditioned().original.tally.mutexes - self._session.original.tally.mutexes
        before = self.cover(False).clause_count
        try:
            added = self.cover(True).clause_count - before
        except JobError:  # Such as that of a full server.
            self._check()
            return False
        return added < tuning.GUARDED_SHRINKING * new
