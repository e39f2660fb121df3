"""An incremental SAT solver with the interface of PySAT's, on top of the pipeline."""

from __future__ import annotations

import dataclasses
import math
import os
import sys
import time
import weakref
from collections.abc import Iterable, Iterator

import numpy as np

from amobus.errors import AmoflowError, InputError
from amobus.system.resources import on_own_thread
from amobus.wire.keys import shard_number
from amobus.wire.messages import Answer
from amoflow.clients.session import Destination, Session
from amoflow.clients.settings import make_request
from producers.batching import TOKENS_PER_BATCH
from producers.buffer import Buffer, checked_literals, clauses_of


class Solver:
    """Add clauses and mutexes, solve, add more and solve again. Use it from one thread at a time.

    With no `redis` URL it runs a private server and workers until the last such solver is
    closed. A named `job` on a shared server outlives the solver, and others may add to it or
    attach to it later. The other options are those of `amoflow solve`.

    After a fork, each process has a copy of its own. A named job stays shared.
    """

    def __init__(
        self,
        bootstrap_with: Iterable[Iterable[int]] | None = None,
        *,
        redis: str | None = None,
        job: str | None = None,
        shard: str | None = None,
        detector: str = "cover",
        encoding: str = "auto",
        min_clique: int | None = None,
        strategy: str | None = None,
        solver: str = "glucose3",
        seed: int = 0,
    ) -> None:
        request = make_request(detector, encoding, min_clique, strategy, solver, seed=seed)
        self._request = dataclasses.replace(request, keep_warm=True)
        self._answer = Answer()
        if job is not None and not redis:
            raise InputError("a named job needs a shared server: pass redis=URL as well")
        destination = Destination(redis, job, shard_number(shard), request.lane_detector)
        session = Session(destination, Buffer(keeps_all=job is None))
        try:
            session.flush()  # A wrong URL or name is an error of this call.
            if bootstrap_with is not None:
                session.buffer.add_formula(bootstrap_with)
            self._adopt(session)
        except BaseException as error:
            session.buffer.advance()  # A solver that fails to open adds nothing to its job.
            session.close(wait=isinstance(error, InputError))
            raise

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Closes the solver. A named job keeps all that was added; any other is deleted."""
        self._session.close()

    def add_clause(self, clause: Iterable[int], no_return: bool = True) -> None:
        """`no_return` is accepted as in PySAT, but only `solve` finds a conflict."""
        self._buffer().add_clause(clause)

    def append_formula(self, formula: Iterable[Iterable[int]], no_return: bool = True) -> None:
        """If a clause is refused, those before it stay added."""
        for clause in clauses_of(formula):
            self.add_clause(clause)

    def add_mutexes(self, mutexes: Iterable[Iterable[int]]) -> None:
        """Forbids each pair of literals to be true together. Takes an (n, 2) NumPy array too."""
        self._buffer().add_mutexes(mutexes)

    def add_at_most_one(self, literals: Iterable[int]) -> None:
        """Declares a clique outright. A literal that is listed twice counts twice."""
        self._buffer().add_group(literals)

    def flush(self) -> None:
        """Publishes what has been added, for other users of the job. `solve` does so too."""
        self._own_session().flush()

    def solve(self, assumptions: Iterable[int] = (), timeout: float | None = None) -> bool | None:
        """Whether the formula is satisfiable, or None if `timeout` seconds did not tell."""
        assumed = np.array(checked_literals(assumptions), np.int32)
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        session, self._answer = self._own_session(), Answer()
        request = dataclasses.replace(self._request, assumptions=assumed)
        self._answer = session.ask(request, deadline)
        return self.get_status()

    def get_status(self) -> bool | None:
        """What the last `solve` returned."""
        return {"SAT": True, "UNSAT": False}.get(self._answer.status)

    def get_model(self) -> list[int] | None:
        """After True: a literal for each variable, in order."""
        return self._answer.model.tolist() if self.get_status() else None

    def get_core(self) -> list[int] | None:
        """After False: assumptions that cannot all hold, or None if none of them was needed."""
        return self._answer.core.tolist() or None

    def enum_models(self, assumptions: Iterable[int] = ()) -> Iterator[list[int]]:
        """Yields each model once. As in PySAT, a clause against each stays in the formula."""
        assumed = list(assumptions)
        while self.solve(assumed):
            model = self._answer.model
            self.add_clause((-model).tolist())
            yield model.tolist()

    def nof_vars(self) -> int:
        """The last variable that this solver was given or has seen in an answer."""
        return max(self._session.buffer.last_variable, self._answer.statistics.variables)

    def nof_clauses(self) -> int:
        """How many clauses, mutexes and groups this solver was given."""
        return self._session.buffer.constraints

    def _buffer(self) -> Buffer:
        session = self._own_session()
        if len(session.buffer) >= TOKENS_PER_BATCH:
            session.flush()
        return session.buffer

    def _own_session(self) -> Session:
        if self._session.closed:
            raise AmoflowError("the solver is closed")
        if self._session.process != os.getpid():
            self._adopt(self._session.forked())
        return self._session

    def _adopt(self, session: Session) -> None:
        closing, self._session = weakref.finalize(self, _close_unasked, session), session
        multiprocessing = sys.modules.get("multiprocessing")
        if multiprocessing and multiprocessing.parent_process():
            from multiprocessing.util import Finalize

            # Its children end without running `atexit`, where `finalize` would close the solver.
            Finalize(self, closing, exitpriority=0)


def _close_unasked(session: Session) -> None:
    # The collector may be running on one of our own threads, which the closing needs.
    session.close(wait=not on_own_thread())
