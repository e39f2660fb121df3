"""Our own threads."""

import threading
from collections.abc import Callable

from amobus.errors import LimitReached


def start_thread(target: Callable[[], None], name: str) -> threading.Thread:
    thread = threading.Thread(target=target, name=name, daemon=True)
    try:
        thread.start()
    except RuntimeError as error:
        raise LimitReached(f"this process reached a limit on threads or memory: {error}") from None
    return thread
