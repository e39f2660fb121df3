"""Puts a Solver's calls to its backend, and keeps what the answers bring."""

from __future__ import annotations

import os
import re
import sys
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from amobus.errors import AmoflowError, ServerError
from amobus.formula.limits import TOKENS_PER_BATCH
from amoflow.clause_store.store import ClauseStore
from amoflow.requests.options import Options
from amoflow.solver.threads import Call, Work
from solver_worker.solvers.interface import UNKNOWN, Outcome

if TYPE_CHECKING:
    from amobus.wire.messages import Certificate
    from amoflow.requests.replies import Check, Reply, Solution
    from amoflow.solver.line import Line

T = TypeVar("T")
IN_PROCESS = "process"


class Record:
    """Who answered a Solver's calls, and what its backend found."""

    def __init__(self) -> None:
        self.calls = 0
        self.last: tuple[str, str] | None = None  # The strategy and the solver.
        self.reply: Reply | None = None  # The backend's latest.
        self.last_variable = 0  # Of what the store lacks, as last seen.
        self._wins: dict[str, int] = {}

    def credit(self, strategy: str, solver: str) -> None:
        self._wins[strategy] = self._wins.get(strategy, 0) + 1
        self.last = strategy, solver

    def as_json(self, store: ClauseStore) -> dict[str, Any]:
        found: dict[str, Any] = {"variables": store.last_variable, "mutexes": store.mutexes}
        if self.reply:
            from amoflow.output.summary import as_json, stage_seconds

            statistics = (answer := self.reply.answer).statistics
            seconds = stage_seconds(statistics, 0, solve=answer.solver_seconds)
            found = as_json(statistics, seconds) | ({} if store.shared else found)
        winner = self.last and {"strategy": self.last[0], "solver": self.last[1]}
        return {"calls": self.calls, "answers": dict(self._wins), "winner": winner, **found}


class Remote:
    """It takes and gives the store's numbers. It closes when it is collected, and at exit."""

    has_failed = False
    refutation: Reply | None = None  # The latest with a proof.
    _count: Reply | None = None  # The latest with a certificate.
    _line: Line | None = None
    _sent_size = 0

    def __init__(self, store: ClauseStore, options: Options, record: Record, proves: bool) -> None:
        self._store, self._options, self._record, self._proves = store, options, record, proves

    @property
    def line(self) -> Line:
        self._store.refuse_if_closed()
        if self._line is None or self._line.process != os.getpid():
            if not hasattr(os, "fork"):
                raise ServerError("a race needs Linux, macOS or WSL")
            from amoflow.solver.line import Line

            self._line = Line(self._options, self._store, self._line)
            closing = weakref.finalize(self, self._line.close_unasked)
            multiprocessing = sys.modules.get("multiprocessing")
            if multiprocessing and multiprocessing.parent_process():
                from multiprocessing.util import Finalize

                # Its children end without running `atexit`, where `finalize` would close the line.
                Finalize(self, closing, exitpriority=0)
        return self._line

    def close(self, wait: bool) -> None:
        if self._line:
            self._line.close(wait)

    def run(self, function: Callable[[Any, Check], T], call: Call | None = None) -> T | None:
        """The function is given the session. None if the call ends first."""
        work = self.line.start(function, call or Call())
        try:
            return work.result() if work.call.first(work) else None
        finally:
            work.abandoned = True

    def flush(self, at_once: bool = True) -> None:
        """To a service. Otherwise it waits until what was added fills a batch."""
        if self.line and (at_once or self._store.size - self._sent_size >= TOKENS_PER_BATCH):
            self._sent_size = self._store.size
            self.run(lambda session, check: session.flush(check))

    def ask(
        self,
        call: Call,
        assumptions: list[int],
        on_best: Callable[[Solution], None] = lambda best: None,
        **changes: object,
    ) -> Work[Reply | None]:
        """Returns at once. `changes` are to the fields of the request."""
        self._sent_size = self._store.size
        return self.line.start(
            lambda session, check: session.ask(assumptions, changes, call.deadline, check, on_best),
            call,
        )

    def ask_to_solve(
        self, call: Call, assumptions: list[int], client_solves: bool = False
    ) -> Work[Reply | None]:
        # A backend would refuse to prove a formula with bounds, and `get_proof` refuses anyway.
        proof = self._proves and (self._store.shared or not self._store.bounds) and not assumptions
        return self.ask(call, assumptions, proof=proof, client_solves=client_solves)

    def solve(self, call: Call, assumptions: list[int]) -> Outcome:
        asked = self.ask_to_solve(call, assumptions)
        return self.accept(asked.result() if call.first(asked) else None)

    def accept(self, reply: Reply | None) -> Outcome:
        if reply is None:
            return UNKNOWN
        record = self._record
        record.reply = reply
        if self._store.shared:
            record.last_variable = max(record.last_variable, reply.variables)
        if reply.verdict is None:
            return UNKNOWN
        record.credit(*reply.winner)
        self.refutation = reply if reply.proof else self.refutation
        self._count = reply if reply.is_counted else self._count
        return reply.verdict, reply.literals.copy()

    def certificate(self, core: list[int], deadline: float) -> Certificate | None:
        """One that holds under the core. If no earlier call has brought one, counting runs now."""
        if not (self._count and set(self._count.literals) <= set(core)):
            self._count, call = None, Call(deadline, lambda: self._store.closed)
            try:
                asked = self.ask(call, core, strategy="count")
                if call.first(asked) and (reply := asked.result()) and reply.is_counted:
                    self._count = reply
            finally:
                call.is_unattended = True
        return self._count.answer.certificate if self._count else None

    def give_up(self, error: BaseException, own_solver: str) -> Outcome:
        import logging

        self._store.refuse_if_closed()
        self.has_failed = True
        cause = error if isinstance(error, AmoflowError) else f"{type(error).__name__}: {error}"
        logging.getLogger("amoflow.solver").warning(
            "amoflow is solving without its race: %s. Answers stay right, but this Solver is "
            "now no quicker than %s alone",
            *(cause, own_solver),
        )
        return UNKNOWN


def proof_steps(refutation: Reply, variables_now: int) -> list[str]:
    """The proof's own variables follow those that the formula then had, and so move with them."""
    text, last = refutation.proof.decode(), refutation.variables

    def moved(number: re.Match[str]) -> str:
        return str(int(number[0]) + variables_now - last) if int(number[0]) > last else number[0]

    return (re.sub(r"\d+", moved, text) if variables_now > last else text).splitlines()
