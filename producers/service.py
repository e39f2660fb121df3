"""Publishes a file to a job that others may read at any moment."""

import contextlib
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from amobus.errors import AmoflowError
from amobus.formula.rows import Integers, Wholes
from amobus.store import submitted
from amobus.store.holding import Hold
from amobus.store.publisher import PackedBatch, Publisher
from amobus.system.temporary import Spool
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Input

# How many parts of its digest a stored upload may have as its key, by what it holds.
_STORED_PARTS, _WITH_BOUNDS, _WITH_SOFT = 3, 6, 9


@dataclass(frozen=True)
class Destination:
    hold: Hold
    shard: int
    life_seconds: float | None = None  # None leaves the job's lifetime as it is.

    def open(self) -> Publisher:
        job = self.hold.job()
        if self.life_seconds is not None:
            job.expire(self.life_seconds)
        return Publisher(job, self.shard, FOR_SOLVING, outlives=True)


def produce_whole(destination: Destination, batches: Iterable[Input], name: str) -> None:
    """The file is read to its end first, so a bad one leaves the job as it was."""
    # By kind, so that the same content has the same digest wherever a pipe's reads ended.
    digests = [hashlib.sha256() for _ in _digested(Input())]
    variables, bounds, soft = 0, 0, 0
    with contextlib.closing(Spool[PackedBatch | Input]()) as spool:
        for batch in batches:
            packed = PackedBatch.of(batch)
            spool.append(batch if packed.soft else packed)
            variables = max(variables, packed.variables)
            bounds, soft = bounds + packed.bounds, soft + packed.soft
            for digest, numbers in zip(digests, _digested(batch), strict=True):
                digest.update(numbers.data)
        publisher = destination.open()
        parts = [digest.hexdigest()[:8] for digest in digests]
        stored = "".join(parts[: _WITH_SOFT if soft else _WITH_BOUNDS if bounds else _STORED_PARTS])
        content = stored if f"upload:{stored}" in publisher.job.fields() else "".join(parts)
        with publisher.upload(content, name, has_soft=soft > 0) as soft_id:
            for item in spool:
                if isinstance(item, Input):
                    ids = np.arange(soft_id, soft_id := soft_id + len(item.soft))
                    item = PackedBatch.of(replace(item, soft_ids=ids))
                # Others learn at once which variables the whole file takes.
                publisher.publish(item._replace(variables=variables))
    # Requests that have waited for the file should not get later input too. A sweep may do it.
    with contextlib.suppress(AmoflowError), publisher.job.bus.impatient():
        if "pending" in publisher.job.fields():
            submitted.advance(publisher.job)


def produce_live(destination: Destination, batches: Iterable[Input], name: str) -> None:
    """After a bad line the job gives no verdict, until what came before is withdrawn."""
    publisher = destination.open()
    with publisher.stream(name):
        for batch in batches:
            publisher.publish(batch)


def _digested(batch: Input) -> tuple[Integers, ...]:
    *hard, sums, soft = batch.literals
    others = (batch.bounds.sizes, batch.limits, soft, batch.soft.sizes, batch.weights)
    weighed = (
        np.frombuffer(_as_text(part), np.int8) for part in (batch.coefficients, batch.capacities)
    )
    return *hard, *others, batch.clauses.sizes, batch.groups.sizes, sums, batch.sums.sizes, *weighed


def _as_text(numbers: Wholes) -> bytes:
    return b"".join(b"%d " % number for number in numbers.tolist())
