"""`amoflow encode`"""

import contextlib
import dataclasses
import logging
import sys
import time
from typing import Annotated

import typer

from amobus.errors import DamagedJob, IncompleteJob, JobFailed, RequestFailed
from amobus.wire.keys import FOR_SOLVING, WITH_GROUPS
from amoflow.cli import options, terminal
from amoflow.output import summary
from amoflow.output.files import overlap, proof_file, whole_file
from amoflow.requests.encoding_options import AIMS, make_cover_request

log = logging.getLogger("amoflow.encode")

_NOT_KEPT = {
    "opb": "linear constraints",
    "icnf": "queries",
    "graph": "weights and comments",
    "edges": "rows and columns",
}


def encode(
    file: options.File = None,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="OUT", help="Where to write; - is stdout.")
    ] = "-",
    to: Annotated[str, options.choice("--to", ("dimacs", "knf"), "The output's format")] = "dimacs",
    job: options.JobName = None,
    redis: options.Redis = None,
    detector: options.Detector = "cover",
    encoding: options.Encoding = "auto",
    min_clique: options.MinClique = None,
    optimize: Annotated[str, options.choice("--optimize", AIMS, "What auto aims for")] = "solving",
    proof: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write a DRAT derivation of the output from the input."),
    ] = None,
    format: options.Format = None,
    header: options.HeaderRow = None,
    input_encoding: options.InputEncoding = None,
    labels: options.Labels = False,
    strict: options.Strict = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Write the formula with its cliques re-encoded. Input variables keep their numbers."""
    from amobus.formula.numbering import Variables
    from amoflow.cli.command_input import InputOptions, open_input
    from amoflow.output import formulas
    from amoflow.output.model_counting import comment_lines
    from producers.formats.reading import Goal

    if [output, proof, as_json and "-"].count("-") > 1 or proof == output:
        raise typer.BadParameter("the formula, --proof and --json each need a place of their own.")
    # The input is read to its end before the output replaces it.
    outputs = {"--output": output, "--proof": proof, "--json": "-" if as_json else None}
    options.keep_apart(file, outputs, may_rewrite="--output")
    if to == "knf" and (proof or encoding != "auto"):
        raise typer.BadParameter("--to knf writes cliques as they are: no --encoding, no --proof.")
    input_options = InputOptions(file, job, redis, format, header, strict, input_encoding, labels)
    request = options.request_from(make_cover_request, detector, encoding, min_clique, optimize)
    if to == "knf" and request.detector == FOR_SOLVING:  # KNF has a line for a clique alone.
        request = dataclasses.replace(request, detector=WITH_GROUPS)
    terminal.show_warnings()
    started, missing = time.monotonic(), list[str]()
    with terminal.ending_on_closed_pipe(), contextlib.ExitStack() as files:
        # Opened first, so that a wrong path is found before the work is done.
        formula_file = files.enter_context(whole_file(output))
        derivation = files.enter_context(proof_file(proof)) if proof else None
        with (
            terminal.progress(quiet) as show,
            open_input(input_options, preprocesses=True) as given,
        ):
            if given.reading.format in _NOT_KEPT and overlap(file, {"--output": output}):
                lost = _NOT_KEPT[given.reading.format]
                raise typer.BadParameter(f"--output is the input, whose {lost} would be lost.")
            try:
                cover = given.examine(
                    request, show, encode=to == "dimacs", with_clauses=True, in_parts=not proof
                )
            except (DamagedJob, IncompleteJob, JobFailed, RequestFailed) as error:
                if job is None:
                    raise
                from amoflow.clients.cover_request import export

                cover, missing = export(given.job, request, encode=to == "dimacs")
                if not missing:
                    log.warning("%s; its input is whole, and is written as it is", error)
            cover = cover.with_conjunctions_named(request) if to == "dimacs" else cover
        statistics, writing_started = cover.statistics, time.monotonic()
        is_plain = given.reading.format in ("", "dimacs") and not (
            statistics.groups or cover.bounds or cover.objective
        )
        if proof and not is_plain:
            raise given.reading.error(None, "--proof needs plain DIMACS CNF")
        encoded = formulas.encoded_in_knf(cover) if to == "knf" else cover.encoded_bounds
        # If they do not fit, that shows before a line is written.
        Variables.following(statistics.variables).fresh(cover.auxiliaries + encoded.auxiliaries)
        comments = comment_lines(given.reading, cover, encoding, encoded.auxiliaries)
        comments += [b"c incomplete: some of the job's input is missing\n"] * bool(missing)
        if (goal := given.reading.goal) and goal != Goal():
            comments.append(f"c objective = {goal}\n".encode())
        if objective := given.reading.objective or formulas.written_objective(cover):
            if to == "knf":
                raise given.reading.error(None, "KNF has no soft clauses: leave out --to knf")
            count, text = formulas.clause_count(cover), formulas.wcnf(cover, objective, comments)
        elif to == "knf":
            count, text = formulas.knf(cover, encoded, min_clique or 3, comments)
        else:
            count, text = formulas.clause_count(cover), formulas.dimacs(cover, comments)
        statistics = dataclasses.replace(statistics, clauses_after=count)
        formula_file.writelines(formulas.label_comments(given.reading.labels))
        formula_file.writelines(text)
        formula_file.flush()
        if derivation:
            derivation.writelines(formulas.proof(cover))

    now = time.monotonic()
    seconds = summary.stage_seconds(
        statistics, given.read_seconds, write=now - writing_started, total=now - started
    )
    if as_json:
        terminal.emit_json({"statistics": summary.as_json(statistics, seconds)})
    elif not quiet:
        print(*summary.as_lines(statistics, seconds, encoded=True), sep="\n", file=sys.stderr)
    if missing:
        raise IncompleteJob(f"job {job!r} was written, but input is missing: {'; '.join(missing)}")
