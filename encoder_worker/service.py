"""Writes the batches that are owed on one lane: batch n for event n."""

import logging

from amobus.errors import DamagedJob, Superseded
from amobus.store import lanes
from amobus.store.leases import Lease
from amobus.store.logs import Position, Reader
from amobus.wire.keys import Lane
from amobus.wire.messages import CliqueEvent
from amobus.work.service import Service
from encoder_worker.batching import KNOWN_ENCODINGS, encode_event

log = logging.getLogger("amoflow.encoder")


class EncoderService(Service):
    stage = "encoder"

    def run(self, lease: Lease) -> None:
        lane = Lane.parse(lease.task)
        for owed in lanes.encoder_backlog(lease, lane):
            if owed.options.encoding not in KNOWN_ENCODINGS:
                raise DamagedJob(f"this release has no encoding {owed.options.encoding!r}")
            try:
                self._encode(lease, lane, owed)
            except Superseded:
                continue  # This edition was reclaimed meanwhile, but others may be waited for.

    def _encode(self, lease: Lease, lane: Lane, owed: lanes.Backlog) -> None:
        reader = Reader(lease.job, lane.events(owed.edition), Position(owed.batches))
        target = lane.batches(owed.edition, owed.options)
        events = reader.read_unverified(CliqueEvent, owed.events)
        for done, event in enumerate(events, owed.batches):
            batch = encode_event(event, owed.options)
            if lease.write(target, Position(done), batch, create=False) is None:
                return
        log.info(
            "lane %s is encoded (%s) up to event %d",
            *(lane, owed.options.encoding, owed.events),
            extra={"stage": self.stage, "job": lease.job.name},
        )
