"""The input of a job that the workers cannot serve, as it is."""

import dataclasses

from amobus.formula.rows import Rows, ints
from amobus.store.damage import HeldInput
from amobus.store.jobs import Job
from amobus.system.temporary import Spool
from amobus.wire.messages import Input, Request
from amoflow.local.reencoding import examine_here
from amoflow.requests.cover_result import CoverResult, Remainder


def export(job: Job, request: Request, encode: bool) -> tuple[CoverResult, list[str]]:
    """Also what is missing. It looks for no cliques, since that may be what crashed."""
    held, remainder, declared = HeldInput(job), Remainder(clauses=Spool()), []
    for batch in held.batches():
        clauses = Rows.join([batch.clauses, Rows.uniform(-batch.mutexes, 2)])
        remainder.add(dataclasses.replace(batch, mutexes=ints(), clauses=clauses, places=ints()))
        if len(batch.groups):
            declared.append(Input(groups=batch.groups))
    groups = examine_here(declared, request, encode).reencoding
    return remainder.cover([groups]), held.missing()
