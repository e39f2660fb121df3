"""A worker's right to write for one task, enforced where the job is stored."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import Any

from amobus import codec
from amobus.connection import Argument
from amobus.jobs import Job
from amobus.logs import Position
from amobus.messages import Message
from amobus.scheduler import Ticket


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

    def acquire(self, count_attempt_below: int) -> int:
        """Fences out every earlier holder. Returns how many attempts ended in a crash."""
        return int(self.script("acquire", count_attempt_below)[0])

    def acquit(self) -> None:
        """Records that the attempt did not crash."""
        self.script("acquit")

    def write(self, log: str, after: Position, message: Message, create: bool) -> Position | None:
        """The position after the message, or None if the log no longer reaches `after`."""
        payload = codec.encode(message)
        checksum = zlib.crc32(payload)
        (written,) = self.script("write", log, after.entries + 1, payload, checksum, int(create))
        return Position(after.entries + 1, after.checksum + checksum) if written else None

    def script(self, name: str, *arguments: Argument) -> list[Any]:
        if self.stage == "solver":
            # The fence lives in the request, and so goes away with it.
            request, _, entrant = self.task.partition(":")
            fence = (f"request:{request}", entrant)
        else:
            fence = ("job", f"{self.stage}:{self.task}")
        return self.job.script(name, *fence, self.token, *arguments)
