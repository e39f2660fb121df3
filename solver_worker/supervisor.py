"""Watches a worker's running strategies: shares out its slots and memory, and cancels losers."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from amobus.errors import AmoflowError, Superseded
from amobus.store.responses import Responder
from amobus.system import resources
from amobus.system.threads import start_thread
from solver_worker import tuning
from solver_worker.solvers.processes import Process, ProcessDied

_BYTES_THAT_ALWAYS_FIT = 2**25


@dataclass(eq=False)
class Run:
    responder: Responder
    schedule: tuning.Schedule
    favour: tuning.Favour  # What is left of it.
    reserved_bytes: int = 0
    on_tick: Callable[[], None] = lambda: None
    process: Process | None = None  # Set while it computes.
    was_computing: bool = False  # At the last slice.
    attended: float = 0
    service: float = 0  # Slices had, divided by the share.
    cancelled: threading.Event = field(default_factory=threading.Event)

    def count_a_slice(self) -> None:
        share, seconds = self.favour
        self.service += 1 / (share if seconds > 0 else self.schedule.share)
        self.favour = tuning.Favour(share, seconds - tuning.SLICE)

    def check(self) -> None:
        if self.cancelled.is_set():
            raise Superseded("the race is over")


class Supervisor:
    """It sleeps while nothing runs. With more strategies than slots, those that have had the least
    time go first, so a short job never waits for a long one and no strategy blocks another."""

    def __init__(self, slots: Callable[[], float]) -> None:
        self.slots, self._saved = slots, 0.0  # Parts of a slot add up to a slice now and then.
        self._runs: list[Run] = []
        self._changed = threading.Condition()
        self._closed, self._level = False, 0.0
        # Two threads, so that an absent server cannot leave a strategy paused.
        for step in (self._share_slots, self._attend_to_one):
            start_thread(partial(self._repeat, step), "supervisor")

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    @contextlib.contextmanager
    def watching(self, responder: Responder, schedule: tuning.Schedule) -> Iterator[Run]:
        run = Run(responder, schedule, schedule.favour)
        with self._changed:
            self._runs.append(run)
            self._changed.notify_all()
        try:
            yield run
        finally:
            with self._changed:
                self._runs.remove(run)

    def reserve(self, run: Run, literals: int) -> bool:
        """Whether the memory at hand allows the run, beside those that it has allowed before."""
        needed = literals * run.schedule.bytes_per_literal
        with self._changed:
            in_all = needed + sum(other.reserved_bytes for other in self._runs)
            has_room = in_all < _BYTES_THAT_ALWAYS_FIT or (
                in_all <= tuning.MEMORY_PART * resources.memory_bytes()
                and needed <= tuning.MEMORY_PART * resources.spare_memory_bytes()
            )
            run.reserved_bytes = needed * has_room
        return has_room or not needed

    @contextlib.contextmanager
    def computing(self, run: Run, process: Process) -> Iterator[None]:
        """Within this, the process may be paused, and is killed if the run is cancelled."""
        with self._changed:
            run.check()
            run.process = process
        try:
            yield
        except ProcessDied:
            run.check()
            raise
        finally:
            with self._changed:
                run.process = None
                process.pause(False)
        run.check()

    def call(
        self, run: Run, process: Process, function: object, *arguments: object, limit: float = 0
    ) -> Any:
        with self.computing(run, process):
            return process.ask("call", function, arguments, limit)

    def _repeat(self, step: Callable[[], None]) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._runs or self._closed)
                if self._closed:
                    return
            time.sleep(tuning.SLICE)
            step()

    def _share_slots(self) -> None:
        with self._changed:
            computing = [(run, run.process) for run in self._runs if run.process]
            # A newcomer starts level with the last that got a slot. The first may lag far behind,
            # with a share of more than a slot, and from there a newcomer would shut the others out.
            for run in self._runs:
                if not run.was_computing:
                    run.service = max(run.service, self._level)
                run.was_computing = run.process is not None
            computing.sort(key=lambda pair: pair[0].service)
            slots, self._saved = divmod(self._saved + self.slots(), 1)
            for place, (run, process) in enumerate(computing):
                process.pause(place >= slots)
                if place < slots:
                    self._level = run.service
                    run.count_a_slice()

    def _attend_to_one(self) -> None:
        """One run a slice, in turn, so that the cost does not grow with their number."""
        with self._changed:
            if not self._runs:
                return
            run = min(self._runs, key=lambda run: run.attended)
            run.attended = time.monotonic()
        try:
            run.responder.check_wanted()
            run.on_tick()
        except Superseded:
            with self._changed:
                run.cancelled.set()
                if run.process:
                    run.process.kill()
        except AmoflowError:
            pass  # The strategy's own thread reports a server that refuses.
