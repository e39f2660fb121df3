"""`amoflow produce`"""

import sys
from collections.abc import Iterator
from typing import Annotated

import typer

from amobus.wire import keys
from amobus.wire.messages import Input
from amobus.wire.totals import Tally
from amoflow.cli import options, terminal
from amoflow.output.summary import counts_by_kind
from producers import formats
from producers.formats.clauses.comments import Comments
from producers.formats.reading import Goal, Reading, batches_only
from producers.source import Source


def produce(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The input, or - for standard input.")
    ],
    job: options.RequiredJob,
    redis: options.RequiredRedis,
    follow: Annotated[
        bool, typer.Option("--follow", help="Publish lines as they are written, and wait for more.")
    ] = False,
    shard: Annotated[
        str | None,
        typer.Option(
            metavar="KEY", help="Cluster this input with other input of the same key only."
        ),
    ] = None,
    expire: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            callback=options.seconds_within(1, 10**9),
            help="Delete the job this long after its last use: a second or more.",
        ),
    ] = None,
    format: options.Format = None,
    header: options.HeaderRow = None,
    input_encoding: options.InputEncoding = None,
    strict: options.Strict = False,
    quiet: options.Quiet = False,
) -> None:
    """Append a file to a job, creating the job if need be."""
    from amobus.scheduling.reminder import warn_of_absent_workers
    from amobus.server.connection import Bus
    from amobus.store.holding import holding
    from producers.service import Destination, produce_live, produce_whole

    terminal.show_warnings()
    keys.job_prefix(job)  # A bad name is refused before a long file is read.
    tally, comments = Tally(), Comments(keeps_lines=False)
    bus = Bus.connect(redis)
    with (
        holding(bus, job) as hold,  # First, since even opening a pipe may take long.
        Source(file, follow, input_encoding) as source,
        terminal.progress(quiet) as show,
    ):
        reading = Reading(source.name, bool(strict), header, follow, shared=True)
        reading.relaxed, reading.format = strict is False, format or ""

        def batches() -> Iterator[Input]:
            items = formats.read(comments.noting(source.blocks()), reading)
            for batch in batches_only(items, reading):
                tally.add(batch)
                show(f"{tally.mutexes:,} mutexes")
                yield batch

        warn_of_absent_workers(bus, ["clusterer"], job)
        destination = Destination(hold, keys.shard_number(shard), expire)
        if follow:
            produce_live(destination, batches(), source.name)
        else:
            produce_whole(destination, batches(), source.name)
    if comments.asks_for_count and reading.format not in ("graph", "edges"):
        reading.note(
            None, "a job holds no comments: to keep those for a model counter, encode the file"
        )
    if reading.goal and reading.goal != Goal():
        reading.note(None, f"a job has only costs, and this file's objective is {reading.goal}")
    if not quiet:
        print(f"added {counts_by_kind(tally)} to job {job!r}", file=sys.stderr)
