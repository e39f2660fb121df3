"""`amoflow solve` and `amoflow submit`. The work of the first is in answering.py."""

import dataclasses
import math
from typing import Annotated

import typer

from amobus.wire.messages import DRAT, PROOF_FORMATS
from amoflow.cli import options, terminal
from amoflow.cli.arguments import IDLE_FLAGS, NO_WITNESS, may_minimise
from amoflow.output.files import unless_standard_output
from solver_worker.strategies import all_strategy_names

Strategy = Annotated[
    str | None,
    options.choice("--strategy", all_strategy_names(), "What to run (default: the first)"),
]
Solver = Annotated[str, typer.Option(metavar="NAME", help="A solver of PySAT.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seeds the randomised searches.")]


def solve(
    context: typer.Context,
    file: options.File = None,
    job: options.JobName = None,
    redis: options.Redis = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Answer again whenever a job's new input changes that.")
    ] = False,
    strategy: Strategy = None,
    detector: options.Detector = "cover",
    encoding: options.Encoding = "auto",
    min_clique: options.MinClique = None,
    solver: Solver = "glucose3",
    seed: Seed = 0,
    cores: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The most that a local run keeps busy.")
    ] = None,
    timeout: Annotated[float | None, options.timeout("Answer UNKNOWN after this long.")] = None,
    proof: Annotated[
        str | None, typer.Option(metavar="FILE", help="If UNSAT, write a proof of the input.")
    ] = None,
    proof_format: Annotated[
        str,
        options.choice("--proof-format", PROOF_FORMATS, "With sr, symmetry breaking takes part"),
    ] = DRAT,
    format: options.Format = None,
    header: options.HeaderRow = None,
    input_encoding: options.InputEncoding = None,
    labels: options.Labels = False,
    strict: options.Strict = False,
    no_witness: options.NoWitness = False,
    _idle: Annotated[bool, typer.Option(*IDLE_FLAGS, hidden=True)] = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Solve a formula. Exits with 10 for SAT, 20 for UNSAT and 0 for UNKNOWN.

    With soft clauses it looks for a model of the least cost, and exits with 30 if it proves one.
    """
    from amoflow.cli.answering import Answering
    from amoflow.cli.command_input import InputOptions
    from amoflow.cli.report import Report
    from amoflow.requests.options import Options
    from amoflow.requests.settings import make_request

    if proof == "-":
        raise typer.BadParameter("--proof needs a file: standard output carries the answer.")
    if follow and (job is None or proof):
        raise typer.BadParameter("--follow needs --job NAME, and writes no proof.")
    options.keep_apart(file, {"the answer": "-", "--proof": unless_standard_output(proof)})
    chosen = (detector, encoding, min_clique, strategy, solver, bool(proof), seed, proof_format)
    request = options.request_from(make_request, *chosen)
    input_options = InputOptions(file, job, redis, format, header, strict, input_encoding, labels)
    choices = Options(
        redis, None, None, detector, encoding, min_clique, strategy, solver, seed=seed, cores=cores
    )
    seconds = math.inf if timeout is None else timeout
    report = Report(quiet, as_json, not no_witness)
    answering = Answering(
        request, choices, seconds, proof, report, may_minimise(file, format), follow
    )
    raise typer.Exit(answering.run(input_options, context.obj))


def submit(
    job: options.RequiredJob,
    redis: options.RequiredRedis,
    strategy: Strategy = None,
    detector: options.Detector = "cover",
    encoding: options.Encoding = "auto",
    min_clique: options.MinClique = None,
    solver: Solver = "glucose3",
    seed: Seed = 0,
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
