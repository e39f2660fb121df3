"""Reading a job's streams. Entry n has the id 0-n, so a lost entry leaves a gap that shows."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from amobus import codec
from amobus.codec import M
from amobus.errors import DamagedJob, Superseded
from amobus.jobs import Job

WAIT_SECONDS = 0.25
_BYTES_PER_READ = 4 * 2**20


@dataclass(frozen=True, order=True)
class Position:
    """A log's first entries, and the sum of their CRC-32s."""

    entries: int = 0
    checksum: int = 0

    @staticmethod
    def parse(text: bytes) -> Position:
        entries, checksum = text.split()
        return Position(int(entries), int(checksum))

    def after(self, payload: bytes) -> Position:
        return Position(self.entries + 1, self.checksum + zlib.crc32(payload))


class Reader:
    """Reads one log forwards, and can go on later from where it stopped."""

    def __init__(self, job: Job, log: str, position: Position | None = None) -> None:
        self.job, self.log = job, log
        self.position = position or Position()

    def read(self, kind: type[M], until: Position) -> Iterator[M]:
        yield from self.read_unverified(kind, until.entries)
        if self.position != until:
            raise DamagedJob(f"entries of {self.log} were lost or changed: its checksum is wrong")

    def read_unverified(self, kind: type[M], entries: int) -> Iterator[M]:
        """For a prefix whose checksum was not recorded. Gaps are still found."""
        count = 4
        while self.position.entries < entries:
            size = 0
            for entry_id, fields in self._range(entries, count) or [(b"", {})]:
                place = f"entry {self.position.entries + 1} of {self.log}"
                if entry_id != b"0-%d" % (self.position.entries + 1):
                    raise self._missing(place)
                payload = fields.get(b"message", b"")
                message = codec.decode(payload, kind, place)
                self.position = self.position.after(payload)
                size += len(payload)
                yield message
            count = min(2 * count, 256) if size < _BYTES_PER_READ else 4

    def _range(self, last: int, count: int) -> Any:
        key, first = self.job.key(self.log), self.position.entries + 1
        return self.job.bus.call(
            lambda client: client.xrange(key, f"0-{first}", f"0-{last}", count)
        )

    def _missing(self, place: str) -> Exception:
        if f"entries:{self.log}" not in self.job.fields():
            return Superseded(f"job {self.job.name!r} was deleted, or its request expired")
        return DamagedJob(f"{place} was lost, by trimming or a failover")


def discard_entry(job: Job, log: str, entry_id: str) -> None:
    job.bus.call(lambda client: client.xdel(job.key(log), entry_id))


def await_entries(
    job: Job, after: dict[str, str], count: int = 1, seconds: float = WAIT_SECONDS
) -> list[tuple[str, bytes]]:
    """The ids and payloads that follow the given id in any of these logs, after a short wait."""
    streams = {job.key(log): entry_id for log, entry_id in after.items()}
    block = max(1, int(1000 * min(seconds, WAIT_SECONDS)))  # 0 would mean for ever.
    reply = job.bus.call(lambda client: client.xread(streams, count, block))
    return [
        (entry_id.decode(), fields.get(b"message", b""))
        for _, entries in reply or []
        for entry_id, fields in entries
    ]
