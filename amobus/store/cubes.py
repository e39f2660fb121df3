"""The events of a split request. They belong to its question, so asking that again carries on."""

import time
import zlib

from amobus.store.leases import Lease
from amobus.store.logs import Position, Reader, await_entries
from amobus.store.requests import Snapshot
from amobus.wire import codec
from amobus.wire.messages import CubeEvent


class CubeLog:
    def __init__(self, lease: Lease, snapshot: Snapshot) -> None:
        self._lease, self._reader = lease, Reader(lease.job, f"cubes:{snapshot.question}")
        self._last_event = time.monotonic()

    def exchange(self, event: CubeEvent | None, refuted_share: float) -> list[CubeEvent]:
        payload, reader = codec.encode(event) if event else b"", self._reader
        advances = event is not None and (event.refutes or len(event.branches) > 0)
        entry = {"log": reader.log, "payload": payload, "checksum": zlib.crc32(payload)}
        state = {
            "advances": advances,
            "share": repr(refuted_share),
            "seen": reader.position.entries,
        }
        (head,) = self._lease.script("request/cube_event", [reader.log], **entry, **state)
        events = list(reader.read(CubeEvent, Position.parse(head)))
        if events:
            self._last_event = time.monotonic()
        return events

    def wait(self) -> float:
        reader = self._reader
        if await_entries(reader.job, {reader.log: f"0-{reader.position.entries}"}):
            return 0.0
        return time.monotonic() - self._last_event
