"""A request, as a solver worker sees it: one strategy's way to read it and to respond."""

import time
from collections.abc import Collection

from amobus.errors import Superseded
from amobus.scheduling.scheduler import PROTOCOL, Ticket, protocol_mismatch
from amobus.store.leases import Lease
from amobus.store.requests import Snapshot
from amobus.wire import codec
from amobus.wire.keys import request_hash, result_log
from amobus.wire.messages import Answer, Message, ProofChunk

_MAX_UNREAD_RESULTS = 16


class Responder:
    """Every method raises Superseded once the race is over for this strategy."""

    def __init__(self, lease: Lease) -> None:
        self.lease = lease
        self._id, _, self.task = lease.task.partition(":")
        self.request_seconds: float | None = None  # Its age at the last response, if known.
        self.has_quit = False  # In an earlier attempt, as of `read_request`.
        self._sequence = time.monotonic_ns()  # Differs from an earlier attempt's under this token.

    def read_request(self) -> Snapshot:
        job = self.lease.job
        fields = job.bus.call(lambda client: client.hgetall(job.key(request_hash(self._id))))
        if not fields or b"answered" in fields:
            raise Superseded("the request is over")
        self.has_quit = f"quit:{self.task}".encode() in fields and b"winner" not in fields
        if (protocol := fields.get(b"protocol", b"1").decode()) != str(PROTOCOL):
            raise protocol_mismatch("this client", protocol)
        return Snapshot.parse(job, fields, self._id)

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
        self._send("answer", answer, self.lease.worker if warm else "")

    def _send(self, role: str, message: Message | None, warm_worker: str = "") -> int:
        sequence, payload = 0, b""
        if message is not None:
            self._sequence += 1
            sequence, payload = self._sequence, codec.encode(message)
        log = result_log(self._id)
        entry = {"log": log, "role": role, "sequence": sequence, "payload": payload}
        unread, *age = self.lease.script("request/respond", [log], **entry, warm_worker=warm_worker)
        self.request_seconds = age[0] / 1000 if age else None
        return int(unread)
