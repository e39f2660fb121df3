"""Who races on a request, and when. The primary strategy starts the others."""

import math
import threading
import time

from amobus.errors import InputError
from amobus.scheduling.reminder import Reminder
from amobus.scheduling.scheduler import Scheduler
from amobus.store.requests import PRIMARY
from amobus.store.responses import Responder
from amobus.wire.messages import Request
from solver_worker.copies import COPY_MARK, CopyStarter
from solver_worker.strategies import PORTFOLIO, STRATEGIES
from solver_worker.strategies.interface import Strategy

# The primary runs alone this long, since most requests need no race. A warm solver gets longer, so
# that a lazy loop does not pay for secondaries that must load the formula from nothing.
COLD_HEAD_START_SECONDS = 0.05
WARM_HEAD_START_SECONDS = 0.5
# With no slot to spare, the head start counts from the cover, unless the clusterer is this slow.
COVER_PATIENCE_SECONDS = 0.5
# On a larger formula the delays grow in proportion, as does the time that solvers take to load it.
_LITERALS_PER_DELAY = 250_000
_WAIT_SECONDS = 0.05
_MOST_COPIES = 1024
# Each copy holds the formula, and a race must not take a machine's memory unasked.
_COPIED_LITERALS_IN_RACE = 20_000_000


def primary_of(request: Request) -> Strategy:
    name = next(iter(STRATEGIES)) if request.strategy == PORTFOLIO else request.strategy
    primary = STRATEGIES[name](request)
    if request.proof and not primary.proves:
        raise InputError(f"{name} ({primary.solver}) gives no DRAT proof")
    return primary


def strategies(request: Request) -> dict[str, Strategy]:
    """By name, the most useful first. The first is called PRIMARY."""
    field = {PRIMARY: primary_of(request)}
    for name, kind in STRATEGIES.items() if request.strategy == PORTFOLIO else ():
        secondary = kind(request)
        able = secondary.races and (secondary.proves or not request.proof)
        able &= secondary.takes_assumptions or not len(request.assumptions)
        if able and identity(secondary) not in map(identity, field.values()):
            field[name] = secondary
    return field


def strategy_named(request: Request, name: str) -> Strategy | None:
    field, (original, is_copy, _) = strategies(request), name.partition(COPY_MARK)
    if not is_copy:
        return field.get(name)
    return next((e for e in field.values() if e.multiplies and e.name == original), None)


def identity(strategy: Strategy) -> tuple[str, str, str]:
    return strategy.name, strategy.solver, strategy.encoding


def await_secondaries(responder: Responder, request: Request) -> None:
    """For a primary that has failed: starts them all, and returns once none of them can answer."""
    secondaries, scheduler = (
        list(_secondaries(request)),
        Scheduler(responder.lease.job.bus, "solver"),
    )
    reminder = Reminder(scheduler.bus, "solver", [])
    while racing := responder.quit(secondaries):
        tickets = [responder.ticket_for(name) for name in racing]
        if not reminder.tickets:
            _start(scheduler, responder, racing)
        reminder.tickets = tickets
        reminder.still_waiting()
        time.sleep(_WAIT_SECONDS)


def _secondaries(request: Request) -> dict[str, Strategy]:
    field = strategies(request).items()
    return {
        name: secondary for name, secondary in field if name != PRIMARY and not secondary.multiplies
    }


def _start(scheduler: Scheduler, responder: Responder, names: list[str]) -> None:
    spare = scheduler.worker_status().spare_slots if names else 0
    for place, name in enumerate(names):
        # Beyond the spare slots, it takes turns with the primary.
        worker = "" if place < spare else responder.lease.worker
        scheduler.enqueue(responder.ticket_for(name), preferred_worker=worker)


class Starter:
    """Starts each of the secondaries once, if the primary is still running when it is due.

    After that it keeps spare slots filled with the copies of a strategy that multiplies.
    """

    def __init__(self, responder: Responder, request: Request, warm: bool, literals: int) -> None:
        self._responder = responder
        self._scheduler = Scheduler(responder.lease.job.bus, "solver")
        self._secondaries = _secondaries(request)
        self._scale = max(1, literals / _LITERALS_PER_DELAY)
        now = time.monotonic()
        self._copy_starters: list[CopyStarter] = []
        for name, strategy in strategies(request).items():
            if strategy.multiplies:
                most, start = _MOST_COPIES, now
                if name != PRIMARY:
                    most = min(most, _COPIED_LITERALS_IN_RACE // max(1, literals))
                    start += strategy.delay * self._scale
                self._copy_starters.append(CopyStarter(responder, strategy.name, most, start))
        self._opens = now + (WARM_HEAD_START_SECONDS if warm else COVER_PATIENCE_SECONDS)
        self._opens_if_idle = (
            math.inf if warm or request.keep_warm else now + COLD_HEAD_START_SECONDS
        )
        self._warm, self._keep_warm = warm, request.keep_warm
        self._lock = threading.Lock()

    def primary_has_cover(self) -> None:
        """A primary to be kept loads first. If it lost meanwhile, it would in every round."""
        if not self._keep_warm:
            self._open_by(time.monotonic() + COLD_HEAD_START_SECONDS)
        elif not self._warm:
            with self._lock:
                self._opens = math.inf

    def primary_has_loaded(self) -> None:
        if not self._warm:
            self._open_by(time.monotonic() + COLD_HEAD_START_SECONDS)

    def tick(self) -> None:
        if self._secondaries:
            self._start_due()
        else:
            for copy_starter in self._copy_starters:
                copy_starter.tick()

    def _start_due(self) -> None:
        now = time.monotonic()
        if now >= self._opens_if_idle:
            self._opens_if_idle = math.inf
            if self._scheduler.worker_status().spare_slots > 0:
                self._open_by(now)
        open_for = (now - self._opens) / self._scale
        due = [name for name, secondary in self._secondaries.items() if open_for >= secondary.delay]
        _start(self._scheduler, self._responder, due)
        for name in due:
            del self._secondaries[name]

    def _open_by(self, moment: float) -> None:
        with self._lock:
            self._opens = min(self._opens, moment)
