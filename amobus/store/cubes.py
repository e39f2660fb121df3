"""The events of a split request. They belong to its question, so asking that again carries on."""

import secrets
import time
import zlib
from collections.abc import Iterator

from amobus.errors import DamagedJob, JobError, ServerFull
from amobus.store.leases import Lease
from amobus.store.logs import Position, Reader, await_entries
from amobus.store.requests import Snapshot
from amobus.wire import codec
from amobus.wire.messages import CubeEvent, ProofChunk


class CubeStream:
    def __init__(self, lease: Lease, snapshot: Snapshot, layout: str = "") -> None:
        """A split that is to give a proof has logs of its own, which end with its request."""
        name = snapshot.id + layout if layout else snapshot.question
        self._lease, self._reader = lease, Reader(lease.job, f"cubes:{name}")
        self._lemmas, self._author, self._parts = f"lemmas:{name}", secrets.token_hex(8), 0
        self._lemmas_end = Position()
        self._unread: Iterator[ProofChunk] | None = None
        self._last_event = time.monotonic()

    def exchange(self, event: CubeEvent | None, refuted_share: float) -> list[CubeEvent]:
        payload, reader = codec.encode(event) if event else b"", self._reader
        seen = reader.position.entries
        advances = event is not None and (event.refutes or len(event.branches) > 0)
        entry = {"log": reader.log, "payload": payload, "checksum": zlib.crc32(payload)}
        state = {"advances": advances, "share": repr(refuted_share), "seen": seen}
        head, lemmas_end = self._lease.script("request/cube_event", [reader.log], **entry, **state)
        self._lemmas_end = Position.parse(lemmas_end)
        events = list(reader.read(CubeEvent, Position.parse(head)))
        if events:
            self._last_event = time.monotonic()
        return events

    def add_lemmas(self, packed: bytes) -> None:
        self._parts += 1
        payload = codec.encode(ProofChunk(self._parts, packed))
        entry = {"log": self._lemmas, "payload": payload, "checksum": zlib.crc32(payload)}
        before = {"cubes": self._reader.log, "seen": self._reader.position.entries}
        named = {"author": self._author, "part": self._parts, **entry, **before}
        try:
            (is_whole,) = self._lease.script("request/lemmas", [self._lemmas], **named)
        except ServerFull as error:  # Waiting would not help, if these have filled it.
            raise JobError(f"the proof of a split does not fit: {error}") from None
        if not is_whole:
            raise DamagedJob(f"entries of {self._lemmas} were lost, by a failover")

    def next_lemmas(self) -> bytes:
        """Up to the last exchange."""
        if self._unread is None:
            self._unread = Reader(self._lease.job, self._lemmas).read(ProofChunk, self._lemmas_end)
        return next((chunk.text for chunk in self._unread), b"")

    def wait(self) -> float:
        reader = self._reader
        if await_entries(reader.job, {reader.log: f"0-{reader.position.entries}"}):
            return 0.0
        return time.monotonic() - self._last_event
