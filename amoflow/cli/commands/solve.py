"""`amoflow solve`: the options. answering.py does the work, and is imported only to do it."""

import math
from typing import Annotated

import typer

from amobus.wire.messages import DRAT, PROOF_FORMATS
from amoflow.cli import options
from amoflow.cli.arguments import IDLE_FLAGS, may_minimise
from amoflow.output.files import unless_standard_output


def solve(
    context: typer.Context,
    file: options.File = None,
    job: options.JobName = None,
    redis: options.Redis = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Answer again whenever a job's new input changes that.")
    ] = False,
    strategy: options.Strategy = None,
    detector: options.Detector = "cover",
    encoding: options.Encoding = "auto",
    min_clique: options.MinClique = None,
    solver: options.Solver = "glucose3",
    seed: options.Seed = 0,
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
