"""`amoflow submit`, `amoflow result` and `amoflow cancel`"""

import dataclasses
import math
import sys
from typing import Annotated

import typer

from amoflow.cli import options, terminal
from amoflow.cli.arguments import IDLE_FLAGS, NO_WITNESS


def _request_id(purpose: str) -> object:
    return typer.Argument(metavar="[ID]", help=purpose, show_default=False)


def submit(
    job: options.RequiredJob,
    redis: options.RequiredRedis,
    strategy: options.Strategy = None,
    detector: options.Detector = "cover",
    encoding: options.Encoding = "auto",
    min_clique: options.MinClique = None,
    solver: options.Solver = "glucose3",
    seed: options.Seed = 0,
    timeout: Annotated[
        float | None, options.timeout("End it this long after a worker has started it.")
    ] = None,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
    # Options of `solve` that change nothing here, and the one that cannot be served.
    _cores: Annotated[int | None, typer.Option("--cores", hidden=True)] = None,
    _idle: Annotated[bool, typer.Option(*IDLE_FLAGS, *NO_WITNESS, hidden=True)] = False,
    proof: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Ask about a job as it is now, print the request's id, and return."""
    from amobus.scheduling.reminder import warn_of_absent_workers
    from amobus.server.connection import Bus
    from amobus.store import submitted
    from amobus.store.jobs import Job
    from amobus.wire.keys import STAGES
    from amoflow.requests.settings import make_request, minimising

    if proof is not None:
        raise typer.BadParameter("a job keeps no proof: use `amoflow solve --job NAME --proof`.")
    chosen = (detector, encoding, min_clique, strategy, solver, False, seed)
    request = dataclasses.replace(options.request_from(make_request, *chosen), timeout=timeout)
    terminal.show_warnings()
    found = Job.open(Bus.connect(redis), job)
    request_id = submitted.submit(found, minimising(request, found.has_soft_clauses()))
    if as_json:
        terminal.emit_json({"id": request_id})
    else:
        terminal.emit_lines([request_id])
    warn_of_absent_workers(found.bus, STAGES, job)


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
