"""A worker's one copy of a job's input and of its analysis, for all the job's strategies."""

import contextlib
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from typing import Generic, TypeVar

from amobus.errors import DamagedJob
from amobus.store.logs import Position
from amobus.store.requests import Snapshot
from amobus.wire.messages import Answer, Input
from solver_worker.analysis.analysis import Analysis
from solver_worker.analysis.problem import Problem
from solver_worker.building.assembly import Reencoding
from solver_worker.checking.conditioning import Conditioned
from solver_worker.solvers.shared_memory import Arena

T = TypeVar("T")
Check = Callable[[], None]  # Raises once the caller's race is over.
_LOOK_SECONDS = 0.05
_REFUTATIONS = 32


class Latest(Generic[T]):
    """What was derived for the latest question."""

    def __init__(self) -> None:
        self._made: dict[Hashable, T] = {}
        self._making = threading.Lock()

    def get(self, question: Hashable, make: Callable[[], T], check: Check) -> T:
        with _holding(self._making, check):
            if question not in self._made:
                self._made.clear()
                self._made[question] = make()
            return self._made[question]


class SharedFormula:
    """Whoever needs a part first makes it, and the others wait."""

    def __init__(self) -> None:
        self._arena = Arena()
        self._batches: dict[int, list[Input]] = defaultdict(list)
        self._positions: dict[int, list[Position]] = defaultdict(lambda: [Position()])
        self._reading = threading.Lock()
        self._refutations: deque[tuple[dict[int, Position], Answer]] = deque(maxlen=_REFUTATIONS)
        self.conditioned, self.own_covers = Latest[Conditioned](), Latest[Reencoding]()
        self.problems, self.analyses = Latest[Problem](), Latest[Analysis]()

    def inputs(self, snapshot: Snapshot, since: dict[int, Position], check: Check) -> list[Input]:
        with _holding(self._reading, check):
            try:
                self._read(snapshot, check)
                for shard, at in (*since.items(), *snapshot.positions.items()):
                    if not self._has_read(shard, at):
                        raise DamagedJob(f"entries of shard {shard} were lost or changed")
            except DamagedJob:
                self._batches.clear()
                self._positions.clear()
                self._refutations.clear()
                raise
            new: list[Input] = []
            for shard, end in snapshot.positions.items():
                new += self._batches[shard][since.get(shard, Position()).entries : end.entries]
            return new

    def note_refutation(self, snapshot: Snapshot, answer: Answer) -> None:
        self._refutations.appendleft((snapshot.positions, answer))

    def known_refutation(self, snapshot: Snapshot) -> Answer | None:
        """One of input that has only grown since, whose core is among the assumptions."""
        assumed = set(snapshot.request.assumptions.tolist())
        for positions, answer in self._refutations.copy():
            if assumed.issuperset(answer.core.tolist()) and self.has_grown(positions, snapshot):
                return answer
        return None

    def has_grown(self, earlier: dict[int, Position], snapshot: Snapshot) -> bool:
        """Whether the snapshot's input, which has been read, holds all the earlier one."""
        return all(
            self._has_read(shard, at)
            and at.entries <= snapshot.positions.get(shard, Position()).entries
            for shard, at in earlier.items()
        )

    def _has_read(self, shard: int, at: Position) -> bool:
        """After a failover, the same number of entries may be other entries."""
        return at in self._positions[shard][at.entries : at.entries + 1]

    def _read(self, snapshot: Snapshot, check: Check) -> None:
        held = {shard: positions[-1] for shard, positions in self._positions.items()}
        for shard, position, batch in snapshot.entries(since=held):
            self._batches[shard].append(self._arena.share(batch))
            self._positions[shard].append(position)
            check()


@contextlib.contextmanager
def _holding(lock: threading.Lock, check: Check) -> Iterator[None]:
    while not lock.acquire(timeout=_LOOK_SECONDS):
        check()
    try:
        yield
    finally:
        lock.release()
