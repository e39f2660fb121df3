"""A request, as a solver worker sees it: one strategy's way to read it and to respond."""

import time
from collections.abc import Collection
from dataclasses import astuple

from amobus.errors import DamagedJob, InputError, Superseded
from amobus.scheduling.scheduler import PROTOCOL, Ticket, protocol_mismatch
from amobus.store import submitted
from amobus.store.leases import Lease
from amobus.store.requests import Snapshot
from amobus.wire import codec
from amobus.wire.keys import SUBMITTED, request_hash, result_log
from amobus.wire.messages import LIMITED, Answer, Message, ProofChunk

_MAX_UNREAD_RESULTS = 16


class Responder:
    """Every method raises Superseded once the race is over for this strategy."""

    def __init__(self, lease: Lease) -> None:
        self.lease = lease
        self._id, _, self.task = lease.task.partition(":")
        self.request_seconds: float | None = None  # Its age at the last response, if known.
        self.has_quit = False  # In an earlier attempt, as of `read_request`.
        self.submitted: bytes | None = None  # Its id if it was submitted, likewise.
        self._sequence = time.monotonic_ns()  # Differs from an earlier attempt's under this token.

    def read_request(self) -> Snapshot:
        job = self.lease.job
        fields = job.bus.call(lambda client: client.hgetall(job.key(request_hash(self._id))))
        if not fields or b"answered" in fields:
            raise Superseded("the request is over")
        self.has_quit = f"quit:{self.task}".encode() in fields and b"winner" not in fields
        self.submitted, protocol = fields.get(b"submitted"), fields.get(b"protocol", b"1").decode()
        if not self.submitted and protocol != str(PROTOCOL):
            raise protocol_mismatch("this client", protocol)
        try:
            return Snapshot.parse(job, fields, self._id)
        except DamagedJob as error:  # It says nothing about the job's other keys.
            raise InputError(str(error)) from None

    def start(self, snapshot: Snapshot) -> float:
        """For a submitted one, as it is to run. Returns the seconds since its first start."""
        counts = " ".join(map(str, astuple(snapshot.counts)))
        settled = {"payload": codec.encode(snapshot.request), "counts": counts}
        (age,) = self.lease.script("submitted/start", [SUBMITTED], **settled)
        return float(age / 1000)

    def ticket_for(self, strategy: str) -> Ticket:
        return Ticket(self.lease.job.name, f"{self._id}:{strategy}")

    def report(self, result: Message | None = None) -> None:
        """One that is not final. With none, it only asks whether the strategy is still wanted."""
        self._send("note", result)

    def send_proof(self, chunk: ProofChunk) -> None:
        unread = self._send("proof", chunk)
        while unread > _MAX_UNREAD_RESULTS:
            time.sleep(0.01)
            unread = self._send("note", None)

    def quit(self, others: Collection[str] = ()) -> list[str] | None:
        """Those of the others that are still in the race. None if this strategy owes the answer."""
        has_won, quitters = self.lease.script("request/quit", others=list(others))
        return None if has_won else [other for other in others if other.encode() not in quitters]

    def answer(self, answer: Answer, warm: bool = False) -> None:
        """`warm` asks that the job's next request come to this worker."""
        if self.submitted and answer.error and answer.status != LIMITED:
            self.lease.give_up(answer.error)
        else:
            self._send("answer", answer, self.lease.worker if warm else "")
        if self.submitted:
            submitted.advance(self.lease.job, self.submitted)

    def _send(self, role: str, message: Message | None, warm_worker: str = "") -> int:
        sequence, kind, payload = 0, "", b""
        if message is not None:
            self._sequence += 1
            sequence, kind, payload = self._sequence, codec.kind_of(message), codec.encode(message)
        log = result_log(self._id)
        entry = {"log": log, "role": role, "kind": kind, "sequence": sequence, "payload": payload}
        uses = [log, SUBMITTED]
        unread, *age = self.lease.script("request/respond", uses, **entry, warm_worker=warm_worker)
        self.request_seconds = age[0] / 1000 if age else None
        return int(unread)
