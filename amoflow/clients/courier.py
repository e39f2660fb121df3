"""A thread that does a caller's talking to the server.

Python runs signal handlers on the main thread, between any two steps. There, a library could take
a handler's exception for an error of its own, or be left holding a lock or half a reply. So the
caller only waits, and whatever ends its wait passes through untouched.
"""

import atexit
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any, TypeVar

from amobus.system.resources import start_thread

T = TypeVar("T")

log = logging.getLogger("amoflow.solver")

# A signal that the system gives to another thread does not end the main thread's wait.
_WAKE_SECONDS = 0.02


@dataclass
class _Errand:
    work: Callable[[Callable[[], bool]], Any]
    is_last: bool
    abandoned: bool = False
    outcome: Future[Any] = field(default_factory=Future)
    # A bare lock, since an exception can leave an Event or a Condition locked.
    unfinished: threading.Lock = field(default_factory=threading.Lock)

    def __post_init__(self) -> None:
        self.unfinished.acquire()


class Courier:
    """Errands run one at a time and in order, also after their callers have stopped waiting."""

    def __init__(self) -> None:
        self._errands: SimpleQueue[_Errand] = SimpleQueue()
        self._thread = start_thread(self._serve, "amoflow-courier")

    def run(self, work: Callable[[Callable[[], bool]], T]) -> T:
        """`work` gets a function that tells whether the caller has stopped waiting."""
        result: T = self._await(_Errand(work, is_last=False))
        return result

    def finish(self, work: Callable[[], None], wait: bool) -> None:
        errand = _Errand(lambda _: work(), is_last=True, abandoned=not wait)
        if wait:
            self._await(errand)
        else:
            self._errands.put(errand)
            atexit.register(self._thread.join)

    def _await(self, errand: _Errand) -> Any:
        try:
            self._errands.put(errand)
            while not errand.unfinished.acquire(timeout=_WAKE_SECONDS):
                pass
        finally:
            errand.abandoned = True
        return errand.outcome.result()

    def _serve(self) -> None:
        while not _do(self._errands.get()):
            pass


def _do(errand: _Errand) -> bool:
    """Whether it was the last."""
    try:
        errand.outcome.set_result(errand.work(lambda: errand.abandoned))
    except BaseException as error:
        errand.outcome.set_exception(error)
        if errand.is_last and errand.abandoned:
            log.warning("a solver did not close cleanly: %s", error)
    errand.unfinished.release()
    return errand.is_last
