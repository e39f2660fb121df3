"""One process's use of a job on behalf of a Solver: its connection, and what it has yet to send."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from amobus.errors import AmoflowError
from amobus.store.durability import warn_if_forgetful
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.wire.messages import Answer, Input, Request
from amoflow.clients.asking import TimedOut, ask
from amoflow.clients.courier import Courier
from amoflow.hosting.embedded import connected, scratch_job
from producers.buffer import Buffer

# In a fork, the parent's sessions: collecting one would run its clean-up a second time.
_inherited: list[Session] = []


@dataclass(frozen=True)
class Destination:
    url: str | None
    job: str | None  # With no name, a job that only this session uses.
    shard: int
    detector: str


class Session:
    """A call that is interrupted loses nothing: the next one goes on where it stopped."""

    def __init__(self, destination: Destination, buffer: Buffer, is_fork: bool = False) -> None:
        self.buffer, self.process = buffer, os.getpid()
        self.closed = False
        self._destination, self._is_fork = destination, is_fork
        self._unsent: deque[Input] = deque()
        self._job_id = ""
        self._publisher: Publisher | None = None
        self._cleanup = contextlib.ExitStack()
        self._courier = Courier()

    def forked(self) -> Session:
        """For a child process, which must share no connection and no sequence with its parent."""
        session = Session(self._destination, self.buffer, is_fork=True)
        if self._destination.job is None:
            self.buffer.rewind()
        else:
            # The parent may never send these, and a clause sent twice changes no answer.
            session._unsent, session._job_id = self._unsent.copy(), self._job_id
        return session

    def flush(self) -> None:
        self._stage()
        self._courier.run(lambda abandoned: self._send(self._patience(abandoned, math.inf)))

    def ask(self, request: Request, deadline: float) -> Answer:
        def errand(abandoned: Callable[[], bool]) -> Answer:
            check = self._patience(abandoned, deadline)
            with contextlib.suppress(TimedOut):
                publisher = self._send(check, hurry=False)  # A warm solver may need no cover.
                check()
                return ask(publisher.job, request, deadline, publisher, while_waiting=check)
            return Answer()

        self._stage()
        return self._courier.run(errand)

    def close(self, wait: bool = True) -> None:
        if self.process != os.getpid():
            _inherited.append(self)
            self.closed = True
        if self.closed:
            return
        outlives = self._destination.job is not None
        if outlives:
            self._stage()

        def errand() -> None:
            with self._cleanup:
                if outlives and (self._unsent or self._publisher):
                    self._send(lambda: None).close()

        self.closed = True
        self._courier.finish(errand, wait)

    def _stage(self) -> None:
        self._unsent += self.buffer.batches()
        self.buffer.advance()  # Only now: an interrupt may then repeat clauses, but not drop them.

    def _send(self, check: Callable[[], None], hurry: bool = True) -> Publisher:
        publisher = self._publisher = self._publisher or self._open()
        with publisher.job.bus.checking(check):
            while self._unsent:
                publisher.publish(self._unsent[0], check, hurry)
                self._unsent.popleft()
        return publisher

    def _open(self) -> Publisher:
        url, name = self._destination.url, self._destination.job
        with contextlib.ExitStack() as cleanup:
            if name is None:
                job = cleanup.enter_context(scratch_job(url, self._is_fork))
            else:
                bus = cleanup.enter_context(connected(url, self._is_fork))
                # A fork must not make the job anew, and empty, if it was deleted meanwhile.
                job = Job(bus, name, self._job_id) if self._job_id else Job.create(bus, name)
                self._job_id = job.id
                warn_if_forgetful(job)
            self._cleanup.push(cleanup.pop_all())
        return Publisher(job, self._destination.shard, self._destination.detector)

    def _patience(self, abandoned: Callable[[], bool], deadline: float) -> Callable[[], None]:
        def check() -> None:
            if self.closed:  # By a signal handler or another thread, which waits for this errand.
                raise AmoflowError("the solver is closed")
            if abandoned() or time.monotonic() >= deadline:
                raise TimedOut

        return check
