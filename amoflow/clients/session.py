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
from amobus.store.durability import warn_if_forgetful
from amobus.store.holding import holding
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.requests import under_request
from amobus.store.variables import last_variable, reserve_variables
from amobus.wire.keys import shard_number
from amobus.wire.messages import Answer, Input
from amoflow.clause_store.batches import START, batches_of, forget
from amoflow.clause_store.store import ClauseStore
from amoflow.clients.options import Options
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
        self._cleanup = contextlib.ExitStack()

    @property
    def is_open(self) -> bool:
        return self._publisher is not None

    def send(self, check: Check, hurry: bool = True) -> Publisher:
        check()
        batches, self._staged = batches_of(self._store, self._staged)
        self._unsent += batches
        publisher = self._publisher = self._publisher or self._open()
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
        check()
        proof, trading = io.BytesIO(), Trading(self._store, swap, check) if swap else None
        asking = partial(ask, publisher.job, request, deadline, publisher, proof, on_best=on_best)
        answer = asking(trading.step, on_open=trading.open) if trading else asking(check)
        return answer, proof.getvalue()

    def last_variable(self, check: Check) -> int:
        publisher = self._publisher = self._publisher or self._open()
        with publisher.job.bus.checking(check):
            return last_variable(publisher.job)

    def reserve_variables(self, count: int, check: Check) -> int:
        publisher = self._publisher = self._publisher or self._open()
        with publisher.job.bus.checking(check):
            first = reserve_variables(publisher.job, count, self._store.last_variable)
        if count:  # So that models, copies and `encode` have them before any clause does.
            self._unsent.append(Input(variables=first + count - 1))
            self.send(check, hurry=False)
        return first

    def read_job(self, check: Check) -> list[Input]:
        publisher = self.send(check, hurry=False)
        return under_request(
            publisher.job,
            self._request,
            lambda asked: list(asked.snapshot.inputs()),
            check,
            publisher,
        )

    def close(self) -> None:
        store = self._store
        with self._cleanup:
            if store.shared and (self._publisher or store.tokens or store.bounds or store.soft):
                self.send(lambda: None).close()

    def _open(self) -> Publisher:
        url, name = self._options.redis, self._options.job
        with contextlib.ExitStack() as cleanup:
            if name is None:
                job = cleanup.enter_context(scratch_job(url, self._is_fork, self._options.cores))
            else:
                bus = cleanup.enter_context(connected(url, self._is_fork))
                if not (self._options.creates or self.job_id):
                    self.job_id = Job.open(bus, name).id
                # A fork must not make the job anew, and empty, if it was deleted meanwhile.
                job = cleanup.enter_context(holding(bus, name, self.job_id)).job()
                self.job_id = job.id
                warn_if_forgetful(job)
            self._cleanup.push(cleanup.pop_all())
        return Publisher(job, shard_number(self._options.shard), wanted_detector(self._request))
