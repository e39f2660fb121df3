"""A worker's right to write for one task, enforced where the job is stored."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from amobus.scheduling.scheduler import Ticket
from amobus.store.jobs import Job
from amobus.store.logs import Position
from amobus.wire import codec
from amobus.wire.keys import request_hash
from amobus.wire.messages import Message


@dataclass(frozen=True)
class Lease:
    job: Job
    stage: str
    task: str
    token: str
    worker: str

    @property
    def ticket(self) -> Ticket:
        return Ticket(self.job.name, self.task)

    @property
    def serves_submitted(self) -> bool:
        """Only the id of such a request starts with "s"."""
        return self.stage == "solver" and self.task.startswith("s")

    def acquire(self, count_attempt_below: int) -> int:
        """Fences out every earlier holder. Returns how many attempts ended in a crash."""
        return int(self.script("lease/acquire", count_below=count_attempt_below)[0])

    def reset_crash_count(self, after_outage: bool = False) -> None:
        """Records that the attempt did not crash."""
        self.script("lease/reset_crash_count", after_outage=after_outage)

    def give_up(self, reason: str) -> None:
        """Fails the requests that wait for this task. The job stays sound."""
        self.script("lease/give_up", reason=reason.encode(errors="replace"))

    def write(self, log: str, after: Position, message: Message, create: bool) -> Position | None:
        """The position after the message, or None if the log no longer reaches `after`."""
        payload = codec.encode(message)
        entry = {"position": after.entries + 1, "payload": payload, "checksum": zlib.crc32(payload)}
        (written,) = self.script("lease/write", [log], log=log, **entry, may_create=create)
        return after.after(payload) if written else None

    def script(self, name: str, uses: Iterable[str] = (), **named: object) -> list[Any]:
        fence, task = "job", f"{self.stage}:{self.task}"
        if self.stage == "solver":  # The fence lives in the request, and so goes away with it.
            request, _, task = self.task.partition(":")
            fence = request_hash(request)
        lease = {"fence": fence, "task": task, "token": self.token}
        return self.job.script(name, [fence, *uses], **lease, **named)
