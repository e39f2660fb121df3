"""One process's use of a job on behalf of a Solver: its connection, and what it has yet to send."""

import contextlib
import dataclasses
import io
from collections import deque
from collections.abc import Callable
from typing import Any

from amobus.formula.rows import ints
from amobus.server.connection import Bus
from amobus.store.holding import Hold, holding, temporary_job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, under_request
from amobus.store.variables import last_variable, reserve_variables
from amobus.wire.keys import shard_number
from amobus.wire.messages import Input
from amoflow.clause_store.batches import batches_of
from amoflow.clause_store.store import START, ClauseStore
from amoflow.clients.private_job import PrivateJob
from amoflow.clients.solve_request import ask
from amoflow.requests.options import Options
from amoflow.requests.replies import Check, Reply, Solution, solution_of
from amoflow.requests.results import Results
from amoflow.requests.settings import make_request
from solver_worker.strategies import primary_of, wanted_detector


class JobSession:
    """A call that is interrupted loses nothing: the next one goes on where it stopped.

    A fork makes a session of its own. It sends again what its parent had not got rid of, since the
    parent may never send that, and a clause sent twice changes no answer.
    """

    def __init__(self, options: Options, store: ClauseStore, parent: "JobSession | None") -> None:
        self._options, self._store, url = options, store, options.redis or ""
        self._request = dataclasses.replace(make_request(**options.choices), keep_warm=True)
        self.job_id: str = parent.job_id if parent else options.job_id
        self._staged = START
        self._unsent: deque[Input] = deque()
        self._publisher: Publisher | None = None
        self._hold: Hold | None = None
        self._private: PrivateJob | None = None
        self._cleanup = contextlib.ExitStack()
        # A server that has answered the parent is waited for, since its URL is known to be right.
        self._bus = Bus(url) if parent else Bus.connect(url)
        self._cleanup.callback(self._bus.close)

    def flush(self, check: Check) -> None:
        """With nothing to add, it makes no named job."""
        if self._has_unsent() or self._has_job():
            self.send(check)

    def send(self, check: Check, hurry: bool = True) -> Publisher:
        check()
        added = self._store.since(self._staged)
        batches, self._staged = batches_of(added), added.end
        if self._store.shared and self._store.bounds and not batches:  # They all hold anyway.
            batches = [Input(variables=self._store.last_variable)]
        self._unsent += batches
        publisher = self._open(creates=bool(self._unsent))
        with publisher.job.bus.checking(check):
            while self._unsent:
                publisher.publish(self._unsent[0], check, hurry)
                self._unsent.popleft()
        if self._store.shared:
            self._store.forget(self._staged)
            self._staged = START
        return publisher

    def ask(
        self,
        assumptions: list[int],
        changes: dict[str, Any],
        deadline: float,
        check: Check,
        on_best: Callable[[Solution], None],
    ) -> Reply:
        """`changes` are to the fields of the request."""
        # Only others gain from a job's memory. A lazy loop would pay for it in every round.
        remembers = self._store.shared and not self._store.blocking
        request = dataclasses.replace(
            self._request, assumptions=ints(assumptions), remembers=remembers, **changes
        )
        primary_of(request)  # It may refuse.
        publisher = self.send(check, hurry=False)  # A warm solver may need no cover.
        if self._store.blocking:
            if not self._private:
                self._private = PrivateJob(publisher, wanted_detector(self._request))
                self._cleanup.callback(self._private.close)
            publisher = self._private.catch_up(self._store.blocking, check)
        check()
        results = Results(proof := io.BytesIO(), on_best=lambda best: on_best(solution_of(best)))
        answer = ask(publisher.job, request, deadline, publisher, results, check)
        return Reply.of(answer, proof.getvalue())

    def last_variable(self, check: Check) -> int:
        if not self._has_job():
            return 0
        publisher = self._open(creates=False)
        with publisher.job.bus.checking(check):
            return last_variable(publisher.job)

    def reserve_variables(self, count: int, check: Check) -> int:
        publisher = self._open(creates=True)
        with publisher.job.bus.checking(check):
            first = reserve_variables(publisher.job, count, self._store.last_variable)
        # So that models, copies and `encode` have them before any clause does.
        self._unsent.append(Input(variables=first + count - 1))
        self.send(check, hurry=False)
        return first

    def read_job(self, check: Check) -> list[Input]:
        def read(asked: OpenRequest) -> list[Input]:
            asked.snapshot.require_whole()
            return list(asked.snapshot.inputs())

        publisher = self.send(check, hurry=False)
        return under_request(publisher.job, self._request, read, check, publisher)

    def close(self) -> None:
        with self._cleanup:
            if self._store.shared and (self._publisher or self._has_unsent()):
                self.send(lambda: None).close()

    def _has_unsent(self) -> bool:
        store = self._store
        return bool(self._unsent or store.tokens or store.bounds or store.soft)

    def _has_job(self) -> bool:
        if self._options.job is None or self._publisher or not self._options.creates:
            return True
        return self._held().find() is not None

    def _held(self) -> Hold:
        """A fork must not make the job anew, and empty, if it was deleted meanwhile."""
        if self._hold is None:
            held = holding(self._bus, self._options.job or "", self.job_id)
            self._hold = self._cleanup.enter_context(held)
        return self._hold

    def _open(self, creates: bool) -> Publisher:
        """Only input `creates` a named job. An empty one would answer True to a misspelt name."""
        if self._publisher is None:
            options = self._options
            if options.job is None:
                job = self._cleanup.enter_context(temporary_job(self._bus))
            else:
                job = self._held().job(creates and options.creates)
                self.job_id = job.id
            where = shard_number(options.shard), wanted_detector(self._request)
            self._publisher = Publisher(job, *where, outlives=options.job is not None)
        return self._publisher
