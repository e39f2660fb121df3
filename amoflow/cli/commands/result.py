"""`amoflow result` and `amoflow cancel`"""

import math
import sys
from typing import Annotated

import typer

from amoflow.cli import options, terminal


def _request_id(purpose: str) -> object:
    return typer.Argument(metavar="[ID]", help=purpose, show_default=False)


def result(
    job: options.RequiredJob,
    redis: options.RequiredRedis,
    request: Annotated[str | None, _request_id("The latest request by default.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until it has ended.")] = False,
    timeout: Annotated[
        float | None, options.timeout("Wait this long at most. The request goes on.")
    ] = None,
    no_witness: options.NoWitness = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Print a submitted request's answer, or its best so far, as `solve` does."""
    from amobus.server.connection import Bus
    from amobus.store.jobs import Job
    from amoflow.cli.fetching import print_result
    from amoflow.cli.report import Report

    terminal.show_warnings()
    seconds = timeout if timeout is not None else math.inf if wait else 0
    report = Report(quiet, as_json, not no_witness)
    raise typer.Exit(print_result(Job.open(Bus.connect(redis), job), request, seconds, report))


def cancel(
    job: options.RequiredJob,
    redis: options.RequiredRedis,
    request: Annotated[str | None, _request_id("All of the job's requests by default.")] = None,
    quiet: options.Quiet = False,
) -> None:
    """Stop a request. It keeps its best model."""
    from amobus.server.connection import Bus
    from amobus.store import submitted
    from amobus.store.jobs import Job

    terminal.show_warnings()
    count = submitted.cancel(Job.open(Bus.connect(redis), job), request)
    if not quiet:
        print(f"cancelled {count:,} request{'s' * (count != 1)} of job {job!r}", file=sys.stderr)
