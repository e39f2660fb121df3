"""Advice to glibc's allocator. Any other is left alone."""

import contextlib

_M_ARENA_MAX = -8  # From its malloc.h.


def share_one_heap() -> None:
    """What one thread frees then serves the others, which saves memory and page faults."""
    _call("mallopt", _M_ARENA_MAX, 1)


def trim_heap() -> None:
    """After work on a large formula, whose freed pages would otherwise stay with the process."""
    _call("malloc_trim", 0)


def _call(function: str, *arguments: int) -> None:
    import ctypes

    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None)[function](*arguments)
