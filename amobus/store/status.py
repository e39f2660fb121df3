"""What a server holds now, for people and monitors."""

import contextlib
from dataclasses import dataclass
from functools import partial

from amobus.errors import Superseded
from amobus.scheduling.scheduler import Scheduler, WorkerStatus
from amobus.server.connection import Bus
from amobus.store import submitted
from amobus.store.durability import UNSAVED_INPUT, has_run_ended, run_has_ended
from amobus.store.jobs import (
    Job,
    job_names,
    no_such_job,
    numbers_after,
    read_fields,
    unread_entries,
)
from amobus.store.logs import withdrawn_entries
from amobus.store.uploads import COUNTS, listed_uploads
from amobus.wire.keys import STAGES, request_hash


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
    is_current: bool  # That question had all the input and no assumptions, or else the verdict has.
    verdict: str | None
    verdict_is_current: bool  # It holds for all the input so far.
    requests: list[dict[str, str]]  # The id and the state of each submitted one, oldest first.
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


def is_current(job: Job, entries: dict[int, int]) -> bool:
    """Whether so many entries of each shard are all the job's input, with nothing missing."""
    fields = job.fields()
    return not (_missing(job, fields) or "failure" in fields) and all(
        withdrawn_entries(fields, f"input:{shard}").issuperset(
            range(entries.get(int(shard), 0) + 1, end + 1)
        )
        for shard, end in numbers_after(fields, "entries:input:").items()
        if shard.isdecimal()
    )


def _missing(job: Job, fields: dict[str, str]) -> dict[str, str]:
    missing = {upload.name: upload.problem for upload in listed_uploads(fields)}
    with contextlib.suppress(Superseded):  # It may have been deleted just now.
        if "run" in fields and has_run_ended(job):
            missing[UNSAVED_INPUT] = run_has_ended(job)
    return missing


def _job_status(bus: Bus, name: str) -> JobStatus | None:
    fields = read_fields(bus, name)
    if not fields:
        return None

    numbers = partial(numbers_after, fields)
    entries, events = numbers("entries:input:"), numbers("entries:events:")
    job = Job(bus, name, fields.get("id", ""))
    # The hash lists a killed client's request until the next one opens.
    listed = [job.key(request_hash(request)) for request in numbers("request:")]
    requests = bus.call(lambda client: client.exists(*listed)) if listed else 0
    unencoded = sum(
        max(0, events.get(log.rsplit(":", 2)[0], 0) - batches)
        for log, batches in numbers("entries:batches:").items()
    )
    backlog = {
        "clusterer": sum(unread_entries(fields).values()),
        "encoder": unencoded if requests else 0,  # It works only for a request.
        "solver": requests,
    }
    missing = _missing(job, fields)
    totals = numbers("")
    cost, bound, scope = fields.get("best", "::").split(":")
    verdict, _, decided = fields.get("verdict", f"SAT:{scope}" if cost else "").partition(":")
    size, is_whole = str(sum(entries.values())), not (missing or "failure" in fields)
    holds = is_whole and (verdict == "UNSAT" or size == decided or bool(cost and size == scope))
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
        is_current=is_whole and scope == size if "best" in fields else holds,
        verdict=verdict or None,
        verdict_is_current=holds,
        requests=[{"id": key, "state": state} for key, state in submitted.states(job).items()],
        life_seconds=totals["life"] / 1000 if "life" in totals else None,
        learnt={
            "exported": totals.get("learnt:exported", 0),
            "imported": totals.get("learnt:imported", 0),
            "kept": sum(numbers("kept:").values()),
        },
    )
