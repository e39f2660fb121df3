"""Reading a job's streams. Entry n has the id 0-n, so a lost entry leaves a gap that shows.

The job lists the gaps that a withdrawn upload has left. Each reads as an empty message.
"""

import re
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from amobus.errors import DamagedJob, Superseded
from amobus.store.jobs import Job
from amobus.wire import codec
from amobus.wire.codec import M

WAIT_SECONDS = 0.25
_BYTES_PER_READ = 4 * 2**20
_FIRST_COUNT, _MAX_COUNT = 4, 256

_Entry = tuple[bytes, dict[bytes, bytes]]


@dataclass(frozen=True, order=True)
class Position:
    """A log's first entries, and the sum of their CRC-32s."""

    entries: int = 0
    checksum: int = 0

    @staticmethod
    def parse(text: bytes) -> "Position":
        entries, checksum = text.split()
        return Position(int(entries), int(checksum))

    def __str__(self) -> str:
        return f"{self.entries} {self.checksum}"

    def after(self, payload: bytes) -> "Position":
        return Position(self.entries + 1, self.checksum + zlib.crc32(payload))


class Reader:
    """Reads one log forwards, and can go on later from where it stopped."""

    def __init__(self, job: Job, log: str, position: Position | None = None) -> None:
        self.job, self.log = job, log
        self.position = position or Position()
        self._ahead: list[_Entry] = []
        self._withdrawn: set[int] = set()

    def read(self, kind: type[M], until: Position) -> Iterator[M]:
        yield from self.read_unverified(kind, until.entries)
        if self.position != until:
            raise DamagedJob(f"entries of {self.log} were lost or changed: its checksum is wrong")

    def read_unverified(self, kind: type[M], entries: int) -> Iterator[M]:
        """For a prefix whose checksum was not recorded. Gaps are still found."""
        count = _FIRST_COUNT
        while self.position.entries < entries:
            size = 0
            for entry_id, fields in self._range(entries, count) or [(b"", {})]:
                while (number := self.position.entries + 1) <= entries:
                    if entry_id == b"0-%d" % number:
                        break
                    self._require_withdrawn(number)
                    self.position = self.position.after(b"")
                    yield kind()
                else:
                    return
                place = f"entry {number} of {self.log}"
                payload = fields.get(b"message", b"")
                message = codec.decode(payload, kind, place)
                self.position = self.position.after(payload)
                size += len(payload)
                yield message
            count = _next_count(count, size)

    def _range(self, last: int, count: int) -> Any:
        key, first = self.job.key(self.log), self.position.entries + 1
        if self._ahead:
            ahead, self._ahead = self._ahead, []
            return ahead[: last - self.position.entries]
        return self.job.bus.call(
            lambda client: client.xrange(key, f"0-{first}", f"0-{last}", count)
        )

    def _require_withdrawn(self, number: int) -> None:
        if number in self._withdrawn:
            return
        if f"entries:{self.log}" not in (fields := self.job.fields()):
            raise Superseded(f"job {self.job.name!r} was deleted, or its request expired")
        self._withdrawn = withdrawn_entries(fields, self.log)
        if number not in self._withdrawn:
            raise DamagedJob(f"entry {number} of {self.log} was lost, by trimming or a failover")


def withdrawn_entries(fields: dict[str, str], log: str) -> set[int]:
    ranges = re.findall(r"(\d+)-(\d+)", fields.get(f"withdrawn:{log}", ""))
    return {number for first, last in ranges for number in range(int(first), int(last) + 1)}


def held_entries(job: Job, log: str) -> Iterator[tuple[int, dict[bytes, bytes]]]:
    """Whatever the log holds now, each with its number, or 0 if its id is not 0-n."""
    key, start, count = job.key(log), b"-", _FIRST_COUNT
    last = job.bus.call(lambda client: client.xrevrange(key, count=1))

    def page(client: Any) -> Any:
        return client.xrange(key, start, last[0][0], count)

    while last and (entries := job.bus.call(page)):
        for entry_id, fields in entries:
            yield int(entry_id[2:]) if entry_id.startswith(b"0-") else 0, fields
        size = sum(len(payload) for _, payload in map(_parse, entries))
        start, count = b"(" + entries[-1][0], _next_count(count, size)


def read_ahead(readers: Mapping[Reader, int]) -> Iterator[Reader]:
    """Yields each reader, to be read up to its entry. Short logs share one round trip."""
    waiting, count = list(readers), _FIRST_COUNT
    while waiting:
        width = count // _FIRST_COUNT
        group, waiting = waiting[:width], waiting[width:]
        behind = {
            reader.log: reader for reader in group if reader.position.entries < readers[reader]
        }
        found = {}
        if len(behind) > 1:
            after = {log: f"0-{reader.position.entries}" for log, reader in behind.items()}
            found = _read(group[0].job, after, _FIRST_COUNT, block=None)
        for log, entries in found.items():
            behind[log]._ahead = entries
        size = sum(len(data) for entries in found.values() for _, data in map(_parse, entries))
        count = _next_count(count, size)
        yield from group


def entries_at(job: Job, positions: dict[str, int]) -> dict[str, tuple[str, bytes]]:
    """Of each log that has one, the id and the payload of its first entry from this position."""
    after = {log: f"0-{position - 1}" for log, position in positions.items()}
    return {log: _parse(entries[0]) for log, entries in _read(job, after, 1, block=None).items()}


def discard_entry(job: Job, log: str, entry_id: str) -> None:
    job.bus.call(lambda client: client.xdel(job.key(log), entry_id))


def await_entries(
    job: Job, after: dict[str, str], count: int = 1, seconds: float = WAIT_SECONDS
) -> list[tuple[str, bytes]]:
    """The ids and payloads that follow the given id in any of these logs, after a short wait."""
    block = max(1, int(1000 * min(seconds, WAIT_SECONDS)))  # 0 would mean for ever.
    return [_parse(e) for entries in _read(job, after, count, block).values() for e in entries]


def _read(
    job: Job, after: dict[str, str], count: int, block: int | None
) -> dict[str, list[_Entry]]:
    prefix = job.key("")
    streams = {prefix + log: entry_id for log, entry_id in after.items()}
    reply = streams and job.bus.call(lambda client: client.xread(streams, count, block))
    return {key.decode().removeprefix(prefix): entries for key, entries in reply or []}


def _parse(entry: _Entry) -> tuple[str, bytes]:
    return entry[0].decode(), entry[1].get(b"message", b"")


def _next_count(count: int, bytes_read: int) -> int:
    return min(2 * count, _MAX_COUNT) if bytes_read < _BYTES_PER_READ else _FIRST_COUNT
