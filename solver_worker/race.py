"""Who races on a request, and when. The lead entrant starts the others."""

import math
import threading
import time

from amobus.errors import InputError
from amobus.scheduling.reminder import Reminder
from amobus.scheduling.scheduler import Scheduler
from amobus.store.requests import LEAD
from amobus.store.responses import Responder
from amobus.wire.messages import Request
from solver_worker.crew import COPY_MARK, Recruiter
from solver_worker.entrants import ENTRANTS, PORTFOLIO
from solver_worker.entrants.interface import Entrant

# The lead runs alone this long, since most requests need no race. A warm solver gets longer, so
# that a lazy loop does not pay for rivals that must load the formula from nothing.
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


def lead_of(request: Request) -> Entrant:
    name = next(iter(ENTRANTS)) if request.strategy == PORTFOLIO else request.strategy
    lead = ENTRANTS[name](request)
    if request.proof and not lead.proves:
        raise InputError(f"{name} ({lead.solver}) gives no DRAT proof")
    return lead


def entrants(request: Request) -> dict[str, Entrant]:
    """By name, the most useful first. The first is called LEAD."""
    field = {LEAD: lead_of(request)}
    for name, kind in ENTRANTS.items() if request.strategy == PORTFOLIO else ():
        rival = kind(request)
        able = rival.races and (rival.proves or not request.proof)
        able &= rival.takes_assumptions or not len(request.assumptions)
        if able and identity(rival) not in map(identity, field.values()):
            field[name] = rival
    return field


def entrant_named(request: Request, name: str) -> Entrant | None:
    field, (original, is_copy, _) = entrants(request), name.partition(COPY_MARK)
    if not is_copy:
        return field.get(name)
    return next((e for e in field.values() if e.multiplies and e.strategy == original), None)


def identity(entrant: Entrant) -> tuple[str, str, str]:
    return entrant.strategy, entrant.solver, entrant.encoding


def await_rivals(responder: Responder, request: Request) -> None:
    """For a lead that has failed: starts them all, and returns once none of them can answer."""
    rivals, scheduler = list(_rivals(request)), Scheduler(responder.lease.job.bus, "solver")
    reminder = Reminder(scheduler.bus, "solver", [])
    while racing := responder.quit(rivals):
        tickets = [responder.ticket_for(name) for name in racing]
        if not reminder.tickets:
            _start(scheduler, responder, racing)
        reminder.tickets = tickets
        reminder.still_waiting()
        time.sleep(_WAIT_SECONDS)


def _rivals(request: Request) -> dict[str, Entrant]:
    field = entrants(request).items()
    return {name: rival for name, rival in field if name != LEAD and not rival.multiplies}


def _start(scheduler: Scheduler, responder: Responder, names: list[str]) -> None:
    spare = scheduler.census().spare_slots if names else 0
    for place, name in enumerate(names):
        # Beyond the spare slots, it takes turns with the lead.
        worker = "" if place < spare else responder.lease.worker
        scheduler.ring(responder.ticket_for(name), preferred_worker=worker)


class Starter:
    """Starts each of the lead's rivals once, if the lead is still running when it is due.

    After that it keeps spare slots filled with the copies of an entrant that multiplies.
    """

    def __init__(self, responder: Responder, request: Request, warm: bool, literals: int) -> None:
        self._responder = responder
        self._scheduler = Scheduler(responder.lease.job.bus, "solver")
        self._rivals = _rivals(request)
        self._scale = max(1, literals / _LITERALS_PER_DELAY)
        now = time.monotonic()
        self._recruiters: list[Recruiter] = []
        for name, entrant in entrants(request).items():
            if entrant.multiplies:
                most, start = _MOST_COPIES, now
                if name != LEAD:
                    most = min(most, _COPIED_LITERALS_IN_RACE // max(1, literals))
                    start += entrant.delay * self._scale
                self._recruiters.append(Recruiter(responder, entrant.strategy, most, start))
        self._opens = now + (WARM_HEAD_START_SECONDS if warm else COVER_PATIENCE_SECONDS)
        self._opens_if_idle = (
            math.inf if warm or request.keep_warm else now + COLD_HEAD_START_SECONDS
        )
        self._warm, self._keep_warm = warm, request.keep_warm
        self._lock = threading.Lock()

    def lead_has_cover(self) -> None:
        """A lead that is to be kept loads first. If it lost meanwhile, it would in every round."""
        if not self._keep_warm:
            self._open_by(time.monotonic() + COLD_HEAD_START_SECONDS)
        elif not self._warm:
            with self._lock:
                self._opens = math.inf

    def lead_has_loaded(self) -> None:
        if not self._warm:
            self._open_by(time.monotonic() + COLD_HEAD_START_SECONDS)

    def tick(self) -> None:
        if self._rivals:
            self._start_due_rivals()
        else:
            for recruiter in self._recruiters:
                recruiter.tick()

    def _start_due_rivals(self) -> None:
        now = time.monotonic()
        if now >= self._opens_if_idle:
            self._opens_if_idle = math.inf
            if self._scheduler.census().spare_slots > 0:
                self._open_by(now)
        open_for = (now - self._opens) / self._scale
        due = [name for name, rival in self._rivals.items() if open_for >= rival.delay]
        _start(self._scheduler, self._responder, due)
        for name in due:
            del self._rivals[name]

    def _open_by(self, moment: float) -> None:
        with self._lock:
            self._opens = min(self._opens, moment)
