"""Publishes a file to a job that others may read at any moment."""

import contextlib
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

from amobus.errors import InputError, Unsupported
from amobus.formula.rows import Ints
from amobus.store.durability import warn_if_forgetful
from amobus.store.holding import Hold
from amobus.store.publisher import PackedBatch, Publisher
from amobus.system.spool import Spool
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Input

_PARTS_WITHOUT_BOUNDS = 3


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
    digests = [hashlib.sha256() for _ in _digested(Input())]
    variables = bounds = 0
    with contextlib.closing(Spool[PackedBatch]()) as spool:
        for batch in batches:
            spool.append(packed := PackedBatch.of(batch))
            variables = max(variables, packed.variables)
            bounds += packed.bounds
            for digest, numbers in zip(digests, _digested(batch), strict=True):
                digest.update(numbers.data)
        publisher = destination.open()
        if bounds:
            publisher.require_bounds()  # Before a part of the file is in the job.
        else:
            del digests[_PARTS_WITHOUT_BOUNDS:]  # An earlier release's upload can then be finished.
        with publisher.upload("".join(digest.hexdigest()[:8] for digest in digests), name):
            for packed in spool:  # Others learn at once which variables the whole file takes.
                publisher.publish(packed._replace(variables=variables))


def produce_live(destination: Destination, batches: Iterable[Input]) -> None:
    """What is published cannot be taken back, so a bad line fails the job."""
    publisher = destination.open()
    try:
        for batch in batches:
            publisher.publish(batch)
    except (InputError, Unsupported) as error:
        publisher.job.fail(f"producer: {error}")
        raise
    publisher.close()


def _digested(batch: Input) -> tuple[Ints, ...]:
    return *batch.literals, batch.bounds.sizes, batch.limits
