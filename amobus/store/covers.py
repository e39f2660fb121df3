"""Getting the cover at a request's position, and its batches, from the stages that make them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from amobus.errors import DamagedJob, JobError
from amobus.scheduling.reminder import Reminder
from amobus.scheduling.scheduler import Ticket
from amobus.store.jobs import Job
from amobus.store.logs import Position, Reader, await_entries, entries_at, read_ahead
from amobus.store.requests import Snapshot, request_failed
from amobus.wire import codec
from amobus.wire.keys import EncodingOptions, Lane
from amobus.wire.messages import Batch, CliqueEvent, Cover
from amobus.wire.pieces import Pieces, live_pieces

_EVENTS_PER_PART = 16


@dataclass(frozen=True)
class Covers:
    """One cover for each shard of a snapshot."""

    job: Job
    lanes: dict[Lane, Cover]

    def parts(self) -> Iterator["Covers"]:
        """A few shards at a time, and at least one part."""
        lanes: dict[Lane, Cover] = {}
        events = 0
        for lane, cover in self.lanes.items():
            if events >= _EVENTS_PER_PART:
                yield Covers(self.job, lanes)
                lanes, events = {}, 0
            lanes[lane], events = cover, events + cover.events
        yield Covers(self.job, lanes)

    def events(self, lane: Lane, since: Position | None = None) -> Iterator[CliqueEvent]:
        cover = self.lanes[lane]
        reader = Reader(self.job, lane.events(cover.edition), since)
        return reader.read(CliqueEvent, Position(cover.events, cover.checksum))

    def pieces(self) -> list[Pieces]:
        covers = {Reader(self.job, lane.events(c.edition)): c for lane, c in self.lanes.items()}
        found = []
        for reader in read_ahead({reader: cover.events for reader, cover in covers.items()}):
            cover = covers[reader]
            events = reader.read(CliqueEvent, Position(cover.events, cover.checksum))
            pieces = live_pieces(list(events))
            held = sum(int(part.live.sum()) for part in pieces)
            if held != cover.pieces:
                raise DamagedJob(f"{reader.log} holds {held} of its cover's {cover.pieces} pieces")
            found += pieces
        return found

    def contents(
        self, options: EncodingOptions | None, while_waiting: Callable[[], None]
    ) -> tuple[list[Pieces], list[Batch] | None, float]:
        """The pieces, their batches if there are options, and the clusterers' seconds."""
        batches = self.batches(options, while_waiting) if options else None
        return self.pieces(), batches, sum(cover.seconds for cover in self.lanes.values())

    def batches(self, options: EncodingOptions, while_waiting: Callable[[], None]) -> list[Batch]:
        """One for each item of `pieces()`."""
        targets = [
            _Target(lane, lane.batches(cover.edition, options), cover.events)
            for lane, cover in self.lanes.items()
            if cover.events
        ]
        _Targets(self.job, "encoder", targets).wait(while_waiting)
        ends = {Reader(self.job, target.log): target.position for target in targets}
        return [
            batch
            for reader in read_ahead(ends)
            for batch in reader.read_unverified(Batch, ends[reader])
        ]


class CoverRequest:
    """Sets the clusterers to work at once, so that the caller can do its own meanwhile."""

    def __init__(self, snapshot: Snapshot) -> None:
        detector, self._job = snapshot.request.detector, snapshot.job
        ends = {Lane(shard, detector): at.entries for shard, at in snapshot.positions.items()}
        self._targets = [_Target(lane, lane.covers, entries) for lane, entries in ends.items()]
        self._pending = _Targets(self._job, "clusterer", self._targets)

    def wait(self, while_waiting: Callable[[], None]) -> Covers:
        self._pending.wait(while_waiting)
        found = entries_at(self._job, {target.log: target.position for target in self._targets})
        lanes = {}
        for target in self._targets:
            if target.log not in found:
                raise DamagedJob(f"entry {target.position} of {target.log} was lost")
            entry_id, payload = found[target.log]
            if entry_id != f"0-{target.position}":
                while_waiting()  # A client learns here that its request is gone, and asks again.
                name = self._job.name
                raise JobError(f"a request on job {name!r} expired before its cover was read")
            cover = lanes[target.lane] = codec.decode(payload, Cover, target.log)
            if cover.failure:
                raise JobError(cover.failure)
        return Covers(self._job, lanes)


@dataclass(frozen=True)
class _Target:
    """For a log of a lane to reach a position."""

    lane: Lane
    log: str
    position: int


class _Targets:
    """A stage learns of each target from a field of the job, and from a ticket. Those that are
    granted already cost it nothing, and all of them cost one round trip."""

    def __init__(self, job: Job, stage: str, targets: list[_Target]) -> None:
        self._job, self._open = job, targets
        self._reminder = Reminder(job.bus, stage, [])
        self._place(is_new=True)
        self._reminder.enqueue()

    def wait(self, while_waiting: Callable[[], None]) -> None:
        while self._open:
            target = self._open[-1]
            if await_entries(self._job, {target.log: f"0-{target.position - 1}"}):
                self._open.pop()
            else:
                while_waiting()
                self._place()  # A failover may have forgotten it.
                self._reminder.still_waiting()

    def _place(self, is_new: bool = False) -> None:
        words = [word for target in self._open for word in (target.log, target.position)]
        written, *crash = self._job.script("request/want", is_new=is_new, logs_and_positions=words)
        if crash:
            raise request_failed(self._job, crash[0])
        self._open = [w for w, at in zip(self._open, written, strict=True) if at < w.position]
        self._reminder.tickets = [Ticket(self._job.name, str(target.lane)) for target in self._open]
