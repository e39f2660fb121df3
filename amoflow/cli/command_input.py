"""What a one-shot command works on: a file sent to a temporary job, or a job that exists."""

from __future__ import annotations

import contextlib
import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import typer

from amobus.system.heap import share_one_heap
from amobus.system.threads import Ahead
from amobus.wire.messages import Input, Request
from amoflow.clients.cover_result import CoverResult, Remainder
from amoflow.offline import examine_offline
from producers import formats
from producers.formats.reading import Item, Query, Reading, batches_only
from producers.source import Source

if TYPE_CHECKING:
    from amobus.store.jobs import Job
    from amobus.store.publisher import Publisher

# So few are covered in less time than a private pipeline takes to import and start.
MOST_LITERALS_WITHOUT_SERVER = 2**20
_BATCHES_AHEAD = 32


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
    cores: int | None = None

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
    published: Remainder = field(default_factory=lambda: Remainder(keeps_clauses=False))
    read_seconds: float = 0.0

    def connect(self, request: Request, announces: bool = True) -> None:
        """Opens the named job, or makes one for the file, which it `announces` to a clusterer."""
        from amobus.store.jobs import Job
        from amobus.store.publisher import Publisher
        from amoflow.hosting.embedded import connected, scratch_job
        from solver_worker.strategies import wanted_detector

        if self.options.job is not None:
            bus = self.cleanup.enter_context(connected(self.options.redis))
            self.job = Job.open(bus, self.options.job)
        else:
            self.job = self.cleanup.enter_context(
                scratch_job(self.options.redis, most_cores=self.options.cores)
            )
            detector = wanted_detector(request) if announces else ""
            self.publisher = Publisher(self.job, detector=detector)

    def read_ahead(self) -> None:
        """From now on a file is read on another core. A pipe is not, since it may block."""
        share_one_heap()
        if self.source and self.source.size and self.options.cores != 1:
            ahead = Ahead(self.items, _BATCHES_AHEAD, "reader")
            self.cleanup.callback(ahead.close)
            self.items = iter(ahead)

    def publish_to_next_query(self, show: Callable[[str], None]) -> Query | None:
        """None at the end of the input."""
        started = time.monotonic()
        try:
            for item in self.items:
                if isinstance(item, Query):
                    return item
                self._publish(item, show)
            return None
        finally:
            self.read_seconds += time.monotonic() - started

    def publish_all(self, show: Callable[[str], None]) -> None:
        self.items = batches_only(self.items, self.reading)
        self.publish_to_next_query(show)
        if self.publisher:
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
        """Reads all the input first."""
        if not self.options.redis and (batches := self._read_if_small()) is not None:
            show("finding cliques")
            return examine_offline(batches, request, encode)
        self.read_ahead()
        from amoflow.clients.cover_request import examine

        self.connect(request)
        self.published.keeps_clauses = with_clauses
        self.publish_all(show)
        show("finding cliques")
        published = self.published if self.publisher else None
        return examine(self.job, request, self.publisher, encode, published, in_parts)

    def _read_if_small(self) -> list[Input] | None:
        started, batches, literals = time.monotonic(), [], 0
        rest = batches_only(self.items, self.reading)
        while literals <= MOST_LITERALS_WITHOUT_SERVER and (batch := next(rest, None)):
            batches.append(batch)
            literals += sum(map(len, batch.literals)) + len(batch.clauses)
        self.items = itertools.chain(batches, rest)
        self.read_seconds += time.monotonic() - started
        return batches if literals <= MOST_LITERALS_WITHOUT_SERVER else None

    def _publish(self, batch: Input, show: Callable[[str], None]) -> None:
        assert self.publisher
        self.publisher.publish(batch)
        self.published.add(batch)
        source = self.source
        share = f" ({100 * source.bytes_read // source.size}%)" if source and source.size else ""
        show(f"reading{share}: {self.published.tally.mutexes:,} mutexes")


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
