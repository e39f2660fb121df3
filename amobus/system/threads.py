"""Our own threads."""

import contextlib
import importlib
import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from amobus.errors import LimitReached

T = TypeVar("T")


class _OwnThread(threading.Thread):
    def _bootstrap_inner(self) -> None:
        # If a signal handler raises within `start`, threading forgets the thread, which then fails
        # to find itself and never runs. The caller has that exception, so this one is only noise.
        with contextlib.suppress(KeyError):
            super()._bootstrap_inner()  # type: ignore[misc]


def on_own_thread() -> bool:
    """Whether `start_thread` started this one."""
    return isinstance(threading.current_thread(), _OwnThread)


def start_thread(target: Callable[[], None], name: str) -> threading.Thread:
    thread = _OwnThread(target=target, name=name, daemon=True)
    try:
        thread.start()
    except KeyError as error:
        # A signal handler raised, and threading tried to forget a thread that had already begun.
        raise error.__context__ or error from None
    except RuntimeError as error:
        from amobus.system.resources import memory_ulimits, out_of_memory  # Not on Windows.

        cause = (
            out_of_memory()
            if memory_ulimits()
            else f"reached a limit on threads, such as ulimit -u: {error}"
        )
        raise LimitReached(f"this process {cause}") from None
    return thread


def lower_priority(thread_or_process: int, steps: int) -> None:
    """On Linux, where a thread has one of its own. It cannot be raised again."""
    with contextlib.suppress(OSError):
        if sys.platform == "linux":
            niceness = os.getpriority(os.PRIO_PROCESS, thread_or_process)
            os.setpriority(os.PRIO_PROCESS, thread_or_process, niceness + steps)


class Ahead(Generic[T]):
    """An iterator's items and its error, in order, made by another thread up to `depth` ahead."""

    def __init__(self, items: Iterator[T], depth: int, name: str) -> None:
        self._made: queue.SimpleQueue[tuple[T] | BaseException] = queue.SimpleQueue()
        self._room, self._is_closed = threading.Semaphore(depth), False
        start_thread(lambda: self._make(items), name)

    def __iter__(self) -> Iterator[T]:
        while isinstance(made := self._made.get(), tuple):
            self._room.release()
            yield made[0]
        if not isinstance(made, StopIteration):
            raise made

    def close(self) -> None:
        """The thread ends after the item in hand."""
        self._is_closed = True
        self._room.release()

    def _make(self, items: Iterator[T]) -> None:
        try:
            while self._room.acquire() and not self._is_closed:
                self._made.put((next(items),))
        except BaseException as ending:
            self._made.put(ending)


def import_thread_pools() -> None:
    """Also in a thread that outlives the main script, where the module's exit hook is refused."""
    try:
        importlib.import_module("concurrent.futures.thread")
    except RuntimeError:
        hooks = vars(threading)
        register, hooks["_register_atexit"] = hooks["_register_atexit"], lambda *_: None
        try:
            importlib.import_module("concurrent.futures.thread")
        finally:
            hooks["_register_atexit"] = register
