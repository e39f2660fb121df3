"""The host of a race that is all on this machine. It keeps in memory what a service stores."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from amobus.wire.messages import (
    Best,
    CubeEvent,
    Incumbent,
    LearntClauses,
    LowerBound,
    Message,
    Request,
)
from solver_worker.portfolio.host import Counted, CubeLog


class LocalHost:
    def __init__(
        self,
        entries: int,
        request: Request,
        emit: Callable[[Message], None] = lambda result: None,
        check: Callable[[], None] = lambda: None,
        last: "LocalHost | None" = None,
    ) -> None:
        """`last` had the request before, on the same input or less of it."""
        self.entries, self.keeps_clauses = entries, request.keep_warm
        self.emit, self.check, self._assumed = emit, check, set(request.assumptions.tolist())
        self._best = self._previous = Best()
        self._learnt: _KeptClauses = last._learnt if last else _KeptClauses()
        self._splits = defaultdict[str, _Split](_Split)
        if last:
            earlier = last._previous if last._best == Best() else last._best
            holds = self._assumed >= last._assumed
            self._previous = earlier if holds else Best(earlier.incumbent)
            if (last.entries, last._assumed) == (entries, self._assumed):
                self._splits[""] = last._splits[""]

    def count(self, what: Counted, amount: int = 1) -> None:
        pass

    def cover(self, encodes: bool) -> None:
        return None

    def improve(self, incumbent: Incumbent | None, bound: LowerBound | None) -> Best | None:
        before = self._best
        best = before.after(incumbent) if incumbent else before
        highest = max(before.bound, bound or before.bound, key=lambda known: known.cost)
        agrees = not best.incumbent or best.incumbent.cost >= highest.cost
        if best.incumbent and not agrees:
            highest = before.bound if before.bound.cost <= best.incumbent.cost else LowerBound()
        self._best = Best(best.incumbent, highest)
        if highest is not before.bound:
            self.emit(highest)
        if best.incumbent and best.incumbent is not before.incumbent:
            self.emit(best.incumbent)
        return self._best if agrees else None

    def previous_best(self) -> Best:
        return self._previous

    def cubes(self, layout: str) -> CubeLog:
        return _CubeLog(self._splits[layout])

    def learnt(self) -> "_KeptClauses":
        return self._learnt


class _KeptClauses:
    def __init__(self) -> None:
        self._best: dict[bool, LearntClauses] = {}  # With auxiliary variables, and without.

    def exchange(self, batch: LearntClauses | None, imported: int = 0) -> list[LearntClauses]:
        return []  # No other race is on the formula meanwhile.

    def keep(self, best: LearntClauses, period: float) -> None:
        self._best[bool(best.layout)] = best

    def kept(self) -> list[LearntClauses]:
        return list(self._best.values())


@dataclass
class _Split:
    events: list[CubeEvent] = field(default_factory=list)
    lemmas: list[bytes] = field(default_factory=list)


class _CubeLog:
    def __init__(self, split: _Split) -> None:
        self._split, self._seen, self._last_event = split, 0, time.monotonic()
        self._unread: Iterator[bytes] = iter(split.lemmas)

    def exchange(self, event: CubeEvent | None, refuted_share: float) -> list[CubeEvent]:
        self._split.events += [event] if event else []
        if events := self._split.events[self._seen :]:
            self._seen, self._last_event = len(self._split.events), time.monotonic()
        return events

    def wait(self) -> float:
        return time.monotonic() - self._last_event

    def add_lemmas(self, packed: bytes) -> None:
        self._split.lemmas.append(packed)

    def next_lemmas(self) -> bytes:
        return next(self._unread, b"")
