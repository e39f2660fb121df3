"""What a server holds now, for people and monitors."""

import contextlib
from dataclasses import dataclass
from functools import partial

from amobus.errors import Superseded
from amobus.scheduling.scheduler import Scheduler, WorkerStatus
from amobus.server.connection import Bus
from amobus.store.durability import UNSAVED_INPUT, has_run_ended, run_has_ended
from amobus.store.jobs import (
    Job,
    job_names,
    no_such_job,
    numbers_after,
    read_fields,
    unread_entries,
)
from amobus.store.uploads import COUNTS, listed_uploads
from amobus.wire.keys import STAGES, job_prefix, request_hash


@dataclass(frozen=True)
class JobStatus:
    name: str
    mutexes: int
    clauses: int
    groups: int
    bounds: int
    soft: int
    shards: int
    entries: int
    backlog: dict[str, int]  # Input entries, clique events and requests that wait, by stage.
    uploads: list[str]
    missing: dict[str, str]  # What the job lacks, by the name of each of those.
    failure: str | None
    refuted: float | None  # The share of the question that was last split.
    cost: int | None  # Of the best model, for the question that was last minimised.
    bound: int | None
    is_current: bool  # That question had all the input so far, and no assumptions.
    life_seconds: float | None  # After its last use.
    learnt: dict[str, int]  # Clauses exported and imported so far, and those kept now.


@dataclass(frozen=True)
class Status:
    stages: dict[str, WorkerStatus]
    jobs: list[JobStatus]


def read_status(bus: Bus, only_job: str | None = None) -> Status:
    names = job_names(bus) if only_job is None else [only_job]
    jobs = [job for name in names if (job := _job_status(bus, name))]
    if only_job is not None and not jobs:
        raise no_such_job(bus, only_job)
    return Status({stage: Scheduler(bus, stage).worker_status() for stage in STAGES}, jobs)


def _job_status(bus: Bus, name: str) -> JobStatus | None:
    fields = read_fields(bus, name)
    if not fields:
        return None

    numbers = partial(numbers_after, fields)
    entries, events = numbers("entries:input:"), numbers("entries:events:")
    # The hash lists a killed client's request until the next one opens.
    requests = sum(_is_open(bus, name, request) for request in numbers("request:"))
    unencoded = sum(
        max(0, events.get(log.rsplit(":", 2)[0], 0) - batches)
        for log, batches in numbers("entries:batches:").items()
    )
    backlog = {
        "clusterer": sum(unread_entries(fields).values()),
        "encoder": unencoded if requests else 0,  # It works only for a request.
        "solver": requests,
    }
    missing = {upload.name: upload.problem for upload in listed_uploads(fields)}
    with contextlib.suppress(Superseded):  # It may have been deleted just now.
        if "run" in fields and has_run_ended(job := Job(bus, name, fields.get("id", ""))):
            missing[UNSAVED_INPUT] = run_has_ended(job)
    totals = numbers("")
    cost, bound, scope = fields.get("best", "::").split(":")
    return JobStatus(
        name,
        **{kind: totals.get(kind, 0) for kind in COUNTS},
        shards=len(entries),
        entries=sum(entries.values()),
        backlog=backlog,
        uploads=sorted(missing),
        missing=missing,
        failure=fields.get("failure"),
        refuted=float(fields["refuted"]) if "refuted" in fields else None,
        cost=int(cost) if cost else None,
        bound=int(bound or 0) if "best" in fields else None,
        is_current=scope == str(sum(entries.values())) and not missing,
        life_seconds=totals["life"] / 1000 if "life" in totals else None,
        learnt={
            "exported": totals.get("learnt:exported", 0),
            "imported": totals.get("learnt:imported", 0),
            "kept": sum(numbers("kept:").values()),
        },
    )


def _is_open(bus: Bus, job: str, request: str) -> bool:
    return bool(bus.call(lambda client: client.exists(job_prefix(job) + request_hash(request))))
