"""Our own threads."""

import threading
from collections.abc import Callable

from amobus.errors import LimitReached


class _OwnThread(threading.Thread):
    pass


def on_own_thread() -> bool:
    """Whether `start_thread` started this one."""
    return isinstance(threading.current_thread(), _OwnThread)


def start_thread(target: Callable[[], None], name: str) -> threading.Thread:
    thread = _OwnThread(target=target, name=name, daemon=True)
    try:
        thread.start()
    except RuntimeError as error:
        from amobus.system.resources import memory_ulimits, out_of_memory  # Not on Windows.

        cause = (
            out_of_memory()
            if memory_ulimits()
            else f"reached a limit on threads, such as ulimit -u: {error}"
        )
        raise LimitReached(f"this process {cause}") from None
    return thread
