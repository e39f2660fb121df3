"""Where the learnt clauses of one worker's solvers meet, before the shortest travel on."""

import math

import numpy as np
from numpy.typing import NDArray

from amobus.formula.rows import Rows, ints
from amobus.wire.messages import LearntClauses
from solver_worker.sharing.numbers import SharedNumbers

# Sizes are in literals, and times in seconds.
LONGEST_SHARED = 60  # Longer ones seldom propagate anywhere else.
LONGEST_TO_START_FROM = 12  # Longer ones slow a solver that cannot forget them.
# By all of a request's pools together. Every solver takes them all, and more only slow it.
SHARED_LITERALS_PER_SECOND = 100_000
MOST_SHARED_AT_ONCE, KEPT_LITERALS = 2**15, 2**17
SHARING_PERIOD_PER_POOL = 0.002  # Every pool reads every batch, so many pools must send few.
_SILENT_PERIODS = 20  # After these, another pool no longer counts.
_MIXERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)
_MOST_REMEMBERED = 2**17


def sharing_period(seconds_so_far: float) -> float:
    """A short search needs clauses soon, and each exchange costs a restart and a round trip."""
    return min(max(0.025, 0.02 * seconds_so_far), 0.25)


class _Waiting:
    """Clauses that wait. When they pile up, the longest go."""

    def __init__(self, literals: int) -> None:
        self._parts: list[Rows] = []
        self._size, self._limit = 0, literals

    def add(self, clauses: Rows) -> None:
        self._parts.append(clauses)
        self._size += len(clauses.literals) + 1
        if self._size > 2 * self._limit:
            self.best()

    def best(self) -> Rows:
        self._parts = [clauses := best(self._parts, self._limit)]
        self._size = len(clauses.literals)
        return clauses

    def take(self, literals: float) -> Rows:
        """The shortest. The rest are dropped."""
        parts, self._parts, self._size = self._parts, [], 0
        return shortest(parts, literals) if parts else Rows()


class ClausePool:
    """For solvers that have the same formula in the same numbers. Times are in seconds."""

    def __init__(self, numbers: SharedNumbers, name: str, now: float) -> None:
        self._numbers, self._name = numbers, name
        self._started = self._sent = now
        self._filter = DuplicateFilter()
        self._inboxes: dict[object, _Waiting] = {}
        self._outbox = _Waiting(MOST_SHARED_AT_ONCE)
        self._best = _Waiting(KEPT_LITERALS)
        self._heard: dict[str, float] = {}
        self._has_news = False

    @property
    def senders(self) -> int:
        """How many pools have sent clauses of late, with this one."""
        return 1 + len(self._heard)

    def period(self, now: float) -> float:
        """Until the next exchange."""
        crowded = SHARING_PERIOD_PER_POOL * self.senders
        return max(sharing_period(now - self._started), crowded)

    def join(self, solver: object, imports: bool) -> Rows:
        """Returns the clauses to load for good. Longer ones it gets later, and may forget."""
        known = self._best.best()
        is_short = known.sizes <= LONGEST_TO_START_FROM
        if imports:
            self._inboxes[solver] = _Waiting(MOST_SHARED_AT_ONCE)
            self._inboxes[solver].add(known.select(~is_short))
        return known.select(is_short)

    def leave(self, solver: object) -> None:
        self._inboxes.pop(solver, None)

    def trade(self, solver: object, learnt: Rows) -> Rows:
        """Takes its clauses, and returns the others' if it imports."""
        if len(new := self._spread(shortest([learnt], MOST_SHARED_AT_ONCE), solver)):
            self._outbox.add(new)
        inbox = self._inboxes.get(solver)
        return inbox.take(MOST_SHARED_AT_ONCE) if inbox else Rows()

    def outgoing(self, now: float) -> LearntClauses | None:
        """This pool's part of the rate that all have together."""
        silence = _SILENT_PERIODS * self.period(now)
        self._heard = {name: then for name, then in self._heard.items() if now - then < silence}
        allowed = SHARED_LITERALS_PER_SECOND * (now - self._sent) / self.senders
        if not len(clauses := self._outbox.take(min(allowed, MOST_SHARED_AT_ONCE))):
            return None
        self._sent = now
        return self._numbers.outward(clauses, self._name)

    def receive(self, batches: list[LearntClauses], now: float = -math.inf) -> None:
        others = [batch for batch in batches if batch.sender != self._name]
        self._heard.update((batch.sender, now) for batch in others)
        if others:
            self._spread(Rows.join([self._numbers.inward(batch) for batch in others]), None)

    def to_keep(self) -> LearntClauses | None:
        """The best so far, unless nothing has come since the last call."""
        has_news, self._has_news = self._has_news, False
        return self._numbers.outward(self._best.best()) if has_news else None

    def _spread(self, clauses: Rows, source: object) -> Rows:
        if len(new := self._filter.new(clauses)):
            self._has_news = True
            for importer, waiting in (*self._inboxes.items(), (self, self._best)):
                if importer != source:
                    waiting.add(new)
        return new


def shortest(parts: list[Rows], literals: float) -> Rows:
    """As many as fit into so many literals. Among those of one size, later parts come first."""
    clauses = Rows.join(parts[::-1])
    order = np.argsort(clauses.sizes, kind="stable")
    return clauses.take(order[np.cumsum(clauses.sizes[order]) <= literals])


def best(parts: list[Rows], literals: int) -> Rows:
    """The shortest, without repeats and without those that a unit among them satisfies."""
    clauses = Rows.join(parts[::-1])
    clauses = clauses.take(np.sort(np.unique(_hashes(clauses), return_index=True)[1]))
    is_unit = clauses.sizes == 1
    is_open = ~np.isin(clauses.literals, clauses.literals[clauses.starts[is_unit]])
    return shortest([clauses.select(is_unit | clauses.all(is_open))], literals)


class DuplicateFilter:
    """It forgets, since a solver that learns a clause again may have dropped it by then."""

    def __init__(self) -> None:
        self._seen: set[int] = set()

    def new(self, clauses: Rows) -> Rows:
        if len(self._seen) > _MOST_REMEMBERED:
            self._seen.clear()
        places = {key: place for place, key in enumerate(_hashes(clauses).tolist())}
        unseen = ints(place for key, place in places.items() if key not in self._seen)
        self._seen.update(places)
        return clauses if len(unseen) == len(clauses) else clauses.take(unseen)


def _hashes(clauses: Rows) -> NDArray[np.uint64]:
    """Whatever the order of the literals. A collision only loses a clause."""
    mixed = clauses.literals.astype(np.uint64)
    for mixer in _MIXERS:
        mixed *= mixer
        mixed ^= mixed >> np.uint64(31)
    return np.add.reduceat(mixed, clauses.starts) if len(clauses) else mixed
