"""Publishes a file to a job that others may read at any moment."""

import contextlib
import hashlib
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from amobus.errors import InputError, Unsupported
from amobus.formula.rows import Integers
from amobus.store.durability import warn_if_forgetful
from amobus.store.holding import Hold
from amobus.store.publisher import PackedBatch, Publisher
from amobus.system.spool import Spool
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Input

# Of a file's digest. Those that it has no use for are left out, so that an upload which an earlier
# release began can be finished.
_PARTS, _PARTS_WITH_BOUNDS = 3, 6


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
    variables, kinds = 0, set[str]()
    with contextlib.closing(Spool[PackedBatch | Input]()) as spool:
        for batch in batches:
            packed = PackedBatch.of(batch)
            spool.append(batch if packed.soft else packed)
            variables = max(variables, packed.variables)
            kinds |= packed.later_kinds
            for digest, numbers in zip(digests, _digested(batch), strict=True):
                digest.update(numbers.data)
        publisher = destination.open()
        publisher.require(kinds)  # Before a part of the file is in the job.
        if "soft" not in kinds:
            del digests[_PARTS_WITH_BOUNDS if kinds else _PARTS :]
        with publisher.upload("".join(digest.hexdigest()[:8] for digest in digests), name):
            # An earlier attempt's soft clauses are still in the job, and must not count twice.
            soft_id = publisher.first_soft_id(secrets.randbits(62)) if "soft" in kinds else 0
            for item in spool:
                if isinstance(item, Input):
                    ids = np.arange(soft_id, soft_id := soft_id + len(item.soft))
                    item = PackedBatch.of(replace(item, soft_ids=ids))
                # Others learn at once which variables the whole file takes.
                publisher.publish(item._replace(variables=variables))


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


def _digested(batch: Input) -> tuple[Integers, ...]:
    *hard, soft = batch.literals
    return *hard, batch.bounds.sizes, batch.limits, soft, batch.soft.sizes, batch.weights
