"""The loop that every stage runs: take a ticket, hold its lease, do its work, survive."""

import contextlib
import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator

from amobus.errors import AmoflowError, DamagedJob, ServerError, Superseded
from amobus.scheduling.scheduler import RECEIVE_SECONDS, Delivery, Scheduler, Ticket
from amobus.scheduling.slots import better_placed
from amobus.server.connection import Bus
from amobus.store import submitted
from amobus.store.damage import contain_damage
from amobus.store.jobs import Job
from amobus.store.leases import Lease
from amobus.system.heap import trim_heap
from amobus.system.resources import out_of_memory, start_thread
from amobus.wire.keys import SUBMITTED
from amobus.work.service import Service

log = logging.getLogger("amoflow.worker")

LEASE_SECONDS = 10.0
_BEATS_PER_LEASE = 5
# A task that has crashed so often runs apart from others like it, so that the blame is its own.
# The second number ends it. A submitted request may run for days, and nobody would ask it again.
_CRASHES, _CRASHES_IF_SUBMITTED = (2, 5), (15, 20)
# A full worker still takes a ticket now and then, so that long tasks cannot starve short ones.
# The fuller it is, the longer it waits: a ticket once taken cannot go to a worker that is free.
_ADMIT_SECONDS = 0.5
_INBOX_SECONDS = 0.02
_MAX_SLOWDOWN = 4
_MAX_EXTRA_TASKS = 32
_INTAKE, _HEARTBEAT = "look for tickets", "heartbeat"


def name_prefix(process: int) -> str:
    return f"{socket.gethostname()}-{process}-"


