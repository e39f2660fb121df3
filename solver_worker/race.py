"""Who races on a request, and when. The lead entrant starts the others."""

import math
import threading
import time
from dataclasses import dataclass

from amobus.scheduling.scheduler import Scheduler
from amobus.store.requests import LEAD
from amobus.store.responses import Responder
from amobus.wire.messages import Request
from solver_worker.building.assembly import Reencoding

# The lead runs alone this long, since most requests need no race. A warm solver gets longer, so
# that a lazy loop does not pay for rivals that must load the formula from nothing.
COLD_HEAD_START_SECONDS = 0.05
WARM_HEAD_START_SECONDS = 0.5
# The cover shows which rivals would be identical, but a slow clusterer must not hold them up.
COVER_PATIENCE_SECONDS = 0.5


@dataclass(frozen=True)
class Entrant:
    strategy: str
    solver: str
    encoding: str


def entrants(request: Request) -> dict[str, Entrant]:
    """By name, the most useful first."""
    count = Entrant("count", "highs", request.encoding)
    if request.strategy == "count":
        return {LEAD: count}
    if request.strategy != "portfolio":
        return {LEAD: Entrant(request.strategy, request.solver, request.encoding)}
    other_encoding = "commander" if request.encoding != "commander" else "auto"
    field = {
        LEAD: Entrant("encode", request.solver, request.encoding),
        "plain": Entrant("plain", request.solver, request.encoding),
        "kissat": Entrant("encode", "kissat404", request.encoding),
        "cadical": Entrant("plain", "cadical195", request.encoding),
        "other-encoding": Entrant("encode", request.solver, other_encoding),
        "count": count,
    }
    if request.proof:
        return {name: e for name, e in field.items() if e.solver == request.solver}
    if len(request.assumptions):
        del field["kissat"]  # Its core would be all of the assumptions.
    return field


def share_of(entrant: str) -> int:
    """Its weight when entrants share a slot. `plain` bounds what a race can lose."""
    return 2 if entrant == "plain" else 1


class Starter:
    """Starts the lead's rivals, once, if the lead is still running when they are due."""

    def __init__(self, responder: Responder, request: Request, warm: bool) -> None:
        self._responder = responder
        first_names: dict[Entrant, str] = {}
        for name, entrant in entrants(request).items():
            first_names.setdefault(entrant, name)
        self._rivals = [name for name in first_names.values() if name != LEAD]
        self._due = time.monotonic() + (WARM_HEAD_START_SECONDS if warm else COVER_PATIENCE_SECONDS)
        self._warm = warm
        self._lock = threading.Lock()

    def consider(self, reencoding: Reencoding) -> None:
        """Drops the rivals that this cover makes pointless."""
        pointless = set()
        if not reencoding.substituted:
            pointless.add("plain")
        if reencoding.largest_clique < 3:
            pointless |= {"count", "other-encoding"}
        with self._lock:
            self._rivals = [name for name in self._rivals if name not in pointless]
            if not self._warm and self._due < math.inf:
                self._due = min(self._due, time.monotonic() + COLD_HEAD_START_SECONDS)

    def tick(self) -> None:
        with self._lock:
            if time.monotonic() < self._due or not self._rivals:
                return
            self._due, rivals = math.inf, self._rivals
        lease = self._responder.lease
        scheduler = Scheduler(lease.job.bus, "solver")
        spare = scheduler.census().spare_slots
        for name in rivals:
            if spare > 0:
                spare -= 1
                scheduler.ring(self._responder.ticket_for(name))
            elif name in ("plain", "count"):
                scheduler.ring(self._responder.ticket_for(name), preferred_worker=lease.worker)
