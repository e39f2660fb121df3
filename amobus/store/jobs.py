"""A job: one named formula, and the hash that indexes all its keys."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from amobus.errors import DamagedJob, JobError, JobFailed, Superseded
from amobus.server.connection import Bus
from amobus.server.scripts import Script
from amobus.wire import keys
from amobus.wire.messages import FORMAT

T = TypeVar("T")

# After a withdrawal. A release that takes the gaps for a loss then leaves the job alone.
FORMAT_WITH_GAPS = b"1.1"

_SCRIPTS = Path(__file__).with_name("lua")
# A full server refuses only what a job can be solved and deleted without.
_NEEDS_MEMORY = (
    "input/append",
    "input/begin",
    "known/remember",
    "learnt/exchange",
    "learnt/keep",
    "request/lemmas",
    "submitted/submit",
)
# If a failover undoes one of these, nobody may be left to do it again.
_REPLICATED = (
    "input/abandon",
    "input/append",
    "input/begin",
    "input/confirm",
    "input/reserve",
    "input/stop",
    "input/withdraw",
    "job/create",
    "job/expire",
    "job/fail",
    "job/delete",
    "submitted/cancel",
    "submitted/submit",
)


@dataclass(frozen=True)
class Job:
    bus: Bus
    name: str
    id: str
    revision: int = 0  # As of its opening. What workers made of an earlier one no longer holds.

    @staticmethod
    def find(bus: Bus, name: str) -> Job | None:
        key = keys.job_prefix(name) + "job"
        stored = bus.call(lambda client: client.hmget(key, "id", "format", "revision"))
        return None if stored[0] is None else Job._stored(bus, name, *stored)

    @staticmethod
    def open(bus: Bus, name: str) -> Job:
        if job := Job.find(bus, name):
            return job
        raise no_such_job(bus, name)

    @staticmethod
    def create(
        bus: Bus,
        name: str,
        life_seconds: float = 0,
        unsafe_run: str = "",
        awaits_input: bool = False,
    ) -> Job:
        """Opens the job, making it first if need be. One that awaits input is no empty formula."""
        new = Job(bus, name, secrets.token_hex(8))
        state = {"unsafe_run": unsafe_run, "awaits_input": awaits_input}
        life = int(life_seconds * 1000)
        stored = new.script("job/create", [keys.SUBMITTED], format=FORMAT, life=life, **state)
        return Job._stored(bus, name, *stored)

    @staticmethod
    def _stored(
        bus: Bus, name: str, identity: bytes, version: bytes | None, revision: bytes | None
    ) -> Job:
        if version not in (str(FORMAT).encode(), FORMAT_WITH_GAPS):
            stored = (version or b"none").decode(errors="replace")
            raise JobError(f"job {name!r} has format {stored}, and this release reads {FORMAT}")
        return Job(bus, name, identity.decode(errors="replace"), int(revision or 0))

    def key(self, suffix: str) -> str:
        return keys.job_prefix(self.name) + suffix

    def fields(self) -> dict[str, str]:
        return read_fields(self.bus, self.name)

    def exists(self) -> bool:
        stored = self.bus.call(lambda client: client.hget(self.key("job"), "id"))
        return bool(stored and stored.decode(errors="replace") == self.id)

    def check(self) -> None:
        """Raises if the job has failed or is gone. Only a primary answers: it is a script."""
        self.script("job/check")

    def renew(self, life_seconds: float) -> None:
        self.script("job/renew", life=int(life_seconds * 1000))

    def expire(self, life_seconds: float) -> None:
        """From now on it is deleted that long after a producer or a request last used it."""
        self.script("job/expire", life=int(life_seconds * 1000))

    def mark_complete(self) -> None:
        """Advice that no more input will come, so that clusterers need not keep its graphs."""
        self.script("job/complete")

    def has_soft_clauses(self) -> bool:
        """A producer that does not count them goes unnoticed until a solver worker has."""
        count = self.bus.call(lambda client: client.hget(self.key("job"), "soft"))
        return count not in (None, b"0")

    def note_soft_clauses(self, count: int) -> None:
        self.script("job/soft", count=count)

    def fail(self, reason: str) -> None:
        """From now on the job accepts and answers nothing. The first reason stands."""
        self.script("job/fail", reason=reason.encode(errors="replace"))

    def confirming_damage(self, work: Callable[[], T]) -> T:
        """A demoted primary, or a failover half way through, makes a sound job look damaged.
        So DamagedJob stands only if the work raises it again, undisturbed and on the primary."""
        suspected = False
        while True:
            interruptions = self.bus.interruptions
            try:
                return work()
            except DamagedJob:
                if suspected and self.bus.interruptions == interruptions:
                    raise
            suspected = True
            self.bus.reconnect()
            self.check()

    def script(self, name: str, uses: Iterable[str] = (), /, **named: object) -> list[Any]:
        """`uses` names the script's keys besides the job's hash, as far as they can be known."""
        prefix = self.key("")
        used = [prefix + suffix for suffix in dict.fromkeys(["job", *uses])]
        script = Script.load(_SCRIPTS, name, name in _NEEDS_MEMORY, name in _REPLICATED)
        everyones = {"job_id": self.id, "fence": "", "task": "", "token": ""}
        verdict, *values = self.bus.script(script, used, *script.arguments(everyones | named))
        if verdict == b"ok":
            return list(values)
        if verdict == b"failed":
            raise JobFailed(f"job {self.name!r} failed: {values[0].decode(errors='replace')}")
        if verdict == b"refused":
            raise JobError(f"job {self.name!r}: {values[0].decode()}")
        if verdict == b"gone":
            raise Superseded(f"job {self.name!r} was deleted or has expired, or the server lost it")
        raise Superseded(f"the task on job {self.name!r} is over, or another worker has it")


def no_such_job(bus: Bus, name: str) -> Superseded:
    return Superseded(f"there is no job {name!r} at {bus.address}")


def read_fields(bus: Bus, name: str) -> dict[str, str]:
    stored = bus.call(lambda client: client.hgetall(keys.job_prefix(name) + "job"))
    return {k.decode(errors="replace"): v.decode(errors="replace") for k, v in stored.items()}


def fields_after(fields: dict[str, str], start: str) -> dict[str, str]:
    return {k.removeprefix(start): v for k, v in fields.items() if k.startswith(start)}


def numbers_after(fields: dict[str, str], start: str) -> dict[str, int]:
    return {k: int(value) for k, value in fields_after(fields, start).items() if value.isdecimal()}


def unread_entries(fields: dict[str, str]) -> dict[str, int]:
    """For each shard, the input that no clusterer has read."""
    entries = numbers_after(fields, "entries:input:")
    unread = dict(entries)
    for lane, position in numbers_after(fields, "consumed:").items():
        if (shard := lane.partition(":")[0]) in entries:
            unread[shard] = min(unread[shard], entries[shard] - position)
    return unread


def job_names(bus: Bus) -> list[str]:
    found = bus.call(lambda client: set(client.scan_iter(keys.JOB_PATTERN, count=1000)))
    return sorted(keys.job_name(key.decode(errors="replace")) for key in found)


def delete_job(bus: Bus, name: str) -> bool:
    """Removes every key of the job, whatever its state. False if there was none."""
    interruptions = bus.interruptions
    (existed,) = Job(bus, name, "").script("job/delete")
    # After a retry, the first try may have been the one that deleted it.
    return bool(existed) or bus.interruptions > interruptions
