"""What a one-shot command works on: a file sent to a temporary job, or a job that exists."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import typer

from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.wire.messages import Input, Request
from amoflow.clients.examining import Findings, Remainder, examine
from amoflow.hosting.embedded import connected, scratch_job
from producers import formats
from producers.formats.reading import Item, Query, Reading, batches_only
from producers.source import Source


@dataclass(frozen=True)
class Origin:
    file: str | None
    job: str | None
    redis: str | None
    format: str | None
    header_row: bool | None
    strict: bool
    encoding: str | None
    as_labels: bool

    def __post_init__(self) -> None:
        if (self.file is None) == (self.job is None):
            raise typer.BadParameter("give either FILE or --job NAME.")
        if self.job is not None and not self.redis:
            raise typer.BadParameter("--job needs --redis URL, or AMOFLOW_REDIS_URL.")


@dataclass
class Subject:
    job: Job
    reading: Reading
    source: Source | None = None
    publisher: Publisher | None = None
    items: Iterator[Item] = field(default_factory=lambda: iter(()))
    published: Remainder = field(default_factory=lambda: Remainder(keeps_clauses=False))
    read_seconds: float = 0.0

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

    def examine(
        self, request: Request, show: Callable[[str], None], *, encode: bool, with_clauses: bool
    ) -> Findings:
        """Publishes all the input first."""
        self.published.keeps_clauses = with_clauses
        self.publish_all(show)
        show("finding cliques")
        published = self.published if self.publisher else None
        return examine(self.job, request, self.publisher, encode, published)

    def _publish(self, batch: Input, show: Callable[[str], None]) -> None:
        assert self.publisher
        self.publisher.publish(batch)
        self.published.add(batch)
        source = self.source
        share = f" ({100 * source.bytes_read // source.size}%)" if source and source.size else ""
        show(f"reading{share}: {self.published.tally.mutexes:,} mutexes")


@contextlib.contextmanager
def open_subject(origin: Origin, request: Request, preprocesses: bool = False) -> Iterator[Subject]:
    if origin.job is not None:
        with connected(origin.redis) as bus:
            yield Subject(Job.open(bus, origin.job), Reading(f"job {origin.job}"))
        return
    assert origin.file is not None
    with Source(origin.file, encoding=origin.encoding) as source:
        reading = Reading(
            source.name,
            origin.strict,
            origin.header_row,
            as_labels=origin.as_labels,
            preprocesses=preprocesses,
            format=origin.format or "",
        )
        items = formats.read(source.blocks(), reading)
        with scratch_job(origin.redis) as job:
            publisher = Publisher(job, detector=request.lane_detector)
            yield Subject(job, reading, source, publisher, items)
