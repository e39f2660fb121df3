"""The last variable of a job that others write to, and new ones that no other writer gets."""

from amobus.formula.limits import MAX_VARIABLE, TooManyVariables
from amobus.store.jobs import Job
from amobus.store.logs import Position, Reader
from amobus.wire.keys import input_log
from amobus.wire.messages import Input


def last_variable(job: Job) -> int:
    """Our producers record it. What was stored with no such record is read, once."""
    return job.confirming_damage(lambda: _count(job))


def reserve_variables(job: Job, count: int, above: int) -> int:
    """Returns the first. If a reply is lost, some numbers stay unused."""
    while not (first := job.script("input/reserve", last=above, count=count, most=MAX_VARIABLE)[0]):
        last_variable(job)
    if first < 0:
        raise TooManyVariables(count)
    return int(first)


def _count(job: Job) -> int:
    last, uncounted = job.script("input/variables", last=0, shard=0, position=0)
    for shard, counted, entries in uncounted:
        batches = Reader(job, input_log(shard), Position(counted)).read_unverified(Input, entries)
        found = max(batch.last_variable() for batch in batches)
        last, _ = job.script("input/variables", last=found, shard=shard, position=entries)
    return int(last)
