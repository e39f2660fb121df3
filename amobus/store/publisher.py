"""Appending a producer's input to a job, once each and in order."""

from __future__ import annotations

import contextlib
import secrets
import time
import zlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from amobus.errors import AmoflowError, InputError
from amobus.formula.limits import MAX_INPUT_MESSAGE_BYTES
from amobus.scheduling.reminder import Reminder
from amobus.scheduling.scheduler import Ticket
from amobus.store.jobs import Job
from amobus.wire import codec
from amobus.wire.keys import Lane, input_log
from amobus.wire.messages import Input

MAX_BACKLOG_ENTRIES = 256
_SMALL_BYTES, _SMALL_BATCHES = 2**16, 32


class Parcel(NamedTuple):
    """A batch that is ready to send."""

    payload: bytes
    counts: tuple[int, ...]  # Of its mutexes, clauses and groups.

    @staticmethod
    def of(batch: Input) -> Parcel:
        payload = codec.encode(batch)
        if len(payload) > MAX_INPUT_MESSAGE_BYTES:
            raise InputError(f"a message is over the limit of {MAX_INPUT_MESSAGE_BYTES} bytes")
        return Parcel(payload, (batch.mutex_count, len(batch.clauses), len(batch.groups)))


class Publisher:
    """With no detector, the input is neither announced to a clusterer nor held back for one."""

    def __init__(self, job: Job, shard: int = 0, detector: str = "cover") -> None:
        self.job = job
        self.id = secrets.token_hex(8)
        self.sequence = 0
        self.log = input_log(shard)
        self._lane = Lane(shard, detector)
        self._upload, self._file_name = "", b""

    def publish(
        self,
        batch: Input | Parcel,
        while_waiting: Callable[[], None] = lambda: None,
        hurry: bool = True,
    ) -> None:
        """Without `hurry`, small batches wake the clusterer only now and then."""
        payload, counts = batch if isinstance(batch, Parcel) else Parcel.of(batch)
        lane = self._lane
        clusterer = Reminder(self.job.bus, "clusterer", [Ticket(self.job.name, str(lane))])
        while True:
            (accepted,) = self.job.script(
                "input/append",
                *(self.id, self.sequence + 1, lane.shard, lane.detector, MAX_BACKLOG_ENTRIES),
                *(self._upload, self._file_name, payload, zlib.crc32(payload)),
                *counts,
                uses=[self.log],
            )
            self.sequence += accepted
            due = hurry or len(payload) > _SMALL_BYTES or self.sequence % _SMALL_BATCHES == 0
            if lane.detector and (due or not accepted):
                clusterer.ring()
            if accepted:
                return
            clusterer.still_waiting()
            while_waiting()
            time.sleep(0.05)

    def close(self) -> None:
        """Confirms that the server still holds all that was published."""
        self.job.script("input/confirm", self.id, self.sequence, self._upload)
        self.job.bus.call(lambda client: client.hdel(self.job.key("job"), f"producer:{self.id}"))
        self.id, self.sequence, self._upload = secrets.token_hex(8), 0, ""

    @contextlib.contextmanager
    def upload(self, digest: str, file_name: str) -> Iterator[None]:
        """Until an upload with this digest gets to its end, the job answers no request."""
        self._upload, self._file_name = digest, file_name.encode(errors="replace")
        try:
            yield
        except BaseException:
            with contextlib.suppress(AmoflowError), self.job.bus.impatient():
                self.job.script("input/abandon", digest, self._file_name)
            raise
        self.close()
