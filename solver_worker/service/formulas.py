"""A worker's one copy of each job's input, for all the job's races."""

import contextlib
import threading
import time
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterator

from amobus.errors import DamagedJob
from amobus.store.jobs import Job
from amobus.store.logs import Position
from amobus.store.requests import Snapshot
from amobus.wire.messages import Input
from solver_worker.portfolio.formula import Formula, Leftovers
from solver_worker.processes.shared_memory import Arena

_MOST_KEPT = 32
_LOOK_SECONDS = 0.05


class HeldJob:
    def __init__(self) -> None:
        self.leftovers, self._arena, self._reading = Leftovers(), Arena(), threading.Lock()
        self._batches: dict[int, list[Input]] = defaultdict(list)
        self._positions: dict[int, list[Position]] = defaultdict(lambda: [Position()])

    def formula(self, snapshot: Snapshot, check: Callable[[], None]) -> Formula:
        while not self._reading.acquire(timeout=_LOOK_SECONDS):
            check()
        try:
            held = {shard: positions[-1] for shard, positions in self._positions.items()}
            for shard, position, batch in snapshot.entries(since=held):
                self._batches[shard].append(self._arena.share(batch))
                self._positions[shard].append(position)
                check()
            if not self.has_grown(snapshot, snapshot):
                raise DamagedJob("entries of the input were lost or changed")
            ends = snapshot.positions.items()
            batches = [
                batch for shard, end in ends for batch in self._batches[shard][: end.entries]
            ]
            return Formula(batches, self.leftovers)
        except DamagedJob:
            self._batches.clear()
            self._positions.clear()
            raise
        finally:
            self._reading.release()

    def has_grown(self, earlier: Snapshot, now: Snapshot) -> bool:
        """Of input that has been read. After a failover, as many entries may be other entries."""
        return all(
            at in self._positions[shard][at.entries : at.entries + 1]
            and at.entries <= now.positions.get(shard, Position()).entries
            for shard, at in earlier.positions.items()
        )


class HeldJobs:
    """A job stays while a race uses it, and for a while if its client will ask again."""

    def __init__(self) -> None:
        self._in_use = weakref.WeakValueDictionary[Job, HeldJob]()
        self._kept: dict[Job, tuple[HeldJob, float]] = {}  # Least recently used first.
        self._lock = threading.Lock()

    @contextlib.contextmanager
    def using(self, snapshot: Snapshot) -> Iterator[HeldJob]:
        with self._lock:
            held = self._in_use.setdefault(job := snapshot.job, HeldJob())
        try:
            yield held
        finally:
            if snapshot.request.keep_warm:
                with self._lock:
                    self._kept.pop(job, None)
                    self._kept[job] = held, time.monotonic()
                    oldest = [*self._kept][:-_MOST_KEPT]
                self.drop(lambda kept, _: kept in oldest)

    def kept(self) -> set[Job]:
        with self._lock:
            return set(self._kept)

    def drop(self, is_unwanted: Callable[[Job, float], bool]) -> None:
        """The test is given each job, and the seconds since it was used."""
        with self._lock:
            for job, (held, used) in list(self._kept.items()):
                if is_unwanted(job, time.monotonic() - used):
                    del self._kept[job]
                    held.leftovers.close()
