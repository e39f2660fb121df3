"""Keeps a command within its ulimits, or lets it say which one it has reached."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from typing import NoReturn

from amobus.errors import LimitReached
from amobus.system import resources
from amobus.system.heap import share_one_heap

_THREAD_STACK_BYTES = 2**20
_CPU_SECONDS_TO_END = 0.25


def spare_address_space() -> None:
    """Each thread would reserve 72 MiB that it never uses, and `ulimit -v` counts them."""
    if resources.memory_ulimits():
        threading.stack_size(_THREAD_STACK_BYTES)
        share_one_heap()


@contextlib.contextmanager
def ending_in_time() -> Iterator[None]:
    """Raises LimitReached shortly before `ulimit -t` would kill this process."""

    def stop(*_: object) -> NoReturn:
        raise LimitReached(f"this process {resources.out_of_cpu()}")

    if seconds := resources.cpu_ulimit():
        signal.signal(signal.SIGPROF, stop)
        left = seconds - time.process_time() - _CPU_SECONDS_TO_END
        signal.setitimer(signal.ITIMER_PROF, max(left, 1e-3))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
