"""Work that another thread does for a caller.

Python runs signal handlers on the main thread, between any two steps. There, a library could take
a handler's exception for an error of its own, or be left holding a lock or half a reply, and
compiled code would put the handler off. So the caller only waits, and whatever ends its wait passes
through untouched.
"""

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from amobus.system.threads import start_thread

T = TypeVar("T")

# A signal that the system gives to another thread does not end the main thread's wait.
_WAKE_SECONDS = 0.02
_IDLE_SECONDS = 1.0


class Waker:
    """Wakes a caller. It is a bare lock, since an exception can leave an Event locked."""

    def __init__(self) -> None:
        self.is_unattended = False  # It abandons all the futures that would wake it, in one step.
        self._silent = threading.Lock()
        self._silent.acquire()

    def wake(self) -> None:
        with contextlib.suppress(RuntimeError):
            self._silent.release()

    def wait(self, is_over: Callable[[], bool], deadline: float = math.inf) -> bool:
        """False at the deadline, on the monotonic clock."""
        while not is_over():
            if (left := deadline - time.monotonic()) <= 0:
                return False
            self._silent.acquire(timeout=min(left, _WAKE_SECONDS))
        return True


class Future(Generic[T]):
    """`work` gets a function that tells whether the caller has stopped waiting."""

    def __init__(self, work: Callable[[Callable[[], bool]], T], waker: Waker | None = None) -> None:
        self.done = self.abandoned = False
        self.error: BaseException | None = None
        self._work, self._waker = work, waker or Waker()

    def run(self) -> None:
        try:
            self._result = self._work(lambda: self.abandoned or self._waker.is_unattended)
        except BaseException as error:
            self.error = error
        self.done = True

    def announce(self) -> None:
        self._waker.wake()

    def wait(self, deadline: float = math.inf) -> bool:
        return self._waker.wait(lambda: self.done, deadline)

    def result(self) -> T:
        if self.error:
            raise self.error
        return self._result


class SerialExecutor:
    """Runs futures one at a time and in order, also after their callers have stopped waiting."""

    def __init__(self) -> None:
        self._futures: SimpleQueue[Future[Any] | None] = SimpleQueue()
        self.thread = start_thread(self._serve, "amoflow-executor")

    def send(self, future: Future[Any]) -> None:
        self._futures.put(future)

    def dismiss(self) -> None:
        self._futures.put(None)

    def _serve(self) -> None:
        while future := self._futures.get():
            future.run()
            future.announce()
            del future  # It may hold the last reference to a solver.


_Inbox = SimpleQueue[Future[Any]]
_idle: dict[int, list[_Inbox]] = {}  # By process id, since a fork has none of the threads.


def start(future: Future[Any]) -> None:
    """At once, on a thread that is idle or new."""
    idle = _idle.setdefault(os.getpid(), [])
    try:
        inbox = idle.pop()
    except IndexError:
        inbox = SimpleQueue()
        start_thread(lambda: _help(inbox, idle), "amoflow-helper")
    inbox.put(future)


def _help(inbox: _Inbox, idle: list[_Inbox]) -> None:
    while True:
        try:
            future = inbox.get(timeout=_IDLE_SECONDS)
        except Empty:
            with contextlib.suppress(ValueError):  # Or a caller has just taken this thread.
                idle.remove(inbox)
                return
        else:
            future.run()
            idle.append(inbox)
            future.announce()
            del future
