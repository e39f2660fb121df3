"""Starts a request's strategies on whichever workers have room, by a ticket for each."""

import time
from collections.abc import Iterator

from amobus.scheduling import slots
from amobus.scheduling.reminder import Reminder
from amobus.scheduling.scheduler import Scheduler, Ticket, WorkerStatus
from amobus.store.responses import Responder
from solver_worker.strategies import copy_tasks, is_copy

STATUS_PERIOD = 0.2  # Seconds between looks for spare slots.
STATUS_PERIOD_PER_SLOT = 0.01  # A look costs more with more slots, and more copies take one.
_LONGEST_COPY_PAUSE = 16.0  # Before a copy that has left is started again, and loads again.


def is_extra(ticket: Ticket) -> bool:
    return is_copy(ticket.task)


class OtherWorkers:
    def __init__(self, responder: Responder) -> None:
        self._responder, self._lease = responder, responder.lease
        self._scheduler = Scheduler(self._lease.job.bus, "solver")
        self._reminder = Reminder(self._lease.job.bus, "solver", [])
        self._called: set[Ticket] = set()
        self._pause, self._copies_due, self._look_due = STATUS_PERIOD, 0.0, 0.0

    def has_spare_slot(self) -> bool:
        return self._scheduler.worker_status().spare_slots > 0

    def start(self, tasks: list[str], here: bool = False) -> None:
        spare = self._scheduler.worker_status().spare_slots if tasks and not here else 0
        for place, task in enumerate(tasks):
            # Beyond the spare slots, it takes turns with the primary.
            worker = "" if place < spare else self._lease.worker
            self._scheduler.enqueue(self._responder.ticket_for(task), preferred_worker=worker)

    def fill_spare_slots(self, most_copies: dict[str, int]) -> None:
        if time.monotonic() < self._copies_due:
            return
        calls = dict(self._openings(self._scheduler.worker_status(), most_copies))
        for ticket, worker in calls.items():
            self._scheduler.enqueue(ticket, preferred_worker=worker)
        # One that is called again has left or failed, and each start loads the formula.
        pause = STATUS_PERIOD
        if not self._called.isdisjoint(calls):
            pause = self._pause = min(2 * self._pause, _LONGEST_COPY_PAUSE)
        self._called.update(calls)
        self._copies_due = time.monotonic() + pause

    def may_yet_answer(self, tasks: list[str]) -> bool:
        if time.monotonic() >= self._look_due:
            self._look_due = time.monotonic() + STATUS_PERIOD
            racing = self._responder.quit(tasks) or []
            self._reminder.tickets = [self._responder.ticket_for(task) for task in racing]
            self._reminder.still_waiting()
        return bool(self._reminder.tickets)

    def needs_slot(self) -> bool:
        if not is_copy(self._lease.task) or time.monotonic() < self._look_due:
            return False
        status = self._scheduler.worker_status()
        count = sum(worker.slots for worker in status.workers)
        self._look_due = time.monotonic() + max(STATUS_PERIOD, STATUS_PERIOD_PER_SLOT * count)
        return slots.must_make_way(status, self._lease.ticket, is_extra)

    def _openings(self, status: WorkerStatus, most: dict[str, int]) -> Iterator[tuple[Ticket, str]]:
        """For each, the first copy that does not run."""
        openings = slots.openings(status, self._lease.job.name, is_extra)
        running = {ticket for worker in status.workers for ticket in worker.tickets}
        copies = map(self._responder.ticket_for, copy_tasks(most))
        return zip((copy for copy in copies if copy not in running), openings, strict=False)
