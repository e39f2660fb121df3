"""Publishes a file to a job that others may read at any moment."""

import hashlib
import struct
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO

from amobus.errors import InputError
from amobus.server.connection import Bus
from amobus.store.durability import warn_if_forgetful
from amobus.store.jobs import Job
from amobus.store.publisher import Parcel, Publisher
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Input

_SPOOL_HEADER = struct.Struct("4I")  # A parcel's size and its counts.


@dataclass(frozen=True)
class Destination:
    bus: Bus
    job: str
    shard: int
    life_seconds: float | None = None  # None leaves the job's lifetime as it is.

    def open(self) -> Publisher:
        job = Job.create(self.bus, self.job)
        if self.life_seconds is not None:
            job.expire(self.life_seconds)
        warn_if_forgetful(job)
        return Publisher(job, self.shard, FOR_SOLVING)


def produce_whole(destination: Destination, batches: Iterable[Input], name: str) -> None:
    """The file is read to its end first, so a bad one leaves the job as it was."""
    # By kind, so that the same content has the same digest wherever a pipe's reads ended.
    digests = [hashlib.sha256() for _ in Input().literals]
    with tempfile.TemporaryFile() as spool:
        for batch in batches:
            payload, counts = Parcel.of(batch)
            spool.writelines([_SPOOL_HEADER.pack(len(payload), *counts), payload])
            for digest, literals in zip(digests, batch.literals, strict=True):
                digest.update(literals.data)
        publisher = destination.open()
        with publisher.upload("".join(digest.hexdigest()[:8] for digest in digests), name):
            for parcel in _replay(spool):
                publisher.publish(parcel)


def produce_live(destination: Destination, batches: Iterable[Input]) -> None:
    """What is published cannot be taken back, so a bad line fails the job."""
    publisher = destination.open()
    try:
        for batch in batches:
            publisher.publish(batch)
    except InputError as error:
        publisher.job.fail(f"producer: {error}")
        raise
    publisher.close()


def _replay(spool: IO[bytes]) -> Iterator[Parcel]:
    spool.seek(0)
    while header := spool.read(_SPOOL_HEADER.size):
        size, *counts = _SPOOL_HEADER.unpack(header)
        yield Parcel(spool.read(size), tuple(counts))
