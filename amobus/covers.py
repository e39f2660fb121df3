"""Getting the cover at a request's position, and its batches, from the stages that make them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from amobus import codec
from amobus.errors import DamagedJob, JobError
from amobus.jobs import Job
from amobus.keys import Lane, Recipe
from amobus.logs import Position, Reader, await_entries
from amobus.messages import Batch, CliqueEvent, Cover
from amobus.pieces import Pieces, live_pieces
from amobus.requests import Snapshot
from amobus.scheduler import Reminder, Ticket


@dataclass(frozen=True)
class Covers:
    """One cover for each shard of a snapshot."""

    job: Job
    lanes: dict[Lane, Cover]

    @property
    def seconds(self) -> float:
        return sum(cover.seconds for cover in self.lanes.values())

    def events(self, lane: Lane, since: Position | None = None) -> Iterator[CliqueEvent]:
        cover = self.lanes[lane]
        reader = Reader(self.job, lane.events(cover.edition), since)
        return reader.read(CliqueEvent, Position(cover.events, cover.checksum))

    def pieces(self) -> list[Pieces]:
        found = []
        for lane, cover in self.lanes.items():
            pieces = live_pieces(list(self.events(lane)))
            held = sum(int(part.live.sum()) for part in pieces)
            if held != cover.pieces:
                raise DamagedJob(f"{lane.covers} counts {cover.pieces} pieces, and {held} came")
            found += pieces
        return found

    def batches(self, recipe: Recipe, while_waiting: Callable[[], None]) -> list[Batch]:
        """One for each item of `pieces()`."""
        wishes = []
        for lane, cover in self.lanes.items():
            log = lane.batches(cover.edition, recipe)
            if cover.events:
                wishes.append(
                    _Wish(self.job, "encoder", lane, log, cover.events, f"entries:{log}", 0)
                )
        for wish in wishes:
            wish.wait(while_waiting)
        return [
            batch
            for wish in wishes
            for batch in Reader(self.job, wish.log).read_unverified(Batch, wish.position)
        ]


class CoverRequest:
    """Sets the clusterers to work at once, so that the caller can do its own meanwhile."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._job = snapshot.job
        self._wishes = {}
        for shard, position in snapshot.positions.items():
            lane, entries = Lane(shard, snapshot.request.detector), position.entries
            self._wishes[lane] = _Wish(
                self._job, "clusterer", lane, lane.covers, entries, f"wanted:{lane}", entries
            )

    def wait(self, while_waiting: Callable[[], None]) -> Covers:
        lanes = {}
        for lane, wish in self._wishes.items():
            lanes[lane] = codec.decode(wish.wait(while_waiting), Cover, lane.covers)
            if lanes[lane].failure:
                raise JobError(lanes[lane].failure)
        return Covers(self._job, lanes)


class _Wish:
    """For one entry of a log. A stage learns of it from a field of the job, and from a ticket."""

    def __init__(
        self, job: Job, stage: str, lane: Lane, log: str, position: int, field: str, value: int
    ) -> None:
        self.log, self.position = log, position
        self._job, self._field, self._value = job, field, value
        self._reminder = Reminder(job.bus, stage, Ticket(job.name, str(lane)))
        job.script("want", field, value)
        self._reminder.ring()

    def wait(self, while_waiting: Callable[[], None]) -> bytes:
        job, written = self._job, False
        while not (entries := await_entries(job, {self.log: f"0-{self.position - 1}"})):
            while_waiting()
            if written:
                raise DamagedJob(f"entry {self.position} of {self.log} was lost")
            written = int(job.fields().get(f"entries:{self.log}", 0)) >= self.position
            job.script("want", self._field, self._value)  # A failover may have forgotten it.
            self._reminder.still_waiting()
        entry_id, payload = entries[0]
        if entry_id != f"0-{self.position}":
            raise JobError(f"a request on job {job.name!r} expired before its cover was read")
        return payload
