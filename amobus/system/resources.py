"""How much of the machine this process may use, by its ulimits and its control groups."""

import contextlib
import math
import os
import re
import resource
import threading
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

from amobus.errors import AmoflowError, LimitReached

NO_MEMORY = re.compile("memory|alloc|map segment|zero-fill", re.IGNORECASE)

_MEMBERSHIP = Path("/proc/self/cgroup")
_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_MEMORY_ULIMITS = {"-v": resource.RLIMIT_AS, "-d": resource.RLIMIT_DATA}


def cores() -> int:
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = [visible or 1]
    for group in _groups("cpu"):
        match _numbers(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"):
            case [quota, period] if quota and period:
                allowed.append(math.ceil(quota / period))
    return min(allowed)


def memory_bytes() -> int:
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *_group_memory_limits()])


def spare_memory_bytes() -> int:
    """What one more process could get now, without swapping."""
    words = _words(Path("/proc/meminfo"))
    free = [1024 * int(size) for name, size in pairwise(words) if name == "MemAvailable:"]
    return min([memory_bytes(), *free, *memory_ulimits().values()])


def memory_kills() -> int:
    """How many processes the kernel has killed for memory in this control group."""
    for group in _groups("memory"):
        words = _words(group / "memory.events", group / "memory.oom_control")
        if "oom_kill" in words:
            return int(words[words.index("oom_kill") + 1])
    return 0


def cpu_ulimit() -> int | None:
    """In seconds, for each process."""
    return _ulimit(resource.RLIMIT_CPU)


def memory_ulimits() -> dict[str, int]:
    """In bytes, for each process, by the flag that sets it."""
    limits = {flag: _ulimit(kind) for flag, kind in _MEMORY_ULIMITS.items()}
    return {flag: limit for flag, limit in limits.items() if limit is not None}


def is_at_memory_ulimit(error: BaseException | None) -> bool:
    """A library that cannot be mapped, or compiled code that gets no memory, fails in many ways."""
    while error and memory_ulimits():
        if isinstance(error, MemoryError | SystemError) or NO_MEMORY.search(repr(error)):
            return not isinstance(error, AmoflowError)
        error = error.__cause__ or error.__context__
    return False


def out_of_cpu() -> str:
    return f"reached the CPU time limit of {cpu_ulimit()} s (ulimit -t)"


def out_of_memory() -> str:
    limits = [f"{size // 2**20:,} MiB (ulimit {flag})" for flag, size in memory_ulimits().items()]
    named = " or ".join(limits) or f"{memory_bytes() // 2**20:,} MiB"
    return f"ran out of memory under the limit of {named}"


def _ulimit(kind: int) -> int | None:
    soft, _ = resource.getrlimit(kind)
    return None if soft == resource.RLIM_INFINITY else soft


def _group_memory_limits() -> Iterator[int]:
    for group in _groups("memory"):
        yield from _numbers(group / "memory.max", group / "memory.limit_in_bytes")


def _groups(controller: str) -> Iterator[Path]:
    """This process's group and all above it, in either version of cgroups. A container may see
    its own group as the root, under a longer name that leads nowhere."""
    with contextlib.suppress(OSError):
        for line in _MEMBERSHIP.read_text(errors="replace").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(name.lstrip("/"))
                yield from (_CONTROL_GROUPS / controllers / part for part in (own, *own.parents))


def _words(*files: Path) -> list[str]:
    words = []
    for file in files:
        with contextlib.suppress(OSError):
            words += file.read_text().split()
    return words


def _numbers(*files: Path) -> list[int]:
    """No limit is written as "max" or as -1."""
    return [int(word) for word in _words(*files) if word.isdecimal()]


def start_thread(target: Callable[[], None], name: str) -> threading.Thread:
    thread = threading.Thread(target=target, name=name, daemon=True)
    try:
        thread.start()
    except RuntimeError as error:
        raise LimitReached(f"this process reached a limit on threads or memory: {error}") from None
    return thread
