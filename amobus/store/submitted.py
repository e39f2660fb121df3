"""Requests that outlive their clients. Each is kept with its job, and so is its answer.

Its job's scripts open and end it. Nobody waits for it, so the solver workers sweep the jobs that
have one, and send lost tickets again.
"""

import contextlib
import logging
import re
import secrets
from dataclasses import dataclass
from typing import Any

from amobus.errors import AmoflowError, DamagedJob, JobError, ServerError
from amobus.scheduling.scheduler import Scheduler, Ticket, require_protocol
from amobus.server.connection import Bus
from amobus.store.jobs import Job
from amobus.store.requests import parse_counts, refuse_if_abandoned
from amobus.store.uploads import SILENCE_MILLISECONDS
from amobus.wire import codec
from amobus.wire.keys import PRIMARY, SUBMITTED, input_log
from amobus.wire.messages import Message, Request
from amobus.wire.totals import Tally

log = logging.getLogger("amoflow.worker")

# Of one job: so many may be pending, and so many that have ended are kept, in so many bytes.
MOST_REQUESTS, MOST_BYTES = 1000, 256 * 2**20
# A job runs one for every two slots, or this many. Or its queue would hold up all other jobs.
LEAST_AT_ONCE = 4
PENDING = ("waiting", "running")
_RESULTS = ("statistics", "progress", "lower-bound", "incumbent", "answer")
_FIELDS = ("request", "state", "failure", "input", "counts", "seconds", *_RESULTS)
_REQUEST = re.compile(b"request:(.+)", re.DOTALL)


@dataclass(frozen=True)
class Submitted:
    """A submitted request, as of one instant."""

    id: str
    request: Request
    state: str
    failure: str
    entries: dict[int, int] | None  # Of each shard, in the input that it is about, once it has one.
    counts: Tally
    seconds: float  # From when it was opened to its end, once it has ended.
    results: list[Message]  # The latest of each kind, and the answer last.


def submit(job: Job, request: Request) -> str:
    """Returns its id. It is about the input as it is now, or once the uploads in progress end."""
    require_protocol(job.bus)
    request_id, scheduler = secrets.token_hex(8), Scheduler(job.bus, "solver")
    scheduler.list_job(job.name)  # In case this process is killed, and again in case of a sweep.
    _script(job, "submit", request_id, payload=codec.encode(request))
    scheduler.list_job(job.name)
    return request_id


def cancel(job: Job, request_id: str | None = None) -> int:
    """With no id, all requests, also those of clients that wait. Returns how many have stopped."""
    if request_id is not None:
        state_of(job, request_id)  # It may refuse.
    return _script(job, "cancel", request_id or "")


def advance(job: Job, only: str | bytes = "") -> bool:
    """Opens, starts and ends whichever are due. Returns whether the job has any that is pending."""
    return bool(_script(job, "advance", only))


def take_up(job: Job, only: str = "") -> None:
    """Advances requests that no sweep may know of."""
    if advance(job, only):
        Scheduler(job.bus, "solver").list_job(job.name)


def sweep(bus: Bus) -> None:
    """It does not wait for a job's node, since the other jobs may be on others."""

    def give_up() -> None:
        raise ServerError("its submitted requests wait for the server")

    def is_pending(name: str) -> bool:
        try:
            with bus.checking(give_up):
                return advance(Job.open(bus, name))
        except ServerError as error:
            log.warning("%s", error, extra={"job": name})
            return True
        except AmoflowError:
            return False

    Scheduler(bus, "solver").sweep(is_pending)


def states(job: Job) -> dict[str, str]:
    """By id, oldest first. It runs no script, which would wait while a cluster moves the job."""
    key = job.key(SUBMITTED)

    def listed(client: Any) -> list[tuple[bytes, bytes | None, bytes | None]]:
        names = client.hkeys(key) if client.type(key) == b"hash" else []
        ids = [found[1] for name in names if (found := _REQUEST.fullmatch(name))]
        wanted = [kind + request for request in ids for kind in (b"number:", b"state:")]
        values = client.hmget(key, wanted) if ids else []
        return list(zip(ids, values[0::2], values[1::2], strict=True))

    rows = sorted(job.bus.call(listed), key=lambda row: (not row[1], len(row[1] or b""), row[1]))
    return {_text(request_id): _text(state) or "waiting" for request_id, _, state in rows}


def latest(job: Job) -> str:
    if not (ids := list(states(job))):
        raise JobError(f"job {job.name!r} has no submitted request: `amoflow submit` makes one")
    return ids[-1]


def state_of(job: Job, request_id: str) -> str:
    return _text(_fields(job, request_id, ("request", "state"))["state"]) or "waiting"


def read(job: Job, request_id: str) -> Submitted:
    fields, request = _fields(job, request_id, _FIELDS), Request()
    with contextlib.suppress(DamagedJob):  # Its failure tells that.
        request = codec.decode(fields["request"] or b"", Request, "a request")
    pairs = (pair.split(b":") for pair in (fields["input"] or b"").split())
    return Submitted(
        request_id,
        request,
        _text(fields["state"]) or "waiting",
        _text(fields["failure"]),
        None if fields["input"] is None else dict(sorted((int(s), int(n)) for s, n in pairs)),
        parse_counts(fields["counts"] or b""),
        float(fields["seconds"] or 0),
        [codec.decode(sent, Message, "a result") for kind in _RESULTS if (sent := fields[kind])],
    )


def _fields(job: Job, request_id: str, kinds: tuple[str, ...]) -> dict[str, bytes | None]:
    names = [_bytes(f"{kind}:{request_id}") for kind in kinds]
    values = job.bus.call(lambda client: client.hmget(job.key(SUBMITTED), names))
    if (fields := dict(zip(kinds, values, strict=True)))["request"] is None or not request_id:
        raise JobError(f"job {job.name!r} has no request {request_id!r}, or no longer keeps it")
    return fields


def _script(job: Job, name: str, only: str | bytes, **named: object) -> int:
    """Then it sends the tickets of the requests whose turn it is."""
    scheduler = Scheduler(job.bus, "solver")
    slots = sum(worker.slots for worker in scheduler.worker_status().workers)
    reply = job.script(
        f"submitted/{name}",
        [SUBMITTED, input_log(0)],
        only=_bytes(only) if isinstance(only, str) else only,
        salt=secrets.token_hex(8),
        silence_limit=SILENCE_MILLISECONDS,
        most=MOST_REQUESTS,
        most_bytes=MOST_BYTES,
        at_once=max(LEAST_AT_ONCE, slots // 2),
        **named,
    )
    refuse_if_abandoned(job, reply)
    scheduler.enqueue(*(Ticket(job.name, f"{own.decode()}:{PRIMARY}") for own in reply[0]))
    return int(reply[1])


def _text(stored: bytes | None) -> str:
    return (stored or b"").decode(errors="surrogateescape")


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
