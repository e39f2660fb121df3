"""Work that another thread does for a Solver's call.

Python runs signal handlers on the main thread, between any two steps. There, a library could take
a handler's exception for an error of its own, or be left holding a lock or half a reply, and
compiled code would put the handler off. So the caller only waits, and whatever ends its wait passes
through untouched. For the same reason it uses bare locks and threads, which change in one step.
"""

import _thread
import contextlib
import math
import os
import threading
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from amobus.errors import LimitReached

T = TypeVar("T")

# A signal that the system gives to another thread does not end the main thread's wait.
_WAKE_SECONDS = 0.02
_IDLE_SECONDS = 1.0

_idle: dict[int, list["SimpleQueue[Work[Any]]"]] = {}  # By process id: a fork has no such threads.
_own = threading.local()


class Call:
    """Its deadline is on the monotonic clock."""

    def __init__(
        self, deadline: float = math.inf, is_called_off: Callable[[], bool] = bool
    ) -> None:
        self.deadline, self._is_called_off = deadline, is_called_off
        self.is_unattended = False  # It abandons all its work, in one step.
        self._silent = threading.Lock()
        self._silent.acquire()

    @property
    def is_over(self) -> bool:
        return self._is_called_off() or time.monotonic() >= self.deadline

    def wake(self) -> None:
        with contextlib.suppress(RuntimeError):
            self._silent.release()

    def wait(self, is_ready: Callable[[], bool], seconds: float = math.inf) -> None:
        """At most so long, or until the call is over."""
        end = min(self.deadline, time.monotonic() + seconds)
        while not (is_ready() or self._is_called_off()) and (left := end - time.monotonic()) > 0:
            self._silent.acquire(timeout=min(left, _WAKE_SECONDS))

    def first(self, *works: "Work[Any]", seconds: float = math.inf) -> "Work[Any] | None":
        """The first to finish in time."""
        self.wait(lambda: any(work.done for work in works), seconds)
        return next((work for work in works if work.done), None)


class Work(Generic[T]):
    """The function is given a test for whether the caller has stopped waiting."""

    def __init__(self, function: Callable[[Callable[[], bool]], T], call: Call) -> None:
        self.done = self.abandoned = False
        self.error: BaseException | None = None
        self._function, self.call = function, call

    def start(self) -> "Work[T]":
        """At once, on a thread that is idle or new."""
        idle = _idle.setdefault(os.getpid(), [])
        try:
            inbox = idle.pop()
        except IndexError:
            try:
                _thread.start_new_thread(_serve, (inbox := SimpleQueue(), idle))
            except RuntimeError as error:
                raise LimitReached(f"this process reached a limit on threads: {error}") from None
        inbox.put(self)
        return self

    def run(self) -> None:
        try:
            self._result = self._function(lambda: self.abandoned or self.call.is_unattended)
        except BaseException as error:
            self.error = error

    def wait(self, seconds: float) -> bool:
        """For the end of work that is no longer wanted."""
        self.abandoned, self.call = True, Call()
        return self.call.first(self, seconds=seconds) is not None

    def result(self) -> T:
        if self.error:
            raise self.error
        return self._result


def on_own_thread() -> bool:
    return hasattr(_own, "is_own")


def _serve(inbox: "SimpleQueue[Work[Any]]", idle: list["SimpleQueue[Work[Any]]"]) -> None:
    _own.is_own = True
    while True:
        try:
            work = inbox.get(timeout=_IDLE_SECONDS)
        except Empty:
            with contextlib.suppress(ValueError):  # Or a caller has just taken this thread.
                idle.remove(inbox)
                return
        else:
            work.run()
            idle.append(inbox)
            work.done = True
            work.call.wake()
            del work  # It may hold the last reference to a solver.
