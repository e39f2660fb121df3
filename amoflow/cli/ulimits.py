"""Keeps a command within its ulimits, or lets it say which one it has reached."""

import contextlib
import threading
import time

from amobus.errors import LimitReached
from amobus.system import resources
from amobus.system.heap import share_one_heap
from amoflow.cli import signals

_THREAD_STACK_BYTES = 2**20
_CPU_SECONDS_TO_END = 0.25


def spare_address_space() -> None:
    """Each thread would reserve 72 MiB that it never uses, and `ulimit -v` counts them."""
    if resources.memory_ulimits():
        threading.stack_size(_THREAD_STACK_BYTES)
        share_one_heap()


def ending_in_time() -> contextlib.AbstractContextManager[None]:
    """Raises LimitReached shortly before `ulimit -t` would kill this process."""
    if not (seconds := resources.cpu_ulimit()):
        return contextlib.nullcontext()
    left = seconds - time.process_time() - _CPU_SECONDS_TO_END
    return signals.timer(left, LimitReached(f"this process {resources.out_of_cpu()}"), of_cpu=True)
