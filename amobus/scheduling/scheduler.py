"""Who does what: each stage's queue of tickets, its live workers and their leases.

A ticket only says where to look. What is to be done is always read from the job, so a ticket
that is doubled does no harm, and one that is lost is sent again by whoever waits for its work.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amobus.errors import Unsupported
from amobus.server.connection import Bus, ResponseError
from amobus.server.scripts import Script
from amobus.wire import keys

RECEIVE_SECONDS = 2
# Raise it whenever a worker or a client could misread what the other writes.
PROTOCOL = 3

_SCRIPTS = Path(__file__).with_name("lua")
_GROUP = "workers"
# The last never exists, so no script runs while a cluster moves the slot. One that did could
# empty a set or a hash, which removes its key, and then fail half way.
_SHARED_KEYS = (
    "queue",
    "alive",
    "slots",
    "protocols",
    "leases",
    "rung",
    "token",
    "submitted",
    "unmoved",
)
_WORKER_KEYS = ("inbox", "held", "running")


@dataclass(frozen=True)
class Ticket:
    job: str
    task: str

    def __str__(self) -> str:
        return f"{self.task}@{self.job}"

    @staticmethod
    def parse(text: bytes) -> "Ticket":
        task, _, job = text.decode(errors="replace").partition("@")
        return Ticket(job, task)


@dataclass(frozen=True)
class Delivery:
    stream: bytes
    id: bytes
    ticket: Ticket


@dataclass(frozen=True)
class WorkerState:
    name: str
    slots: int
    tickets: frozenset[Ticket]  # Those that it is running.

    @property
    def running(self) -> int:
        return len(self.tickets)


@dataclass(frozen=True)
class WorkerStatus:
    waiting: int
    workers: list[WorkerState]
    lag_seconds: float = 0  # How long the oldest ticket has waited.

    @property
    def spare_slots(self) -> int:
        return sum(max(0, worker.slots - worker.running) for worker in self.workers) - self.waiting


class Scheduler:
    def __init__(self, bus: Bus, stage: str) -> None:
        self.bus, self.stage = bus, stage
        self._prefix = keys.stage_prefix(stage)

    def enqueue(self, *tickets: Ticket, preferred_worker: str = "") -> None:
        """Sends each ticket to its lease's holder, else the preferred worker, else any."""
        if tickets:
            self._script("enqueue", preferred_worker, tickets=list(map(str, tickets)))

    def worker_status(self) -> WorkerStatus:
        waiting, lag, workers = self._script("worker_status", "")
        states = [
            WorkerState(name.decode(), slots, frozenset(map(Ticket.parse, tickets)))
            for name, slots, tickets in workers
        ]
        return WorkerStatus(waiting, states, lag / 1000)

    def beat(self, worker: str, slots: int, lease_seconds: float) -> list[str]:
        """Renews all of a worker's leases. Returns the dead workers whose work it requeued."""
        lease = int(lease_seconds * 1000)
        dead = self._script("beat", worker, slot_count=slots, lease=lease, protocol=PROTOCOL)
        return [name.decode() for name in dead]

    def receive(self, worker: str, *, shared: bool, block: bool) -> list[Delivery] | None:
        """New tickets, or None if some may be stranded or the scheduler has lost the worker."""
        interruptions = self.bus.interruptions
        deliveries = self._read(worker, shared, ">", 1, 1000 * RECEIVE_SECONDS if block else None)
        return None if self.bus.interruptions != interruptions else deliveries

    def stranded(self, worker: str) -> list[Delivery]:
        """Tickets that the server delivered and the worker never claimed."""
        return self._read(worker, True, "0", None, None) or []

    def claim(self, worker: str, delivery: Delivery, better_placed: str = "") -> str | None:
        """The lease's token, which changes whenever the lease has changed hands.

        None if the ticket went on to the lease's holder, or to the worker that is better placed.
        """
        entry = {"stream": delivery.stream, "id": delivery.id, "ticket": str(delivery.ticket)}
        token = self._script("claim", worker, **entry, better_placed=better_placed)
        return None if token is None else str(token.decode())

    def finish(self, worker: str, ticket: Ticket, keep_lease: bool) -> None:
        self._script("finish", worker, ticket=str(ticket), keep_lease=keep_lease)

    def retire(self, worker: str) -> None:
        self._script("retire", worker)

    def list_job(self, name: str) -> None:
        """As one with submitted requests, for which no client sends lost tickets again."""
        self._script("list", "", name=name)

    def sweep(self, is_pending: Callable[[str], bool]) -> None:
        """Asks of each listed job that is due. One with nothing pending leaves the list."""
        next_look, names = self._script("sweep", "")
        for name in names:
            if not is_pending(name.decode(errors="replace")):
                self._script("unlist", "", name=name, next_look=next_look)

    def _read(
        self, worker: str, shared: bool, after: str, count: int | None, block: int | None
    ) -> list[Delivery] | None:
        names = [f"inbox:{worker}", "queue"] if shared else [f"inbox:{worker}"]
        streams = {self._prefix + name: after for name in names}

        def read(client: Any) -> Any:
            try:
                return client.xreadgroup(_GROUP, worker, streams, count, block) or []
            except ResponseError as error:
                if str(error).startswith(("NOGROUP", "UNBLOCKED")):
                    return None
                raise

        reply = self.bus.call(read)
        if reply is None:
            return None
        return [
            Delivery(stream, entry_id, Ticket.parse((fields or {}).get(b"ticket", b"")))
            for stream, entries in reply
            for entry_id, fields in entries
        ]

    def _script(self, name: str, worker: str, /, **named: object) -> Any:
        own = (f"{kind}:{worker}" for kind in _WORKER_KEYS if worker)
        used = [self._prefix + suffix for suffix in (*_SHARED_KEYS, *own)]
        script = Script.load(_SCRIPTS, name)
        return self.bus.script(script, used, *script.arguments({"worker": worker, **named}))


def require_protocol(bus: Bus) -> None:
    """Of every live worker, since any of them may get a task. Call it before writing anything."""
    names = ("queue", "alive", "protocols")
    used = [keys.stage_prefix(stage) + name for stage in keys.STAGES for name in names]
    script = Script.load(_SCRIPTS, "other_protocol")
    if found := bus.script(script, used, *script.arguments({"worker": "", "protocol": PROTOCOL})):
        worker, protocol = (word.decode(errors="replace") for word in found)
        raise protocol_mismatch(f"the worker {worker}", protocol)


def protocol_mismatch(who: str, protocol: str) -> Unsupported:
    remedy = "run one release of amoflow for all workers and clients"
    return Unsupported(f"{who} speaks protocol {protocol}, not {PROTOCOL}: {remedy}")
