"""A formula as a race is given it, and what earlier races on the same growing input have left."""

import threading
import weakref
from collections import deque
from collections.abc import Hashable
from concurrent.futures import Future
from dataclasses import replace
from functools import cached_property
from typing import Any

from amobus.wire.messages import Answer, Input, Request
from solver_worker.portfolio.exchange import Exchange
from solver_worker.processes.process import Process
from solver_worker.strategies import PORTFOLIO

_REFUTATIONS = 32


class Leftovers:
    """For any thread. A set of batches tells which input each item is about."""

    def __init__(self) -> None:
        self.parts: dict[str, tuple[Hashable, Future[Any]]] = {}  # The latest of each kind.
        self.warm: dict[Hashable, tuple[frozenset[Input], Process]] = {}
        self.refutations = deque[tuple[frozenset[Input], Answer]](maxlen=_REFUTATIONS)
        self.exchanges = weakref.WeakValueDictionary[Hashable, Exchange]()
        self.lock = threading.Lock()

    def close(self) -> None:
        with self.lock:
            while self.warm:
                self.warm.popitem()[1][1].discard()


class Formula:
    def __init__(self, batches: list[Input], leftovers: Leftovers | None = None) -> None:
        """Batches in shared memory reach each strategy's process with no copy."""
        self.batches, self.held = batches, frozenset(batches)
        self.leftovers = leftovers or Leftovers()

    @cached_property
    def literals(self) -> int:
        """With each declared AMO as its pairs."""
        pairs = sum(batch.groups.pair_count for batch in self.batches if len(batch.groups))
        return 2 * pairs + sum(len(part) for batch in self.batches for part in batch.literals)

    def part(self, kind: str, key: Hashable) -> tuple[Future[Any], bool]:
        """Also whether the caller is to make it. One that cannot gives it the result None."""
        with self.leftovers.lock:
            known, future = self.leftovers.parts.get(kind, (None, Future[Any]()))
            if known == (self.held, key) and not (future.done() and future.result() is None):
                return future, False
            self.leftovers.parts[kind] = (self.held, key), (future := Future())
            return future, True

    def take_warm(self, purpose: Hashable) -> tuple[Process | None, list[Input]]:
        """With the batches that it lacks."""
        with self.leftovers.lock:
            held, process = self.leftovers.warm.pop(purpose, (self.held, None))
        if process and held <= self.held and not process.has_news():
            return process, [batch for batch in self.batches if batch not in held]
        if process:
            process.discard()
        return None, self.batches

    def keep_warm(self, purpose: Hashable, process: Process) -> None:
        with self.leftovers.lock:
            if self.leftovers.warm.setdefault(purpose, (self.held, process))[1] is not process:
                process.discard()

    def known_refutation(self, request: Request) -> Answer | None:
        """One of input that has only grown since, whose core is among the assumptions."""
        if request.strategy == PORTFOLIO and not request.proof:
            assumed = set(request.assumptions.tolist())
            for held, answer in self.leftovers.refutations.copy():
                if assumed and assumed.issuperset(answer.core.tolist()) and held <= self.held:
                    return replace(answer, solver_seconds=0)
        return None
