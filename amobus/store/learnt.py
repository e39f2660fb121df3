"""A job's learnt clauses: a stream of the latest, and the best so far. Any may be lost."""

import contextlib
from collections.abc import Iterable
from typing import Any

from amobus.errors import DamagedJob
from amobus.store.requests import Snapshot
from amobus.wire import codec
from amobus.wire.messages import LearntClauses

STREAM_BYTES, STREAM_ENTRIES = 2**20, 2048
_KEYS = ("learnt", "kept")


class LearntStream:
    """Its calls need the snapshot's request to be open."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._seen = snapshot, 0

    def exchange(self, batch: LearntClauses | None, imported: int = 0) -> list[LearntClauses]:
        """Adds the batch, and returns the others since the last call."""
        self._seen, payloads = self._script(
            "learnt/exchange",
            seen=self._seen,
            payload=codec.encode(batch) if batch else b"",
            exported=len(batch.clauses) if batch else 0,
            imported=imported,
            most_bytes=STREAM_BYTES,
            most_entries=STREAM_ENTRIES,
        )
        return _decoded(payloads)

    def keep(self, best: LearntClauses, period: float) -> None:
        """In place of those of its kind, unless they are newer than `period` or for later input."""
        self._script(
            "learnt/keep",
            kind="encoded" if best.layout else "plain",
            payload=codec.encode(best),
            count=len(best.clauses),
            entries=best.entries,
            period=int(1000 * period),
        )

    def kept(self) -> list[LearntClauses]:
        return _decoded(self._script("learnt/kept"))

    def _script(self, name: str, **named: object) -> list[Any]:
        return self._snapshot.script(name, _KEYS, **named)


def _decoded(payloads: Iterable[bytes]) -> list[LearntClauses]:
    batches = []
    for payload in payloads:
        with contextlib.suppress(DamagedJob):  # The job is whole without it.
            batches.append(codec.decode(payload, LearntClauses, "a batch of learnt clauses"))
    return batches
