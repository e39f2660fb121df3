"""Runs a command as a whole process, and measures it together with all that it starts."""

import contextlib
import os
import platform
import re
import resource
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

from amobus.system.resources import cores

_SAMPLE_SECONDS = 0.02


@dataclass(frozen=True)
class Measurement:
    exit_code: int | None  # None after a time-out.
    wall: float
    cpu: float
    peak_bytes: int
    output: bytes
    written_by: Sequence[int] = ()  # How much of the output there was at each moment asked for.


def measure(
    command: Sequence[str | Path],
    limit: float = 3600,
    memory: Callable[[int], int] | None = None,
    moments: Sequence[float] = (),
) -> Measurement:
    """`memory` samples the bytes of a process and its children, which costs a little time."""
    peak, timed_out, written = 0, threading.Event(), []
    with tempfile.TemporaryFile() as output:
        cpu, started = _children_cpu(), time.monotonic()
        process = subprocess.Popen(
            command, stdout=output, stderr=subprocess.DEVNULL, process_group=0
        )

        def stop() -> None:
            timed_out.set()
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)

        alarm = threading.Timer(limit, stop)
        alarm.start()
        try:
            while memory and process.poll() is None:
                peak = max(peak, memory(process.pid))
                time.sleep(_SAMPLE_SECONDS)
            for moment in moments:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(started + moment - time.monotonic())
                written.append(os.fstat(output.fileno()).st_size)
            process.wait()
        finally:
            alarm.cancel()
            if process.poll() is None:
                stop()
        wall = time.monotonic() - started
        output.seek(0)
        code = None if timed_out.is_set() else process.returncode
        return Measurement(code, wall, _children_cpu() - cpu, peak, output.read(), written)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = [n for n in info.read_text().splitlines() if "model name" in n] if info.exists() else []
    processor = names[0].partition(":")[2].strip() if names else platform.machine()
    memory = psutil.virtual_memory().total / 2**30
    return f"{processor}, {cores()} cores, {memory:.0f} GiB, Python {platform.python_version()}"


def table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """In Markdown, so that it can go into the docs as it is."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def resident_bytes(pid: int) -> int:
    total = 0
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in (root, *root.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
    return total


def proportional_bytes() -> Callable[[int], int]:
    """A sampler of proportional set sizes, for Linux. Files in memory count whole, also where
    nobody has them mapped: all that the machine gains of those from now on."""
    before = _bytes_in(Path("/proc/meminfo"), "Shmem")

    def sample(pid: int) -> int:
        total = max(0, _bytes_in(Path("/proc/meminfo"), "Shmem") - before)
        with contextlib.suppress(psutil.Error):
            for process in (root := psutil.Process(pid), *root.children(recursive=True)):
                total += _bytes_in(Path(f"/proc/{process.pid}/smaps_rollup"), "Pss_Anon|Pss_File")
        return total

    return sample


def _bytes_in(report: Path, names: str) -> int:
    with contextlib.suppress(OSError):
        return 1024 * sum(map(int, re.findall(rf"(?m)^(?:{names}): +(\d+)", report.read_text())))
    return 0
