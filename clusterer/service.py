"""Connects a Clustering to one lane of a job's streams."""

import logging
import secrets
import time
from dataclasses import dataclass, field

from amobus.errors import Superseded
from amobus.scheduling.scheduler import Ticket
from amobus.store import lanes
from amobus.store.jobs import Job
from amobus.store.leases import Lease
from amobus.store.logs import Position, Reader
from amobus.system.heap import trim_heap
from amobus.wire.keys import Lane, input_log
from amobus.wire.messages import Cover, Input
from amobus.work.service import IDLE_SECONDS, Service
from clusterer.clustering import Clustering
from clusterer.detectors import LANE_DETECTORS
from clusterer.detectors.interface import BudgetExceeded

log = logging.getLogger("amoflow.clusterer")

# Unasked, a lane is covered when its input has paused and has doubled since the last cover.
_PAUSE_SECONDS = 1.0
# The graphs that are kept of a job's resting shards, beside that of the one that grew last.
RESTING_MUTEXES_PER_JOB = 2**23


class _Outdated(Exception):
    """The server has forgotten something that this worker remembers."""


@dataclass
class _State:
    lease: Lease
    clustering: Clustering
    reader: Reader
    edition: str = ""
    events: Position = field(default_factory=Position)
    seconds: float = 0.0
    failure: str = ""
    mutexes: int = 0
    covered_mutexes: int = 0
    last_input: float = field(default_factory=time.monotonic)
    last_run: float = field(default_factory=time.monotonic)
    has_returned: bool = False  # It got more input soon after its graph was let go.
    is_surplus: bool = False  # It is to be covered, so that its graph can go.

    def worth_covering_unasked(self) -> bool:
        paused = time.monotonic() - self.last_input >= _PAUSE_SECONDS
        return paused and self.mutexes > (1 if self.is_surplus else 2) * self.covered_mutexes


class ClustererService(Service):
    stage = "clusterer"

    def __init__(self, slots: int = 1, idle_seconds: float = IDLE_SECONDS) -> None:
        super().__init__(slots, idle_seconds)
        self._states: dict[Ticket, _State] = {}
        self._let_go_at: dict[Ticket, float] = {}

    def run(self, lease: Lease) -> None:
        lane = Lane.parse(lease.task)
        if lane.detector not in LANE_DETECTORS:
            raise Superseded(f"its ticket names no detector, but {lane.detector!r}")
        # Taken out while in use, so that any error drops it.
        state = self._states.pop(lease.ticket, None)
        if state is not None and state.lease == lease:
            try:
                return self._catch_up(state, lane)
            except _Outdated:
                pass  # A replay starts from what the server does hold.
        if lanes.is_settled(lease, lane):
            return None  # A stray ticket must not bring a graph back.
        reader = Reader(lease.job, input_log(lane.shard))
        state = _State(lease, Clustering(lane.detector), reader)
        state.has_returned = self._let_go_at.pop(lease.ticket, None) is not None
        return self._catch_up(state, lane)

    def remembers(self, ticket: Ticket) -> bool:
        return ticket in self._states

    def tidy(self) -> list[Ticket]:
        for ticket, moment in list(self._let_go_at.items()):
            if time.monotonic() - moment > self.idle_seconds:
                self._let_go_at.pop(ticket, None)
        due = []
        for ticket, state in list(self._states.items()):
            if time.monotonic() - state.last_run > self.idle_seconds:
                self._states.pop(ticket, None)
            elif state.worth_covering_unasked():
                due.append(ticket)
        return due

    def cached_jobs(self) -> set[Job]:
        return {state.lease.job for state in list(self._states.values())}

    def forget(self, job: Job) -> None:
        for ticket, state in list(self._states.items()):
            if state.lease.job == job:
                self._states.pop(ticket, None)

    def _catch_up(self, state: _State, lane: Lane) -> None:
        while True:
            progress = lanes.clusterer_progress(state.lease, lane, state.reader.position.entries)
            before = state.reader.position
            for stop in progress.stops:
                needed = stop.entries <= progress.wanted or stop != progress.head
                if needed and stop.entries > progress.covered:
                    self._consume(state, stop)
                    self._publish_cover(state, lane)
            self._consume(state, progress.head)
            if state.worth_covering_unasked():
                if progress.head.entries > progress.covered:
                    self._publish_cover(state, lane)
                state.covered_mutexes = state.mutexes
            if state.reader.position == before:
                break
        if progress.is_complete and state.covered_mutexes == state.mutexes > 0:
            del state.clustering
            trim_heap()
            return
        state.last_run = time.monotonic()
        self._states[state.lease.ticket] = state
        self._let_go(state.lease.job)

    def _let_go(self, job: Job) -> None:
        """Of the job's settled graphs, but for the latest. A lane that has once been read again
        is kept, or one that keeps growing would cost its whole size in every round."""
        resting = [s for s in list(self._states.values()) if s.lease.job == job]
        resting.sort(key=lambda state: state.last_input, reverse=True)
        held = 0
        for state in resting[1:]:
            held += state.mutexes
            state.is_surplus = held > RESTING_MUTEXES_PER_JOB and not state.has_returned
            if state.is_surplus and state.mutexes == state.covered_mutexes:
                self._states.pop(state.lease.ticket, None)
                self._let_go_at[state.lease.ticket] = time.monotonic()

    def _consume(self, state: _State, until: Position) -> None:
        for batch in state.reader.read(Input, until):
            started = time.monotonic()
            try:
                if not state.failure:
                    state.clustering.add(batch)
            except BudgetExceeded as error:
                state.failure = str(error)
            state.mutexes += batch.mutex_count
            self.meter.count("mutexes", batch.mutex_count)
            state.last_input = time.monotonic()
            state.seconds += state.last_input - started

    def _publish_cover(self, state: _State, lane: Lane) -> None:
        cover = Cover(failure=state.failure) if state.failure else self._publish_events(state, lane)
        if not lanes.commit_cover(state.lease, lane, state.reader.position, cover):
            raise _Outdated
        state.covered_mutexes = state.mutexes
        log.info(
            "lane %s is covered up to entry %d: %d mutexes in %d pieces",
            *(lane, state.reader.position.entries, state.mutexes, cover.pieces),
            extra={"stage": self.stage, "job": state.lease.job.name},
        )

    def _publish_events(self, state: _State, lane: Lane) -> Cover:
        started = time.monotonic()
        revision = state.clustering.settle()
        state.seconds += time.monotonic() - started
        if revision.restart:
            state.edition, state.events = secrets.token_hex(6), Position()
        for event in revision.events:
            after = state.lease.write(lane.events(state.edition), state.events, event, create=True)
            if after is None:
                raise _Outdated
            state.events = after
            self.meter.count("cliques", int((event.cliques.sizes > 2).sum()))
        events, pieces = state.events, state.clustering.live_pieces
        return Cover(state.edition, events.entries, events.checksum, pieces, state.seconds)