class Worker:
    def __init__(self, bus: Bus, service: Service, lease_seconds: float = LEASE_SECONDS) -> None:
        self._pulse_seconds = min(lease_seconds, LEASE_SECONDS) / _BEATS_PER_LEASE
        self.name = name_prefix(os.getpid()) + secrets.token_hex(3)
        self.failure: BaseException | None = None
        self.stopped = threading.Event()
        self._bus, self._service, self._lease_seconds = bus, service, lease_seconds
        self._scheduler = Scheduler(bus, service.stage)
        self._lock = threading.Lock()  # Orders claims and finishes of one ticket.
        self._suspect_lock = threading.Lock()
        self._freed = threading.Event()
        self._next_tokens: dict[Ticket, str | None] = {}  # Running tickets; a token means rerun.
        self._attempts: set[Lease] = set()
        self._kept: set[Ticket] = set()
        self._intake: threading.Thread | None = None
        self._last_round: dict[str, float] = {}  # Of each loop.

    def diagnose(self) -> str:
        """What keeps it from working, if anything does."""
        if self.stopped.is_set():
            return "it has stopped"
        if self._intake is None:
            return "it has yet to reach the server"
        silent = self._overdue().items()
        return "; ".join(f"its last {loop} was {age:.0f} s ago" for loop, age in silent)

    def start(self) -> None:
        self._beat()
        self._log(logging.INFO, f"worker {self.name} is ready at {self._bus.address}")
        self._intake = self._spawn(self._take_tickets)
        self._spawn(self._keep_beating)
        self._spawn(self._keep_tidy)
        if self._service.stage == "solver":
            self._spawn(self._keep_sweeping)

    def stop(self) -> None:
        """Hands all work back at once."""
        self.stopped.set()
        with contextlib.suppress(AmoflowError), self._bus.impatient():
            # A read still blocked on the queue would take back what is handed over.
            self._scheduler.enqueue(Ticket("", self.name), preferred_worker=self.name)
            if self._intake:
                self._intake.join(3)
            for lease in list(self._attempts):
                lease.reset_crash_count()
            self._scheduler.retire(self.name)
        self._log(logging.INFO, f"worker {self.name} has stopped")

    def _overdue(self) -> dict[str, float]:
        """Those loops, and the seconds since each last went round."""
        ages = {loop: time.monotonic() - last for loop, last in list(self._last_round.items())}
        return {x: age for x, age in ages.items() if age > self._lease_seconds + RECEIVE_SECONDS}

    def _spawn(self, loop: Callable[[], None]) -> threading.Thread:
        def guarded() -> None:
            try:
                loop()
            except BaseException as error:
                if not self.stopped.is_set():
                    self.failure = error
                    self.stopped.set()

        return start_thread(guarded, self._service.stage)

    def _beat(self) -> None:
        for dead in self._scheduler.beat(self.name, self._service.slots, self._lease_seconds):
            self._log(logging.WARNING, f"worker {dead} fell silent; its work is queued again")
            self._service.meter.count("takeovers")
        self._last_round[_HEARTBEAT] = time.monotonic()

    def _keep_beating(self) -> None:
        while not self.stopped.wait(self._pulse_seconds):
            # A worker that takes no tickets must not keep those that are sent to it.
            if _INTAKE not in self._overdue():
                with self._outlasting_refusals():
                    self._beat()

    def _keep_tidy(self) -> None:
        """Apart from the beats, which must not wait for a cluster node that holds only jobs."""
        while not self.stopped.wait(self._pulse_seconds):
            with self._outlasting_refusals():
                for job in self._service.cached_jobs():
                    if not job.exists():
                        self._service.forget(job)
                self._scheduler.enqueue(*self._service.tidy())
                if not self._attempts:
                    trim_heap()
                with self._lock:
                    for ticket in self._kept - self._next_tokens.keys():
                        if not self._service.remembers(ticket):
                            self._finish(ticket)

    def _keep_sweeping(self) -> None:
        while not self.stopped.wait(self._pulse_seconds):
            with self._outlasting_refusals():
                submitted.sweep(self._bus)

    def _take_tickets(self) -> None:
        admitted, in_step = 0.0, True
        while not self.stopped.is_set():
            self._last_round[_INTAKE] = time.monotonic()
            self._freed.clear()
            extra = len(self._next_tokens) - self._service.slots
            slowdown = min(1 + extra, _MAX_SLOWDOWN)
            if extra >= 0 and self._freed.wait(slowdown * _INBOX_SECONDS):
                continue
            waited = time.monotonic() - admitted
            overdue = extra < _MAX_EXTRA_TASKS and waited > slowdown * _ADMIT_SECONDS
            with self._outlasting_refusals():
                was_in_step, in_step = in_step, False
                if was_in_step:
                    shared = extra < 0 or overdue
                    deliveries = self._scheduler.receive(self.name, shared=shared, block=extra < 0)
                else:
                    self._beat()
                    deliveries = self._scheduler.stranded(self.name)
                for delivery in deliveries or []:
                    is_shared = not delivery.stream.endswith(self.name.encode())
                    if self._admit(delivery, may_pass=is_shared and extra >= 0) and is_shared:
                        admitted = time.monotonic()
                in_step = deliveries is not None

    def _admit(self, delivery: Delivery, may_pass: bool) -> bool:
        ticket, other = delivery.ticket, ""
        if may_pass:
            other = better_placed(
                self._scheduler.worker_status(), self.name, self._service.is_extra
            )
        with self._lock:
            token = self._scheduler.claim(self.name, delivery, other)
            if token is None:
                self._beat()
                return False
            if not ticket.job:
                self._finish(ticket)
                return False
            running = ticket in self._next_tokens
            self._next_tokens[ticket] = token
        if not running:
            self._spawn(lambda: self._serve(ticket))
        return not running

    def _serve(self, ticket: Ticket) -> None:
        while not self.stopped.is_set():
            with self._outlasting_refusals(), self._lock:
                token, self._next_tokens[ticket] = self._next_tokens[ticket], None
                if token is None:
                    self._finish(ticket)
                    del self._next_tokens[ticket]
                    self._freed.set()
                    return
            while token and not self.stopped.is_set() and not self._attempt(ticket, token):
                self.stopped.wait(0.1)

    def _finish(self, ticket: Ticket) -> None:
        keep = self._service.remembers(ticket)
        self._scheduler.finish(self.name, ticket, keep)
        (self._kept.add if keep else self._kept.discard)(ticket)

    def _attempt(self, ticket: Ticket, token: str) -> bool:
        """False if the task should be tried again."""
        try:
            if ticket.task == SUBMITTED:  # It needs no lease, and clears up after a missing job.
                submitted.take_up(Job.find(self._bus, ticket.job) or Job(self._bus, ticket.job, ""))
                return True
            job = Job.open(self._bus, ticket.job)
            lease = Lease(job, self._service.stage, ticket.task, token, self.name)
            suspect, fatal = _CRASHES_IF_SUBMITTED if lease.serves_submitted else _CRASHES
            if lease.acquire(suspect) < suspect:
                return self._run(lease)
            with self._suspect_lock:
                if (crashes := lease.acquire(fatal)) < fatal:
                    return self._run(lease, last_chance=fatal if crashes + 1 == fatal else 0)
                self._give_up(lease, f"task {ticket.task} crashed its worker {crashes} times")
        except ServerError as error:
            self._log(logging.WARNING, str(error), ticket.job)
            self.stopped.wait(1)
            return False
        except AmoflowError as error:
            self._log(logging.DEBUG, f"task {ticket.task} is dropped: {error}", ticket.job)
        return True

    def _run(self, lease: Lease, last_chance: int = 0) -> bool:
        """`last_chance` is the number of this attempt, if there will be no other."""
        self._attempts.add(lease)
        interruptions = self._bus.interruptions
        try:
            lease.job.confirming_damage(lambda: self._service.run(lease))
        except Superseded as error:
            self._log(logging.DEBUG, f"task {lease.task} ends: {error}", lease.job.name)
        except DamagedJob as error:
            self._contain(lease.job, str(error))
        except ServerError:
            lease.reset_crash_count()
            raise
        except Exception as error:
            self._service.meter.count("crashes")
            complaint = f"task {lease.task} crashed: {type(error).__name__}: {error}"
            if isinstance(error, MemoryError):
                complaint = f"task {lease.task} {out_of_memory()}"
            if last_chance and not self.stopped.is_set():
                self._give_up(lease, f"{complaint} ({last_chance} times)")
            else:
                self._log(logging.WARNING, complaint, lease.job.name)
            return bool(last_chance)
        finally:
            self._attempts.discard(lease)
            self._service.meter.count("tasks")
        lease.reset_crash_count(after_outage=self._bus.interruptions != interruptions)
        return True

    def _give_up(self, lease: Lease, reason: str) -> None:
        self._log(logging.WARNING, f"the requests that need it fail: {reason}", lease.job.name)
        lease.give_up(f"{self._service.stage}: {reason}")

    def _contain(self, job: Job, damage: str) -> None:
        if contain_damage(job, f"{self._service.stage}: {damage}"):
            self._log(logging.INFO, f"the job fails: {damage}", job.name)
            self._service.meter.count("failed_jobs")
        else:
            self._log(logging.WARNING, f"its open requests fail: {damage}", job.name)

    @contextlib.contextmanager
    def _outlasting_refusals(self) -> Iterator[None]:
        """A server that refuses commands (a full disk, a changed ACL) may be mended."""
        try:
            yield
        except ServerError as error:
            self._log(logging.WARNING, str(error))
            self.stopped.wait(1)

    def _log(self, level: int, event: str, job: str | None = None) -> None:
        if level == logging.INFO or not self.stopped.is_set():
            log.log(level, "%s", event, extra={"stage": self._service.stage, "job": job})
