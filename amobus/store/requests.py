"""A request, as its client sees it: it pins a position in the input and collects the results."""

import contextlib
import hashlib
import math
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

from amobus.errors import (
    AmoflowError,
    Cancelled,
    DamagedJob,
    IncompleteJob,
    JobError,
    RequestFailed,
    Superseded,
)
from amobus.formula.rows import distinct
from amobus.scheduling.reminder import Reminder
from amobus.scheduling.scheduler import PROTOCOL, Ticket, require_protocol
from amobus.store.damage import NO_INPUT_YET, contain_damage
from amobus.store.durability import run_has_ended
from amobus.store.jobs import Job, numbers_after
from amobus.store.logs import Position, Reader, await_entries, discard_entry, read_ahead
from amobus.store.publisher import Publisher
from amobus.store.uploads import SILENCE_MILLISECONDS, Upload
from amobus.wire import codec
from amobus.wire.keys import PRIMARY, input_log, request_hash, result_log
from amobus.wire.messages import Answer, Input, Message, Request, Statistics
from amobus.wire.totals import Tally

# A request outlives its client by at most this long.
_LIFE_MILLISECONDS = 60_000

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A request, and the input that it is about: a position in each shard."""

    job: Job
    request: Request
    positions: dict[int, Position]
    id: str = ""  # The request's.
    counts: Tally = field(default_factory=Tally)  # As far as the producers keep them.
    doubt: bytes = b""  # Why input may be missing.

    @staticmethod
    def parse(job: Job, fields: dict[bytes, bytes], request_id: str = "") -> "Snapshot":
        positions = {
            int(name.removeprefix(b"position:")): Position.parse(value)
            for name, value in fields.items()
            if name.startswith(b"position:")
        }
        request = codec.decode(fields.get(b"message", b""), Request, "a request")
        about = parse_counts(fields.get(b"counts", b"")), fields.get(b"doubted", b"")
        return Snapshot(job, request, dict(sorted(positions.items())), request_id, *about)

    @property
    def size(self) -> int:
        """In entries. Of two open requests of a job, the larger has all the input of the other."""
        return sum(position.entries for position in self.positions.values())

    @property
    def question(self) -> str:
        """The same for all requests about the same input, under the same assumptions."""
        digest = hashlib.blake2b(repr(self.positions).encode(), digest_size=16)
        digest.update(distinct(self.request.assumptions).astype("<i4").tobytes())
        return digest.hexdigest()

    def require_whole(self) -> None:
        """For any result but UNSAT, which holds whatever input the server may have lost."""
        if self.doubt:
            cause = NO_INPUT_YET if self.doubt == b"empty" else run_has_ended(self.job)
            raise _incomplete(self.job, cause)

    def script(self, name: str, uses: Iterable[str], /, **named: object) -> list[Any]:
        """One that runs only while the request is open.

        That shows the server to hold the request's input, also after a failover.
        """
        fence = request_hash(self.id)
        return self.job.script(name, [fence, *uses], fence=fence, **named)

    def inputs(self) -> Iterator[Input]:
        return (batch for _, _, batch in self.entries(since={}))

    def entries(self, since: dict[int, Position]) -> Iterator[tuple[int, Position, Input]]:
        """Each batch with its shard, and the position after it."""
        shards = {
            Reader(self.job, input_log(shard), since.get(shard)): shard
            for shard, end in self.positions.items()
            if since.get(shard, Position()).entries < end.entries
        }
        for reader in read_ahead({r: self.positions[shard].entries for r, shard in shards.items()}):
            for batch in reader.read(Input, self.positions[shards[reader]]):
                yield shards[reader], reader.position, batch


class OpenRequest:
    """While it is open, the covers at its position are kept. Closing it cancels its tasks."""

    def __init__(
        self,
        job: Job,
        request: Request,
        while_waiting: Callable[[], None] = lambda: None,
        publisher: Publisher | None = None,
    ) -> None:
        """`publisher` is the caller's own, whose input must all be there."""
        self._job, self._while_waiting = job, while_waiting
        self._id = secrets.token_hex(8)
        self._renewed = time.monotonic()
        require_protocol(job.bus)
        what = {"id": self._id, "payload": codec.encode(request), "life": _LIFE_MILLISECONDS}
        producer, sequence = (publisher.id, publisher.sequence) if publisher else ("", 0)
        checks = {"producer": producer, "sequence": sequence, "silence_limit": SILENCE_MILLISECONDS}
        uses = [request_hash(self._id), input_log(0), *([publisher.log] if publisher else [])]
        while True:
            reply = job.script("request/open", uses, **what, **checks, protocol=PROTOCOL)
            if reply != [b"uploading"]:
                break
            while_waiting()
            time.sleep(0.05)
        refuse_if_abandoned(job, reply)
        _, flat, self._warm_worker = reply
        fields = dict(zip(flat[0::2], flat[1::2], strict=True))
        self.snapshot = Snapshot.parse(job, fields, self._id)

    def __enter__(self) -> "OpenRequest":
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(AmoflowError), self._job.bus.impatient():
            self._script("request/close")

    def keep_waiting(self) -> None:
        """Keeps the request open. Raises if the job has failed or the caller has had enough."""
        self._while_waiting()
        if time.monotonic() - self._renewed > 0.2:
            self.renew()

    def renew(self) -> None:
        self._renewed = time.monotonic()
        is_open, failure, is_cancelled = self._script("request/renew", life=_LIFE_MILLISECONDS)
        if is_cancelled:
            raise Cancelled(f"a request on job {self._job.name!r} was cancelled")
        if failure:
            raise request_failed(self._job, failure)
        if not is_open:
            raise RequestLost(f"the server lost a request on job {self._job.name!r}: ask again")

    def results(self, deadline: float = math.inf, needs_cover: bool = True) -> Iterator[Message]:
        """Has the solver workers answer. Ends with the Answer, or without one at the deadline."""
        job, log, last = self._job, result_log(self._id), "0-0"
        interruptions = job.bus.interruptions
        helpers = ("clusterer", "encoder") if needs_cover else ()
        solvers = Reminder(job.bus, "solver", [Ticket(job.name, f"{self._id}:{PRIMARY}")], helpers)
        if time.monotonic() < deadline:
            solvers.enqueue(self._warm_worker.decode())
        while (remaining := deadline - time.monotonic()) > 0:
            for entry_id, payload in await_entries(job, {log: last}, 8, remaining):
                last, message = entry_id, codec.decode(payload, Message, "a result")
                yield message
                if isinstance(message, Answer):
                    return
                if not isinstance(message, Statistics):
                    discard_entry(job, log, entry_id)
            self.keep_waiting()
            solvers.still_waiting()
            if interruptions != job.bus.interruptions:
                # Ids follow the server's clock, and a new primary's may be behind.
                interruptions, last = job.bus.interruptions, "0-0"

    def _script(self, name: str, **named: int) -> list[Any]:
        uses = [request_hash(self._id), result_log(self._id)]
        return self._job.script(name, uses, id=self._id, **named)


