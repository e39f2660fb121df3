"""What a one-shot command works on: a file, or a service's job."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import typer

from amobus.system import resources
from amobus.wire.messages import Input, Request
from amoflow.requests.cover_result import CoverResult, Remainder
from producers import formats
from producers.formats.reading import Item, Reading, batches_only
from producers.source import Source
from solver_worker.building.assembly import find_cover

if TYPE_CHECKING:
    from amobus.store.jobs import Job
    from amobus.store.publisher import Publisher

# Of the machine's memory. An endless input then ends in a clear error, and not in a kill.
_MEMORY_PART = 0.25


@dataclass(frozen=True)
class InputOptions:
    file: str | None
    job: str | None
    redis: str | None
    format: str | None
    header_row: bool | None
    strict: bool | None  # False is relaxed.
    encoding: str | None
    as_labels: bool

    def __post_init__(self) -> None:
        if (self.file is None) == (self.job is None):
            raise typer.BadParameter("give either FILE or --job NAME.")
        if self.job is not None and not self.redis:
            raise typer.BadParameter("--job needs --redis URL, or AMOFLOW_REDIS_URL.")


@dataclass(eq=False, repr=False)
class CommandInput:
    options: InputOptions
    cleanup: contextlib.ExitStack
    reading: Reading
    source: Source | None = None
    items: Iterator[Item] = field(default_factory=lambda: iter(()))
    job: Job = field(init=False)  # Once it is connected.
    publisher: Publisher | None = None
    read: Remainder = field(default_factory=lambda: Remainder(keeps_clauses=False))
    read_seconds: float = 0.0

    def batches(self, show: Callable[[str], None]) -> Iterator[Input]:
        started, source, size = time.monotonic(), self.source, 0
        most = resources.memory_bytes() * _MEMORY_PART
        for batch in map(self.read.add, batches_only(self.items, self.reading)):
            share = f" ({source.bytes_read / source.size:.0%})" if source and source.size else ""
            show(f"reading{share}: {self.read.tally.mutexes:,} mutexes")
            self.read_seconds += time.monotonic() - started
            size += 4 * (sum(map(len, batch.literals)) + len(batch.clauses))
            if size > most and not self.options.redis:
                raise self.reading.error(None, f"it takes over {most / 2**20:,.0f} MiB of memory")
            yield batch
            started = time.monotonic()
        show("finding cliques")

    def connect(self, detector: str, show: Callable[[str], None] = lambda text: None) -> None:
        """Opens the named job, or sends the file to a temporary one, announced to the detector."""
        from amobus.server.connection import Bus
        from amobus.store.holding import temporary_job
        from amobus.store.jobs import Job
        from amobus.store.publisher import Publisher

        bus = self.cleanup.enter_context(contextlib.closing(Bus.connect(self.options.redis or "")))
        if self.options.job is not None:
            self.job = Job.open(bus, self.options.job)
            return
        self.job = self.cleanup.enter_context(temporary_job(bus))
        self.publisher = Publisher(self.job, detector=detector)
        for batch in self.batches(show):
            self.publisher.publish(batch)
        self.job.mark_complete()

    def examine(
        self,
        request: Request,
        show: Callable[[str], None],
        *,
        encode: bool,
        with_clauses: bool,
        in_parts: bool = False,
    ) -> CoverResult:
        self.read.keeps_clauses = with_clauses
        if not self.options.redis:
            return self.read.cover([find_cover(self.batches(show), request, encode)])
        from amoflow.clients.cover_request import examine

        self.connect(request.detector, show)
        published = self.read if self.publisher else None
        return examine(self.job, request, self.publisher, encode, published, in_parts)


@contextlib.contextmanager
def open_input(options: InputOptions, preprocesses: bool = False) -> Iterator[CommandInput]:
    with contextlib.ExitStack() as cleanup:
        if options.file is None:
            yield CommandInput(options, cleanup, Reading(f"job {options.job}"))
            return
        source = cleanup.enter_context(Source(options.file, encoding=options.encoding))
        reading = Reading(
            source.name,
            bool(options.strict),
            options.header_row,
            as_labels=options.as_labels,
            preprocesses=preprocesses,
            relaxed=options.strict is False,
            format=options.format or "",
        )
        items = formats.read(source.blocks(), reading)
        yield CommandInput(options, cleanup, reading, source, items)
