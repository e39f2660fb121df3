"""The portfolio: which strategies race on a request, and when. The primary starts the others."""

import math
import threading
import time

from amobus.scheduling.reminder import Reminder
from amobus.scheduling.scheduler import Scheduler
from amobus.store.requests import PRIMARY
from amobus.store.responses import Responder
from amobus.wire.messages import Request
from solver_worker import tuning
from solver_worker.copies import COPY_MARK, CopyStarter
from solver_worker.strategies import PORTFOLIO, primary_of, table_for
from solver_worker.strategies.interface import Strategy

_WAIT_SECONDS = 0.05


def strategies(request: Request) -> dict[str, Strategy]:
    """By the name of their task, the most useful first. The first is called PRIMARY."""
    field = {PRIMARY: primary_of(request)}
    for name, kind in table_for(request).items() if request.strategy == PORTFOLIO else ():
        other = kind(request)
        able = other.races and (other.proves or not request.proof)
        if able and all(other.identity != known.identity for known in field.values()):
            field[name] = other
    return field


def strategy_of_task(request: Request, task: str) -> Strategy | None:
    field, (name, is_copy, _) = strategies(request), task.partition(COPY_MARK)
    if not is_copy:
        return field.get(task)
    return next((s for s in field.values() if s.multiplies and s.name == name), None)


def await_secondaries(responder: Responder, request: Request) -> None:
    """For a primary that has failed: starts them all, and returns once none can answer."""
    names = list(_secondaries(strategies(request)))
    scheduler = Scheduler(responder.lease.job.bus, "solver")
    reminder = Reminder(scheduler.bus, "solver", [])
    while racing := responder.quit(names):
        if not reminder.tickets:
            _start(scheduler, responder, racing)
        reminder.tickets = [responder.ticket_for(name) for name in racing]
        reminder.still_waiting()
        time.sleep(_WAIT_SECONDS)


def delay_scale(literals: int) -> float:
    return max(1, literals / tuning.LITERALS_PER_DELAY)


def _secondaries(field: dict[str, Strategy]) -> dict[str, Strategy]:
    return {name: s for name, s in field.items() if name != PRIMARY and not s.multiplies}


def _start(scheduler: Scheduler, responder: Responder, names: list[str]) -> None:
    spare = scheduler.worker_status().spare_slots if names else 0
    for place, name in enumerate(names):
        # Beyond the spare slots, it takes turns with the primary.
        worker = "" if place < spare else responder.lease.worker
        scheduler.enqueue(responder.ticket_for(name), preferred_worker=worker)


class Starter:
    """Starts each secondary once, if the primary is still running when that is due.

    After that it keeps spare slots filled with the copies of the strategies that multiply.
    """

    def __init__(
        self, responder: Responder, request: Request, warm: bool, literals: int, started: float
    ) -> None:
        self._responder, self._warm, self._keep_warm = responder, warm, request.keep_warm
        self._scheduler = Scheduler(responder.lease.job.bus, "solver")
        field, now = strategies(request), time.monotonic()
        self._waiting = _secondaries(field)
        self._scale = scale = delay_scale(literals)
        self._copy_starter = None
        if copied := [s for s in field.values() if s.multiplies]:
            is_alone = field[PRIMARY].multiplies
            delay = 0 if is_alone else min(s.schedule.delay for s in copied)
            most = {s.name: s.schedule.copies[is_alone] for s in copied}
            self._copy_starter = CopyStarter(responder, most, now + delay * scale)
        head_start = tuning.RACED_HEAD_START if request.client_solves else tuning.WARM_HEAD_START
        self._opens = now + (head_start if warm else tuning.COVER_PATIENCE)
        is_kept = warm or request.keep_warm
        self._opens_if_idle = math.inf if is_kept else started + tuning.COLD_HEAD_START
        self._lock = threading.Lock()

    def primary_has_cover(self) -> None:
        """One that is to be kept loads first. If it lost meanwhile, it would in every round."""
        if not self._keep_warm:
            self._open_by(time.monotonic() + tuning.COLD_HEAD_START)
        elif not self._warm:
            with self._lock:
                self._opens = math.inf

    def primary_has_loaded(self) -> None:
        if not self._warm:
            self._open_by(time.monotonic() + tuning.COLD_HEAD_START)

    def tick(self) -> None:
        if not self._waiting:
            if self._copy_starter:
                self._copy_starter.tick()
            return
        now = time.monotonic()
        if now >= self._opens_if_idle:
            self._opens_if_idle = math.inf
            if self._scheduler.worker_status().spare_slots > 0:
                self._open_by(now)
        open_for = (now - self._opens) / self._scale
        due = [name for name, other in self._waiting.items() if open_for >= other.schedule.delay]
        _start(self._scheduler, self._responder, due)
        for name in due:
            del self._waiting[name]

    def _open_by(self, moment: float) -> None:
        with self._lock:
            self._opens = min(self._opens, moment)
