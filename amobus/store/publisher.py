"""Appending a producer's input to a job, once each and in order."""

import contextlib
import logging
import math
import secrets
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from amobus.errors import AmoflowError, InputError, JobError, ServerError, ServerFull
from amobus.formula.limits import MAX_INPUT_MESSAGE_BYTES
from amobus.scheduling.reminder import Reminder
from amobus.scheduling.scheduler import Ticket
from amobus.server import replicas
from amobus.store.durability import ServerRun, await_disk, server_run
from amobus.store.jobs import Job, fields_after, unread_entries
from amobus.store.uploads import SILENCE_MILLISECONDS, Upload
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
_NO_UPLOAD = Upload("")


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
    def of(batch: Input) -> "PackedBatch":
        payload = codec.encode(batch)
        if len(payload) > MAX_INPUT_MESSAGE_BYTES:
            raise InputError(f"a message is over the limit of {MAX_INPUT_MESSAGE_BYTES} bytes")
        counts = (batch.mutex_count, len(batch.clauses), len(batch.groups), batch.bound_count)
        return PackedBatch(payload, *counts, len(batch.soft), batch.last_variable())


class Publisher:
    """With no detector, the input is neither announced to a clusterer nor held back for one.

    Where the job `outlives` the publisher, nobody would be left to notice that input was lost.
    """

    def __init__(
        self, job: Job, shard: int = 0, detector: str = "cover", outlives: bool = False
    ) -> None:
        self.job = job
        self.id = secrets.token_hex(8)
        self.sequence = 0
        self.log = input_log(shard)
        self._lane = Lane(shard, detector)
        self._upload = _NO_UPLOAD
        self._run = server_run(job.bus, job.name) if outlives else ServerRun()
        self._bytes_unpaced = 0
        self._warnings: set[str] = set()

    def publish(
        self,
        batch: Input | PackedBatch,
        while_waiting: Callable[[], None] = lambda: None,
        hurry: bool = True,
    ) -> None:
        """Without `hurry`, small batches wake the clusterer only now and then."""
        packed = batch if isinstance(batch, PackedBatch) else PackedBatch.of(batch)
        if self._bytes_unpaced >= _BYTES_PER_LOOK:
            self._keep_pace(while_waiting)
        clusterer = Reminder(self.job.bus, "clusterer", [Ticket(self.job.name, str(self._lane))])
        while True:
            accepted = self._offer(packed, while_waiting)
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
        self._script("input/confirm", producer=self.id, sequence=self.sequence)
        self.job.bus.call(lambda client: client.hdel(self.job.key("job"), f"producer:{self.id}"))
        self.id, self.sequence, self._upload = secrets.token_hex(8), 0, _NO_UPLOAD

    @contextlib.contextmanager
    def upload(
        self,
        digest: str,
        name: str,
        has_soft: bool = False,
        while_waiting: Callable[[], None] = lambda: None,
    ) -> Iterator[int]:
        """Until an upload with this digest gets to its end, the job answers no request.

        It yields the id for its first soft clause. That is an unfinished attempt's, if there was
        one, since those soft clauses are still in the job and must not count twice.
        """
        owner = self.id if has_soft else ""
        who = {"upload": digest, "name": _storable(name), "producer": self.id, "owner": owner}
        begin = partial(self.job.script, "input/begin", (), **who, soft_id=secrets.randbits(62))
        begin = partial(begin, silence_limit=SILENCE_MILLISECONDS)
        while (reply := self._once_there_is_room(begin, while_waiting))[0] != b"begun":
            if reply[0] == b"twin":
                self._warn("has an upload of the same content: waiting until it ends or is silent")
            self._keep_alive(_RETRY_SECONDS, while_waiting)
        self._upload = Upload(name, "", digest, reply[1].decode(), owner)
        try:
            yield int(reply[2])
            self.close()
        except BaseException:
            # If the server does not hear of it, the silence tells.
            with contextlib.suppress(AmoflowError), self.job.bus.impatient():
                self._script("input/abandon", name="", reason="")
            raise

    @contextlib.contextmanager
    def stream(self, name: str) -> Iterator[None]:
        """Requests see what has been published so far, unless an error cuts it short."""
        self._upload = Upload(name, "", key=self.id, tag=self.id)
        try:
            yield
        except Exception as error:  # A signal is how a stream with no end is meant to end.
            reason = str(error) or type(error).__name__
            try:
                self._script("input/abandon", name=_storable(name), reason=_storable(reason))
            except ServerError as outage:
                unmarked = f"job {self.job.name!r} holds a part of {name}, and cannot be told so"
                raise ServerError(f"{reason}; {unmarked}: {outage}") from None
            except JobError:
                pass  # The job has failed or is gone.
            raise
        self.close()

    def _offer(self, packed: PackedBatch, while_waiting: Callable[[], None]) -> bool:
        """False if the clusterer is too far behind."""
        job, lane, started = self.job, self._lane, time.monotonic()
        append = partial(
            self._script,
            "input/append",
            [self.log],
            producer=self.id,
            sequence=self.sequence + 1,
            shard=lane.shard,
            detector=lane.detector,
            backlog_limit=MAX_BACKLOG_ENTRIES,
            checksum=zlib.crc32(packed.payload),
            **packed._asdict(),
        )
        while True:
            offer = partial(append, checked_run=self._run.id, is_durable=self._run.is_durable)
            match self._once_there_is_room(offer, while_waiting)[0]:
                case b"another run":
                    self._run = server_run(job.bus, job.name)
                case b"run noted":
                    await_disk(job.bus, job.name)
                    job.script("input/saved")
                case b"no replica":
                    if time.monotonic() - started > replicas.PATIENCE_SECONDS:
                        raise replicas.stay_silent(job.bus.address, "this job's replica is gone")
                    self._keep_alive(_RETRY_SECONDS, while_waiting)
                case outcome:
                    return bool(outcome == b"accepted")

    def _once_there_is_room(
        self, write: Callable[[], list[Any]], while_waiting: Callable[[], None]
    ) -> list[Any]:
        give_up = time.monotonic() + FULL_SERVER_SECONDS
        while True:
            try:
                return write()
            except ServerFull:
                if time.monotonic() > give_up:
                    raise
            self._warn(f"is full (maxmemory): waiting up to {FULL_SERVER_SECONDS:g} s for room")
            self._keep_alive(_FULL_RETRY_SECONDS, while_waiting)

    def _keep_pace(self, while_waiting: Callable[[], None]) -> None:
        """Waits for a clusterer that is far behind on the whole job, and spares a full server."""
        job, detector = self.job, self._lane.detector
        clusterers = Reminder(job.bus, "clusterer", [])
        while detector and sum((unread := _still_to_read(job)).values()) > MAX_JOB_BACKLOG:
            # Other producers may have announced nothing.
            behind = (shard for shard, count in unread.items() if count > 0)
            clusterers.tickets = [Ticket(job.name, f"{shard}:{detector}") for shard in behind]
            clusterers.still_waiting()
            self._keep_alive(_RETRY_SECONDS, while_waiting)
        if (used := job.bus.fullness(job.key("job"))) > _NEARLY_FULL:
            self._warn("is nearly full (maxmemory): publishing slowly")
            self._keep_alive(min(1, (used - _NEARLY_FULL) / (1 - _NEARLY_FULL)), while_waiting)
        self._bytes_unpaced = 0

    def _keep_alive(self, seconds: float, while_waiting: Callable[[], None]) -> None:
        self._script("input/keep_alive")
        for _ in range(math.ceil(seconds / _RETRY_SECONDS)):
            while_waiting()
            time.sleep(_RETRY_SECONDS)

    def _script(self, script: str, uses: Iterable[str] = (), **named: object) -> list[Any]:
        own = self._upload
        return self.job.script(script, uses, upload=own.key, tag=own.tag, owner=own.owner, **named)

    def _warn(self, condition: str) -> None:
        if condition not in self._warnings:
            self._warnings.add(condition)
            log.warning("the server at %s %s", self.job.bus.address, condition)


def _still_to_read(job: Job) -> dict[str, int]:
    """By shard. Nobody reads one on which the clusterers kept crashing."""
    fields = job.fields()
    given_up = {lane.partition(":")[0] for lane in fields_after(fields, "crashed:clusterer:")}
    return {shard: n for shard, n in unread_entries(fields).items() if shard not in given_up}


def _storable(text: str) -> bytes:
    return text.encode(errors="replace")
