"""A server and worker processes that a test or a benchmark can start, break and restart."""

import contextlib
import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any, Self, TypeVar

from amobus.scheduling.scheduler import Scheduler
from amobus.server.connection import Bus
from amobus.system.lifeline import Lifeline
from amobus.wire.keys import STAGES
from amobus.work.worker import name_prefix
from amoflow.hosting.server import Server, private_folder

T = TypeVar("T")
AMOFLOW = (sys.executable, "-m", "amoflow")


def eventually(condition: Callable[[], T], seconds: float = 60) -> T:
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still false after {seconds} s")
        time.sleep(0.02)
    return outcome


def free_port() -> int:
    """Below the ports of outgoing connections, so that it is still free when a server restarts."""
    while True:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", 10_000 + secrets.randbelow(20_000)))
            return int(probe.getsockname()[1])


class Rig:
    def __init__(self, options: Sequence[str] = (), binary: str = "") -> None:
        self.folder = private_folder()
        self.lifeline = Lifeline(self.folder)
        self.workers: list[tuple[str, subprocess.Popen[bytes]]] = []
        self._options, self._binary = options, binary
        self.url = self._set_up()
        self.bus = Bus(self.url)

    def _set_up(self) -> str:
        self.start_server()
        return self.server.url

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.bus.close()
        self.lifeline.close()

    @property
    def log(self) -> Path:
        return self.folder / "workers.log"

    def start_server(self) -> None:
        self.server = Server(self.lifeline, self.folder, self._options, self._binary)

    def kill_server(self) -> None:
        self.server.process.kill()
        self.server.process.wait()

    def start_worker(self, stage: str, *options: str) -> subprocess.Popen[bytes]:
        with self.log.open("ab") as log:
            settings = {**os.environ, "AMOFLOW_REDIS_URL": self.url}
            process = self.start_command(["worker", stage, *options], settings, log)
        self.workers.append((stage, process))
        return process

    def start_command(
        self, words: list[str], settings: dict[str, str], log: IO[bytes]
    ) -> subprocess.Popen[bytes]:
        return self.lifeline.spawn([*AMOFLOW, *words], env=settings, stderr=log)

    def start_workers(self, *options: str, stages: Sequence[str] = STAGES) -> None:
        """Returns once they are all ready."""
        started = [(stage, self.start_worker(stage, *options)) for stage in stages]
        eventually(lambda: all(self.name_of(stage, process) for stage, process in started))

    def name_of(self, stage: str, process: subprocess.Popen[bytes]) -> str | None:
        names = (worker.name for worker in Scheduler(self.bus, stage).worker_status().workers)
        return next((name for name in names if name.startswith(name_prefix(process.pid))), None)

    def command(self, *words: str | bytes | int) -> Any:
        return self.bus.call(lambda client: client.execute_command(*words))

    def job_keys(self) -> list[bytes]:
        keys = self.bus.call(lambda client: list(client.scan_iter(count=1000)))
        return sorted(key for key in keys if not key.startswith(b"amoflow:{+}:"))

    def drop_connections(self) -> None:
        with contextlib.closing(Bus(self.url)) as bus:
            bus.call(lambda client: client.client_kill_filter(_type="normal"))
