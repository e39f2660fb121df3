"""`amoflow cliques`"""

import contextlib
import dataclasses
import json
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Annotated

import numpy as np
import typer

from amobus.formula.text import lines
from amobus.wire.keys import FOR_SOLVING, WITH_GROUPS
from amobus.wire.pieces import all_cliques
from amoflow.cli import options, terminal
from amoflow.output import summary
from amoflow.output.files import unless_standard_output, whole_file
from amoflow.output.showing import as_word, printable
from amoflow.requests.encoding_options import make_cover_request


def cliques(
    file: options.File = None,
    job: options.JobName = None,
    redis: options.Redis = None,
    detector: options.Detector = "cover",
    groups: Annotated[
        bool, typer.Option("--groups", help="Also find groups that exclude each other: 1 2 | 3 4.")
    ] = False,
    bands: Annotated[
        bool, typer.Option("--bands", help="As --groups, and bands too: 1 2 3 4 5 ~ 6 7 8 9 10.")
    ] = False,
    plot: Annotated[
        str | None, typer.Option(metavar="OUT.png", help="Draw the sizes and the mutex matrix.")
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Print a job's cliques as they come (+) and go (-).")
    ] = False,
    encoding: Annotated[str | None, typer.Option(hidden=True)] = None,
    min_clique: Annotated[int | None, typer.Option(hidden=True)] = None,
    format: options.Format = None,
    header: options.HeaderRow = None,
    input_encoding: options.InputEncoding = None,
    labels: options.Labels = False,
    strict: options.Strict = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Print the cliques, largest first. Leftover mutexes come last, as pairs."""
    from amoflow.cli.command_input import InputOptions, open_input
    from amoflow.output.pieces import bands_of, multipartite_pieces
    from amoflow.output.plot import plot_cover, require_matplotlib

    input_options = InputOptions(file, job, redis, format, header, strict, input_encoding, labels)
    # The encoding options are taken so that one set serves every command, and change nothing.
    request = options.request_from(make_cover_request, detector, encoding or "auto", min_clique)
    lane = FOR_SOLVING if bands else WITH_GROUPS if groups else detector
    request, groups = dataclasses.replace(request, detector=lane), groups or bands
    if groups and (follow or detector != "cover"):
        option = "--bands" if bands else "--groups"
        raise typer.BadParameter(f"{option} goes with neither --follow nor another --detector.")
    if follow and (job is None or plot):
        raise typer.BadParameter("--follow needs --job NAME, and draws no plot.")
    options.keep_apart(file, {"the cliques": "-", "--plot": unless_standard_output(plot)})
    if plot:
        require_matplotlib()
    terminal.show_warnings()
    if follow:
        from amoflow.clients.cover_request import follow_cover

        with open_input(input_options) as given:
            given.connect(request.detector)
            for added, retired in follow_cover(given.job, request):
                terminal.emit_lines(_event_lines(added, retired, as_json))
        return

    started = time.monotonic()
    with whole_file(plot) if plot else contextlib.nullcontext() as picture:
        with (
            terminal.progress(quiet) as show,
            open_input(input_options, preprocesses=True) as given,
        ):
            cover = given.examine(request, show, encode=False, with_clauses=False)
        plain = all_cliques(cover.pieces)
        plain = plain.take(np.argsort(-plain.sizes, kind="stable"))
        grouped, banded = multipartite_pieces(cover.pieces), bands_of(cover.pieces)
        if picture:
            plot_cover(plain, grouped, banded, printable(given.reading.name), picture)

    statistics, names = cover.statistics, given.reading.labels
    seconds = summary.stage_seconds(
        statistics, given.read_seconds, total=time.monotonic() - started
    )
    if as_json:
        listed = _labelled(plain, names) if names else plain
        found: dict[str, object] = {"cliques": list(listed)}
        if groups:
            found["groups"] = [list(_labelled(p, names)) if names else p for p in grouped.nested()]
        if bands:
            found["bands"] = [band._asdict() for band in banded]
        terminal.emit_json({**found, "statistics": summary.as_json(statistics, seconds)})
        return
    sides = ((" ".join(map(str, side)) for side in band[:2]) for band in banded)
    terminal.emit_lines(map(" ~ ".join, sides))
    terminal.emit_lines(_piece_line(piece, names) for piece in grouped.nested())
    if names:
        terminal.emit_lines(" ".join(map(as_word, row)) for row in _labelled(plain, names))
    else:
        terminal.emit(lines(plain, suffix=b"\n"))
    if not quiet:
        print(*summary.as_lines(statistics, seconds, encoded=False), sep="\n", file=sys.stderr)


def _piece_line(piece: list[list[int]], labels: list[str] | None) -> str:
    if not labels:
        return " | ".join(" ".join(map(str, group)) for group in piece)
    words = ([as_word(label) for label in group] for group in _labelled(piece, labels))
    return " | ".join(" ".join('"|"' if w == "|" else w for w in group) for group in words)


def _labelled(cover: Iterable[list[int]], labels: list[str]) -> Iterator[list[str]]:
    return ([labels[variable - 1] for variable in clique] for clique in cover)


def _event_lines(
    added: list[tuple[int, ...]], retired: list[tuple[int, ...]], as_json: bool
) -> Iterator[str]:
    # Added first, so that a reader's cover never lacks a mutex.
    for event, sign, changed in (("add", "+", added), ("retire", "-", retired)):
        for clique in changed:
            if as_json:
                yield json.dumps({"event": event, "clique": clique})
            else:
                yield " ".join([sign, *map(str, clique)])
