"""Advice to glibc's allocator. Any other is left alone."""

import contextlib

# For a new process's environment. A solver then takes far fewer page faults and TLB misses.
HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
_M_ARENA_MAX = -8  # From its malloc.h.
_PR_SET_THP_DISABLE = 41  # From Linux's prctl.h.


def share_one_heap() -> None:
    """What one thread frees then serves the others, which saves memory and page faults."""
    _call("mallopt", _M_ARENA_MAX, 1)


def trim_heap() -> None:
    """After work on a large formula, whose freed pages would otherwise stay with the process."""
    _call("malloc_trim", 0)


def allow_huge_pages(allows: bool) -> None:
    """In this process and its later forks. Without a solver they mostly cost memory."""
    _call("prctl", _PR_SET_THP_DISABLE, not allows, 0, 0, 0)


def _call(function: str, *arguments: int) -> None:
    import ctypes

    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None)[function](*arguments)
