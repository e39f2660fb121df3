"""Shares a machine's cores and memory among the runs of all its races."""

import threading
import time
from dataclasses import dataclass

from amobus.system import resources
from solver_worker.portfolio import schedule
from solver_worker.processes.forks import Forks
from solver_worker.processes.process import Process

_MOST_BEFORE_REUSE = 2**18  # Literals.
_MEMORY_PART = 0.5  # Of the machine's, for strategies. The input and the cover need some too.


@dataclass(eq=False)
class Run(schedule.Turns):
    process: Process | None = None
    is_talking: bool = False  # Paused in the middle of a message, it would block its race.


class Slots:
    """For any thread. Each race calls `update` once a slice, and whenever a run has changed."""

    def __init__(self, count: int, forks: Forks, most_spares: int = 0) -> None:
        """Starting a process costs as much as a small race, so it may keep some for the next."""
        self.count, self._forks, self.lock = count, forks, threading.RLock()
        self._spares, self.most_spares = list[Process](), most_spares
        self.runs: list[Run] = []
        self._charged = self._slice_ends = self._level = 0.0

    def take_process(self) -> Process:
        while True:
            with self.lock:
                spare = self._spares.pop() if self._spares else None
            if not (spare and spare.has_news()):
                return spare or Process(self._forks)
            spare.discard()  # It was killed, which must not count as a strategy's crash.

    def give_back(self, process: Process, literals: int) -> None:
        """It has finished. One that had a large formula would keep much of that memory."""
        with self.lock:
            if is_kept := len(self._spares) < self.most_spares and literals < _MOST_BEFORE_REUSE:
                process.send(None)
                self._spares.append(process)
        if not is_kept:
            process.discard()

    def has_room(self, run: Run) -> bool:
        """Whether the memory at hand allows it, beside those that run."""
        with self.lock:
            in_all = run.bytes + sum(other.bytes for other in self.runs if other.process)
        if not run.bytes or in_all < schedule.SMALL_BYTES:
            return True
        fits = in_all <= _MEMORY_PART * resources.memory_bytes()
        return fits and run.bytes <= _MEMORY_PART * resources.spare_memory_bytes()

    def set_state(self, run: Run, *, computes: bool, is_talking: bool = False) -> None:
        with self.lock:
            # A newcomer starts level with the last that got a slot, or it would shut others out.
            if computes and not run.computes:
                run.virtual_time = max(run.virtual_time, self._level)
            run.computes, run.is_talking = computes, is_talking
            self.update()

    def update(self) -> None:
        with self.lock:
            now = time.monotonic()
            for run in self.runs:
                if run.has_slot:
                    run.charge(now - self._charged)
            if is_new_slice := now >= self._slice_ends:
                self._slice_ends = now + 0.9 * schedule.SLICE  # A race may wake a little early.
            schedule.even_out(self.runs)
            holders = schedule.slot_holders(self.runs, self.count, is_new_slice)
            self._charged = now
            if holders and is_new_slice:  # Or of those that start together, the last would lag.
                self._level = max(run.virtual_time for run in holders)
            for run in self.runs:
                run.has_slot = run in holders
                if run.process:
                    run.process.pause(run.computes and not (run.has_slot or run.is_talking))
