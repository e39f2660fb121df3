"""Appending a producer's input to a job, once each and in order."""

from __future__ import annotations

import contextlib
import logging
import math
import secrets
import time
import zlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from amobus.errors import AmoflowError, InputError, ServerFull
from amobus.formula.limits import MAX_INPUT_MESSAGE_BYTES
from amobus.scheduling.features import (
    INPUT_FIELDS,
    Support,
    needed_by_input,
    require_support,
    supported_detector,
)
from amobus.scheduling.reminder import Reminder
from amobus.scheduling.scheduler import Ticket
from amobus.server.memory import fullness
from amobus.store.jobs import Job, unread_entries
from amobus.wire import codec
from amobus.wire.keys import Lane, input_log
from amobus.wire.messages import Input

log = logging.getLogger("amoflow.producer")

MAX_BACKLOG_ENTRIES = 256  # Of one shard.
MAX_JOB_BACKLOG = 512
FULL_SERVER_SECONDS = 600.0
_NEARLY_FULL = 0.9
_BYTES_PER_LOOK = 4 * 2**20
_RETRY_SECONDS, _FULL_RETRY_SECONDS = 0.05, 0.5
_SMALL_BYTES, _SMALL_BATCHES = 2**16, 32


class PackedBatch(NamedTuple):
    """A batch that is ready to send."""

    payload: bytes
    mutexes: int
    clauses: int
    groups: int
    bounds: int
    soft: int
    variables: int

    @staticmethod
    def of(batch: Input) -> PackedBatch:
        payload = codec.encode(batch)
        if len(payload) > MAX_INPUT_MESSAGE_BYTES:
            raise InputError(f"a message is over the limit of {MAX_INPUT_MESSAGE_BYTES} bytes")
        counts = (batch.mutex_count, len(batch.clauses), len(batch.groups), len(batch.bounds))
        return PackedBatch(payload, *counts, len(batch.soft), batch.last_variable())

    @property
    def later_kinds(self) -> set[str]:
        """Those of its kinds of input that earlier workers cannot read."""
        return {kind for kind in INPUT_FIELDS if getattr(self, kind)}


class Publisher:
    """With no detector, the input is neither announced to a clusterer nor held back for one."""

    def __init__(self, job: Job, shard: int = 0, detector: str = "cover") -> None:
        detector = supported_detector(job.bus, detector)
        require_support(job.bus, {"clusterer": {f"detector:{detector}"} if detector else set()})
        self.job, self.support = job, Support(job.bus)
        self.id = secrets.token_hex(8)
        self.sequence = 0
        self.log = input_log(shard)
        self._lane = Lane(shard, detector)
        self._upload, self._file_name = "", b""
        self._bytes_unpaced = 0
        self._warnings: set[str] = set()
        self._supported: set[str] = set()
        self.waits_for_room = job.bus.is_shared

    def require(self, kinds: set[str]) -> None:
        """Raises Unsupported if a live worker would fail the job on reading such input."""
        if new := kinds - self._supported:
            require_support(self.job.bus, needed_by_input(new))
            self._supported |= new

    def publish(
        self,
        batch: Input | PackedBatch,
        while_waiting: Callable[[], None] = lambda: None,
        hurry: bool = True,
    ) -> None:
        """Without `hurry`, small batches wake the clusterer only now and then."""
        packed = batch if isinstance(batch, PackedBatch) else PackedBatch.of(batch)
        self.require(packed.later_kinds)
        if self._bytes_unpaced >= _BYTES_PER_LOOK:
            self._keep_pace(while_waiting)
        clusterer = Reminder(self.job.bus, "clusterer", [Ticket(self.job.name, str(self._lane))])
        while True:
            accepted = self._offer_until_there_is_room(packed, while_waiting)
            self.sequence += accepted
            due = hurry or len(packed.payload) > _SMALL_BYTES or self.sequence % _SMALL_BATCHES == 0
            if self._lane.detector and (due or not accepted):
                clusterer.enqueue()
            if accepted:
                self._bytes_unpaced += len(packed.payload)
                return
            clusterer.still_waiting()
            while_waiting()
            time.sleep(_RETRY_SECONDS)

    def close(self) -> None:
        """Confirms that the server still holds all that was published."""
        self.job.script(
            "input/confirm", producer=self.id, sequence=self.sequence, upload=self._upload
        )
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
                self.job.script("input/abandon", upload=digest, file_name=self._file_name)
            raise
        self.close()

    def first_soft_id(self, new: int) -> int:
        """Of the upload: that of an earlier attempt at it, if there was one."""
        return int(self.job.script("input/soft_ids", upload=self._upload, new=new)[0])

    def _offer_until_there_is_room(
        self, packed: PackedBatch, while_waiting: Callable[[], None]
    ) -> int:
        lane, give_up = self._lane, time.monotonic() + FULL_SERVER_SECONDS
        who = {"producer": self.id, "upload": self._upload, "file_name": self._file_name}
        where = {
            "shard": lane.shard,
            "detector": lane.detector,
            "backlog_limit": MAX_BACKLOG_ENTRIES,
        }
        what = dict(
            packed._asdict(), sequence=self.sequence + 1, checksum=zlib.crc32(packed.payload)
        )
        while True:
            try:
                return int(self.job.script("input/append", [self.log], **who, **where, **what)[0])
            except ServerFull:
                if not self.waits_for_room or time.monotonic() > give_up:
                    raise
            self._warn(f"is full (maxmemory): waiting up to {FULL_SERVER_SECONDS:g} s for room")
            self._keep_alive(_FULL_RETRY_SECONDS, while_waiting)

    def _keep_pace(self, while_waiting: Callable[[], None]) -> None:
        """Waits for a clusterer that is far behind on the whole job, and spares a full server."""
        job, detector = self.job, self._lane.detector
        clusterers = Reminder(job.bus, "clusterer", [])
        while detector and sum((unread := unread_entries(job.fields())).values()) > MAX_JOB_BACKLOG:
            # Other producers may have announced nothing.
            behind = (shard for shard, count in unread.items() if count > 0)
            clusterers.tickets = [Ticket(job.name, f"{shard}:{detector}") for shard in behind]
            clusterers.still_waiting()
            self._keep_alive(_RETRY_SECONDS, while_waiting)
        if job.bus.is_shared and (used := fullness(job.bus, job.key("job"))) > _NEARLY_FULL:
            self._warn("is nearly full (maxmemory): publishing slowly")
            self._keep_alive(min(1, (used - _NEARLY_FULL) / (1 - _NEARLY_FULL)), while_waiting)
        self._bytes_unpaced = 0

    def _keep_alive(self, seconds: float, while_waiting: Callable[[], None]) -> None:
        self.job.script("input/keep_alive", upload=self._upload, file_name=self._file_name)
        for _ in range(math.ceil(seconds / _RETRY_SECONDS)):
            while_waiting()
            time.sleep(_RETRY_SECONDS)

    def _warn(self, condition: str) -> None:
        if condition not in self._warnings:
            self._warnings.add(condition)
            log.warning("the server at %s %s", self.job.bus.address, condition)