def under_request(
    job: Job,
    request: Request,
    work: Callable[[OpenRequest], T],
    while_waiting: Callable[[], None] = lambda: None,
    publisher: Publisher | None = None,
    closing: contextlib.ExitStack | None = None,
) -> T:
    """Does the work, and starts it again whenever the server has lost the request.

    A caller that must not wait for the request to close has that done by its own `closing`.
    """

    def attempt() -> T:
        with contextlib.ExitStack() as own:
            opened = OpenRequest(job, request, while_waiting, publisher)
            asked = (closing or own).enter_context(opened)
            try:
                return work(asked)
            except Superseded:
                asked.renew()  # Which tells a lost request from a job that is gone.
                raise

    with job.bus.checking(while_waiting):
        while True:
            try:
                return job.confirming_damage(attempt)
            except RequestLost:
                continue  # This process was suspended, or the server was away, for too long.
            except DamagedJob as error:
                with contextlib.suppress(AmoflowError), job.bus.impatient():
                    contain_damage(job, str(error))
                raise


def await_more_input(snapshot: Snapshot, while_waiting: Callable[[], None] = lambda: None) -> None:
    """Returns once the job's input is no longer the snapshot's."""
    job = snapshot.job
    known = {input_log(shard): at.entries for shard, at in snapshot.positions.items()}
    after = {log: f"0-{entries}" for log, entries in (known or {input_log(0): 0}).items()}
    checksums = {str(shard): at.checksum for shard, at in snapshot.positions.items()}
    # A new shard has a stream that nobody could block on, and a withdrawal adds no entry.
    while not await_entries(job, after):
        while_waiting()
        job.check()
        if numbers_after(job.fields(), "checksum:input:") != checksums:
            return


def input_state(job: Job) -> dict[str, str]:
    """It changes whenever the job's input does, or what is missing from that."""
    starts = ("id", "checksum:input:", "upload:", "run", "awaits-input", "failure")
    return {name: value for name, value in job.fields().items() if name.startswith(starts)}


def parse_counts(text: bytes) -> Tally:
    return Tally(*map(int, text.split()))


def refuse_if_abandoned(job: Job, reply: list[Any]) -> None:
    """The reply is that of a script which opens a request."""
    if reply[0] == b"abandoned":
        upload = Upload(*((text or b"").decode(errors="replace") for text in reply[1:]))
        raise _incomplete(job, f"{upload.problem}: {upload.remedy(job)}")


def request_failed(job: Job, reason: bytes) -> RequestFailed:
    cause = reason.decode(errors="replace")
    return RequestFailed(f"a request on job {job.name!r} failed, and may be made again: {cause}")


def _incomplete(job: Job, cause: str) -> IncompleteJob:
    return IncompleteJob(f"job {job.name!r} is incomplete: {cause}")


class RequestLost(JobError):
    """The request expired during an outage, or a failover forgot it."""
