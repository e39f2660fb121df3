"""`amoflow status`, `amoflow withdraw` and `amoflow delete`"""

import dataclasses
import sys
import time
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from amoflow.cli import options, terminal
from amoflow.output.showing import as_gap, as_share, printable
from amoflow.output.summary import counts_by_kind

if TYPE_CHECKING:
    from amobus.store.status import Status

_REQUESTS_SHOWN = 5  # The latest. The JSON has all.


def status(
    redis: options.RequiredRedis,
    job: Annotated[str | None, typer.Option(metavar="NAME", help="Show only this job.")] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Show it again every second.")] = False,
    as_json: options.Json = False,
) -> None:
    """Show the live workers, and each job's size, verdict, requests and failure."""
    from amobus.server.connection import Bus
    from amobus.store.status import read_status

    terminal.show_warnings()
    bus = Bus.connect(redis)
    while True:
        found = read_status(bus, job)
        if as_json:
            terminal.emit_json(_as_json(found))
        else:
            if watch:
                terminal.emit([b"\x1b[H\x1b[2J" if sys.stdout.isatty() else b"\n"])
            terminal.emit_lines(map(printable, _lines(found)))
        if not watch:
            return
        time.sleep(1)


def withdraw(
    upload: Annotated[
        str, typer.Argument(metavar="UPLOAD", help="Its name, as `status` lists it.")
    ],
    job: options.RequiredJob,
    redis: options.RequiredRedis,
    quiet: options.Quiet = False,
) -> None:
    """Drop an unfinished or broken upload, so that its job gives verdicts again."""
    from amobus.server.connection import Bus
    from amobus.store import uploads
    from amobus.store.jobs import Job

    terminal.show_warnings()
    counts = counts_by_kind(uploads.withdraw(Job.open(Bus.connect(redis), job), upload))
    if not quiet:
        print(f"dropped {counts} of job {job!r}", file=sys.stderr)


def delete(job: options.RequiredJob, redis: options.RequiredRedis) -> None:
    """Remove every key of a job."""
    from amobus.server.connection import Bus
    from amobus.store.durability import for_good
    from amobus.store.jobs import delete_job, no_such_job

    bus = Bus.connect(redis)
    with for_good(bus, job):
        if not delete_job(bus, job):
            raise no_such_job(bus, job)


def _as_json(found: "Status") -> dict[str, object]:
    stages = {
        stage: {
            "waiting": state.waiting,
            "lag_seconds": state.lag_seconds,
            "workers": [
                {"name": worker.name, "slots": worker.slots, "running": worker.running}
                for worker in state.workers
            ],
        }
        for stage, state in found.stages.items()
    }
    return {"stages": stages, "jobs": list(map(dataclasses.asdict, found.jobs))}


def _lines(found: "Status") -> Iterator[str]:
    for stage, state in found.stages.items():
        running = sum(worker.running for worker in state.workers)
        alive = f"{len(state.workers)} alive" if state.workers else "NO WORKER ALIVE"
        yield f"{stage + ':':<11}{alive}, {running} tasks running, {state.waiting} waiting"
    if not found.jobs:
        yield "no jobs"
    for job in found.jobs:
        yield ""
        yield f"job {job.name!r}"
        yield "  " + counts_by_kind(job, ", ")
        yield f"  {job.entries:,} entries in {job.shards} shard{'s' * (job.shards != 1)}"
        yield "  backlog: " + ", ".join(f"{stage} {count}" for stage, count in job.backlog.items())
        yield from (f"  upload {name!r}: {job.missing[name]}" for name in job.uploads)
        if job.verdict:
            scope = "" if job.verdict_is_current else " for earlier input"
            yield f"  verdict{scope}: {job.verdict}"
        if job.requests:
            states = Counter(request["state"] for request in job.requests)
            yield "  requests: " + ", ".join(
                f"{count:,} {state}" for state, count in states.items()
            )
            yield from (f"    {r['id']}: {r['state']}" for r in job.requests[-_REQUESTS_SHOWN:])
        if job.refuted is not None:
            yield f"  split: {as_share(job.refuted)} refuted"
        if any(job.learnt.values()):
            yield "  learnt clauses: " + ", ".join(f"{n:,} {how}" for how, n in job.learnt.items())
        if job.bound is not None:
            scope = "" if job.is_current else " for earlier input or under assumptions"
            yield f"  best{scope}: {as_gap(job.cost, job.bound)}"
        if job.life_seconds:
            yield f"  expires {job.life_seconds:,g} s after its last use"
        if job.failure:
            yield f"  FAILED: {job.failure}"
