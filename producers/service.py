"""Publishes a file to a job that others may read at any moment."""

import contextlib
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

from amobus.errors import InputError
from amobus.store.durability import warn_if_forgetful
from amobus.store.holding import Hold
from amobus.store.publisher import PackedBatch, Publisher
from amobus.system.spool import Spool
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Input


@dataclass(frozen=True)
class Destination:
    hold: Hold
    shard: int
    life_seconds: float | None = None  # None leaves the job's lifetime as it is.

    def open(self) -> Publisher:
        job = self.hold.job()
        if self.life_seconds is not None:
            job.expire(self.life_seconds)
        warn_if_forgetful(job)
        return Publisher(job, self.shard, FOR_SOLVING)


def produce_whole(destination: Destination, batches: Iterable[Input], name: str) -> None:
    """The file is read to its end first, so a bad one leaves the job as it was."""
    # By kind, so that the same content has the same digest wherever a pipe's reads ended.
    digests = [hashlib.sha256() for _ in Input().literals]
    variables = 0
    with contextlib.closing(Spool[PackedBatch]()) as spool:
        for batch in batches:
            spool.append(packed := PackedBatch.of(batch))
            variables = max(variables, packed.variables)
            for digest, literals in zip(digests, batch.literals, strict=True):
                digest.update(literals.data)
        publisher = destination.open()
        with publisher.upload("".join(digest.hexdigest()[:8] for digest in digests), name):
            for packed in spool:  # Others learn at once which variables the whole file takes.
                publisher.publish(packed._replace(variables=variables))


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
