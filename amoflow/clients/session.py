"""One process's use of a job on behalf of a Solver: its connection, and what it has yet to send."""

import contextlib
import dataclasses
import io
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from amobus.formula.rows import ints
from amobus.store.best import Best
from amobus.store.holding import Hold, holding
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, under_request
from amobus.store.variables import last_variable, reserve_variables
from amobus.wire.keys import shard_number
from amobus.wire.messages import Answer, Input
from amoflow.clause_store.batches import START, batches_of, forget
from amoflow.clause_store.store import ClauseStore
from amoflow.clients.options import Options
from amoflow.clients.private_job import PrivateJob
from amoflow.clients.settings import make_request
from amoflow.clients.solve_request import ask
from amoflow.clients.trading import Swap, Trading
from amoflow.hosting.embedded import connected, scratch_job
from solver_worker.strategies import primary_of, wanted_detector

Check = Callable[[], None]  # Raises when the caller has had enough.


class Session:
    """A call that is interrupted loses nothing: the next one goes on where it stopped.

    A fork makes a session of its own. It sends again what its parent had not got rid of, since the
    parent may never send that, and a clause sent twice changes no answer.
    """

    def __init__(self, options: Options, store: ClauseStore, parent: "Session | None") -> None:
        self._options, self._store, self._is_fork = options, store, parent is not None
        self._request = dataclasses.replace(make_request(**options.choices), keep_warm=True)
        self.job_id: str = parent.job_id if parent else options.job_id
        self._staged = START
        self._unsent: deque[Input] = deque()
        self._publisher: Publisher | None = None
        self._hold: Hold | None = None
        self._private: PrivateJob | None = None
        self._cleanup = contextlib.ExitStack()

    @property
    def is_open(self) -> bool:
        return bool(self._publisher or self._hold)

    def flush(self, check: Check) -> None:
        """With nothing to add, it makes no named job."""
        if self._has_unsent() or self._has_job():
            self.send(check)

    def send(self, check: Check, hurry: bool = True) -> Publisher:
        check()
        batches, self._staged = batches_of(self._store, self._staged)
        if self._store.shared and self._store.bounds and not batches:  # They all hold anyway.
            batches = [Input(variables=self._store.last_variable)]
        self._unsent += batches
        publisher = self._open(creates=bool(self._unsent))
        with publisher.job.bus.checking(check):
            while self._unsent:
                publisher.publish(self._unsent[0], check, hurry)
                self._unsent.popleft()
        if self._store.shared:
            forget(self._store, self._staged)
            self._staged = START
        return publisher

    def ask(
        self,
        assumptions: list[int],
        changes: dict[str, Any],
        deadline: float,
        check: Check,
        on_best: Callable[[Best], None],
        swap: Swap | None = None,
    ) -> tuple[Answer, bytes]:
        """`changes` are to the fields of the request."""
        request = dataclasses.replace(self._request, assumptions=ints(assumptions), **changes)
        primary_of(request)  # It may refuse.
        publisher = self.send(check, hurry=False)  # A warm solver may need no cover.
        if self._store.blocking:
            if not self._private:
                self._private = PrivateJob(publisher, wanted_detector(self._request))
                self._cleanup.callback(self._private.close)
            publisher = self._private.catch_up(self._store.blocking, check)
        check()
        proof, trading = io.BytesIO(), Trading(self._store, swap, check) if swap else None
        asking = partial(ask, publisher.job, request, deadline, publisher, proof, on_best=on_best)
        answer = asking(trading.step, on_open=trading.open) if trading else asking(check)
        return answer, proof.getvalue()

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
            asked.require_whole()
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
            with contextlib.ExitStack() as cleanup:
                bus = cleanup.enter_context(connected(self._options.redis, self._is_fork))
                name = self._options.job or ""
                self._hold = cleanup.enter_context(holding(bus, name, self.job_id))
                self._cleanup.push(cleanup.pop_all())
        return self._hold

    def _open(self, creates: bool) -> Publisher:
        """Only input `creates` a named job. An empty one would answer True to a misspelt name."""
        if self._publisher is None:
            options = self._options
            if options.job is None:
                scratch = scratch_job(options.redis, self._is_fork, options.cores)
                job = self._cleanup.enter_context(scratch)
            else:
                job = self._held().job(creates and options.creates)
                self.job_id = job.id
            where = shard_number(options.shard), wanted_detector(self._request)
            self._publisher = Publisher(job, *where, outlives=options.job is not None)
        return self._publisher
