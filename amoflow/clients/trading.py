"""Shares the learnt clauses of the caller's own solver with the pipeline that races it."""

import time
from array import array
from collections.abc import Callable

import numpy as np

from amobus.formula.rows import Rows
from amobus.store.requests import Snapshot
from amobus.work.meter import Meter
from amoflow.clause_store.store import ClauseStore
from solver_worker import tuning
from solver_worker.exchange import Exchange
from solver_worker.sharing.numbers import SharedNumbers

# It gets the pipeline's clauses and returns the solver's, as tokens in the store's numbers.
Swap = Callable[["array[int]"], "array[int]"]


class Trading:
    """For one call. `check` must raise once that is over, since the store may then grow."""

    def __init__(self, store: ClauseStore, swap: Swap, check: Callable[[], None]) -> None:
        self._store, self._swap, self._check = store, swap, check
        self._snapshot: Snapshot | None = None
        self._exchange: Exchange | None = None
        self._due, self._theirs = 0.0, Rows()

    def open(self, snapshot: Snapshot) -> None:
        """The request must be about all that the store holds."""
        self._snapshot, self._exchange = snapshot, None
        self._due = time.monotonic() + tuning.LONGEST_SHARING_PERIOD

    def step(self) -> None:
        self._check()
        if not self._snapshot or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + tuning.LONGEST_SHARING_PERIOD
        # Or a call that is retried would come back here.
        with self._snapshot.job.bus.checking(self._check):
            self._trade(self._snapshot)

    def _trade(self, snapshot: Snapshot) -> None:
        if not self._exchange:
            self._exchange = Exchange(snapshot, self._numbers(snapshot), Meter())
            self._theirs = self._exchange.join(self, imports=True)
        short = self._theirs.select(self._theirs.sizes <= tuning.LONGEST_TO_START_FROM)
        learnt = np.frombuffer(self._swap(array("i", short.tokens().tobytes())), np.int32)
        self._check()
        self._theirs = self._exchange.trade(self, Rows.of_tokens(learnt))
        self._exchange.step()

    def _numbers(self, snapshot: Snapshot) -> SharedNumbers:
        """A variable that is in no clause of the store may be one of the solver's own."""
        occurring = np.abs(np.frombuffer(self._store.tokens[:], np.int32))
        variables = np.zeros(occurring.max(initial=0) + 1, np.int32)
        variables[occurring] = occurring
        return SharedNumbers(variables, len(variables) - 1, "", snapshot.size)
