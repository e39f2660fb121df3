"""The copies of strategies that multiply. The primary starts them; each leaves by itself."""

import time
from collections.abc import Iterator

from amobus.scheduling import slots
from amobus.scheduling.scheduler import Scheduler, Ticket, WorkerStatus
from amobus.store.responses import Responder
from solver_worker import tuning

COPY_MARK = "#"  # As in "split#2".


def is_copy(ticket: Ticket) -> bool:
    return COPY_MARK in ticket.task


def copy_number(task: str) -> int:
    """From 1 on, and 0 for a task that is no copy."""
    _, is_copy, number = task.partition(COPY_MARK)
    return int(number) + 1 if is_copy and number.isdecimal() else 0


class CopyStarter:
    def __init__(self, responder: Responder, most: dict[str, int], start: float) -> None:
        """The strategies get the spare slots in turn, each up to its most."""
        self._responder, self._most, self._due = responder, most, start
        self._scheduler = Scheduler(responder.lease.job.bus, "solver")
        self._called: set[Ticket] = set()
        self._pause = tuning.STATUS_PERIOD

    def tick(self) -> None:
        if time.monotonic() < self._due:
            return
        status = self._scheduler.worker_status()
        calls = dict(self._calls(status))
        for ticket, worker in calls.items():
            self._scheduler.enqueue(ticket, preferred_worker=worker)
        # One that is called again has left or failed, and each start loads the formula.
        pause = tuning.STATUS_PERIOD
        if not self._called.isdisjoint(calls):
            pause = self._pause = min(2 * self._pause, tuning.LONGEST_COPY_PAUSE)
        self._called.update(calls)
        self._due = time.monotonic() + pause

    def _calls(self, status: WorkerStatus) -> Iterator[tuple[Ticket, str]]:
        """For each opening, the first copy that does not run."""
        openings = slots.openings(status, self._responder.lease.job.name, is_copy)
        running = {ticket for worker in status.workers for ticket in worker.tickets}
        copies = (
            self._responder.ticket_for(f"{name}{COPY_MARK}{number}")
            for number in range(min(max(self._most.values()), len(running) + len(openings)))
            for name, most in self._most.items()
            if number < most
        )
        return zip((copy for copy in copies if copy not in running), openings, strict=False)


class SlotWatch:
    """Tells a copy when its slot is needed."""

    def __init__(self, responder: Responder) -> None:
        self._ticket, self._due = responder.lease.ticket, 0.0
        self._scheduler = Scheduler(responder.lease.job.bus, "solver")

    def must_make_way(self) -> bool:
        if not is_copy(self._ticket) or time.monotonic() < self._due:
            return False
        status = self._scheduler.worker_status()
        count = sum(worker.slots for worker in status.workers)
        period = max(tuning.STATUS_PERIOD, tuning.STATUS_PERIOD_PER_SLOT * count)
        self._due = time.monotonic() + period
        return slots.must_make_way(status, self._ticket, is_copy)
