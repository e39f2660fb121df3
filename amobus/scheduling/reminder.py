"""Waiting on a stage, whose tickets may be lost and whose workers may be missing."""

import logging
import time
from collections.abc import Collection, Iterable, Sequence

from amobus.scheduling.scheduler import Scheduler, Ticket
from amobus.server.connection import Bus

log = logging.getLogger("amoflow.scheduler")

_REMIND_SECONDS = 2.0


class Reminder:
    """For whoever waits on a stage: enqueues again now and then, and says if nobody is there."""

    def __init__(
        self, bus: Bus, stage: str, tickets: Sequence[Ticket], depends_on: tuple[str, ...] = ()
    ) -> None:
        self._scheduler, self.tickets = Scheduler(bus, stage), tickets
        self._stages = (*depends_on, stage)
        self._absent: list[str] = []
        self._due = time.monotonic() + _REMIND_SECONDS

    def enqueue(self, preferred_worker: str = "") -> None:
        self._scheduler.enqueue(*self.tickets, preferred_worker=preferred_worker)

    def still_waiting(self) -> None:
        if time.monotonic() < self._due or not self.tickets:
            return
        self._due = time.monotonic() + _REMIND_SECONDS
        self.enqueue()
        bus, job = self._scheduler.bus, self.tickets[0].job
        self._absent = warn_of_absent_workers(bus, self._stages, job, known=self._absent)


def warn_of_absent_workers(
    bus: Bus, stages: Iterable[str], job: str, known: Collection[str] = ()
) -> list[str]:
    absent = [stage for stage in stages if not Scheduler(bus, stage).worker_status().workers]
    for stage in absent:
        if stage not in known:
            advice = f"start `amoflow worker {stage}`"
            log.warning("no %s is alive at %s: %s", stage, bus.address, advice, extra={"job": job})
    return absent
