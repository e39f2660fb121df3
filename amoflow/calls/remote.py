"""Puts a Solver's calls to the pipeline, and keeps what its answers bring."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from amobus.errors import AmoflowError, ServerError
from amoflow.calls.proofs import Refutation
from amoflow.calls.race import Race
from amoflow.calls.record import Record
from amoflow.clause_store.store import ClauseStore
from amoflow.clients.futures import Future
from amoflow.clients.options import Options
from solver_worker.solvers.interface import UNKNOWN, Outcome

if TYPE_CHECKING:
    from amobus.wire.messages import Answer, Certificate
    from amoflow.calls.pipeline import Pipeline
    from amoflow.clients.trading import Swap

_COUNTING = "count"


class Remote:
    """It takes and gives the store's numbers."""

    has_failed = False
    refutation: Refutation | None = None
    _pipeline: Pipeline | None = None
    _count: Answer | None = None  # The latest with a certificate.

    def __init__(self, store: ClauseStore, options: Options, record: Record, proves: bool) -> None:
        self._store, self._options, self._record, self._proves = store, options, record, proves

    @property
    def pipeline(self) -> Pipeline:
        self._store.refuse_if_closed()
        if self._pipeline is None:
            if not hasattr(os, "fork"):
                raise ServerError("the pipeline needs Linux, macOS or WSL")
            from amoflow.calls.pipeline import Pipeline

            self._pipeline = Pipeline(self._options, self._store)
        return self._pipeline

    def close(self, wait: bool) -> None:
        if self._pipeline:
            self._pipeline.close(wait)

    def solve(self, race: Race, assumptions: list[int]) -> Outcome:
        asked = self.ask(race, assumptions)
        return self.accept(*reply) if race.first(asked) and (reply := asked.result()) else UNKNOWN

    def ask(
        self,
        race: Race,
        assumptions: list[int],
        client_solves: bool = False,
        swap: Swap | None = None,
    ) -> Future[tuple[Answer, bytes] | None]:
        # The pipeline would refuse to prove a formula with bounds, and `get_proof` refuses anyway.
        is_provable = (self._store.shared or not self._store.bounds) and not assumptions
        changes = {"proof": self._proves and is_provable, "client_solves": client_solves}
        return self.pipeline.ask(assumptions, changes, race.deadline, race.waker, swap=swap)

    def accept(self, answer: Answer, proof: bytes) -> Outcome:
        record = self._record
        record.answer = answer
        if self._store.shared:
            record.last_variable = max(record.last_variable, answer.statistics.variables)
        if answer.status == "UNKNOWN":
            return UNKNOWN
        record.credit(answer.strategy, answer.solver)
        if answer.status == "SAT":
            return True, answer.model.tolist()
        if proof:
            self.refutation = Refutation(proof, answer.statistics.variables)
        if answer.certificate:
            self._count = answer
        return False, answer.core.tolist()

    def certificate(self, core: list[int], deadline: float) -> Certificate | None:
        """One that holds under the core. If no earlier call has brought one, counting runs now."""
        if not (self._count and set(self._count.core.tolist()) <= set(core)):
            self._count, race = None, Race(deadline, lambda: self._store.closed)
            if self._store.has_weights:
                return None
            try:
                asked = self.pipeline.ask(core, {"strategy": _COUNTING}, deadline, race.waker)
                if race.first(asked) and (reply := asked.result()) and reply[0].certificate:
                    self._count = reply[0]
            finally:
                race.waker.is_unattended = True
        return self._count.certificate if self._count else None

    def give_up(self, error: BaseException, own_solver: str) -> Outcome:
        import logging

        self._store.refuse_if_closed()
        self.has_failed = True
        cause = error if isinstance(error, AmoflowError) else f"{type(error).__name__}: {error}"
        logging.getLogger("amoflow.solver").warning(
            "amoflow is solving without the pipeline: %s. Answers stay right, but this Solver is "
            "now no quicker than %s alone",
            *(cause, own_solver),
        )
        return UNKNOWN
