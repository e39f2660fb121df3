"""A temporary job that follows a named one, for clauses that its other users must not get."""

import contextlib
from collections.abc import Callable

from amobus.errors import DamagedJob
from amobus.formula.rows import Rows
from amobus.store.holding import temporary_job
from amobus.store.logs import Position
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, under_request
from amobus.wire.messages import Request
from producers.batching import clause_batches


class PrivateJob:
    def __init__(self, named: Publisher, detector: str) -> None:
        self._named, self._detector = named, detector
        self._cleanup = contextlib.ExitStack()
        self._publisher: Publisher | None = None
        self._copied: dict[int, Position] = {}
        self._clauses_sent = 0

    def catch_up(self, clauses: list[list[int]], check: Callable[[], None]) -> Publisher:
        """With the named job's input as it is now, and with these clauses, which only grow."""

        def copy(asked: OpenRequest) -> Publisher:
            asked.snapshot.require_whole()
            now = asked.snapshot.positions
            ends = ((at, now.get(shard, Position())) for shard, at in self._copied.items())
            if any(at != end and at.entries >= end.entries for at, end in ends):
                self.close()  # Input was withdrawn.
            publisher = self._publisher = self._publisher or self._open()
            try:
                for shard, position, batch in asked.snapshot.entries(since=self._copied.copy()):
                    publisher.publish(batch, asked.keep_waiting, hurry=False)
                    self._copied[shard] = position
                    asked.keep_waiting()
            except DamagedJob:  # The same, and more has come since. The next try starts anew.
                self.close()
                raise
            return publisher

        publisher = under_request(self._named.job, Request(), copy, check, self._named)
        unsent = clauses[self._clauses_sent :]
        for batch in clause_batches(Rows.of(unsent)):
            publisher.publish(batch, check, hurry=False)
        self._clauses_sent += len(unsent)
        return publisher

    def close(self) -> None:
        self._publisher, self._copied, self._clauses_sent = None, {}, 0
        self._cleanup.close()

    def _open(self) -> Publisher:
        job = self._cleanup.enter_context(temporary_job(self._named.job.bus))
        return Publisher(job, detector=self._detector)
