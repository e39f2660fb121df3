"""A service on one machine: a durable server, and a process for each worker."""

import contextlib
import fcntl
import logging
import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from amobus.errors import ServerError
from amobus.scheduling.scheduler import Scheduler
from amobus.server.connection import Bus
from amobus.store.durability import DURABLE_OPTIONS
from amobus.system.lifeline import Lifeline
from amobus.system.resources import cores
from amobus.wire.keys import STAGES
from amobus.work.worker import name_prefix
from amoflow.hosting.server import Server, fits_socket, private_folder

log = logging.getLogger("amoflow.up")

_STOP_SECONDS = 30
_OUR_FILES = ("lock", "appendonlydir", "dump.rdb")


class Deployment:
    def __init__(
        self, data: Path, url: str | None, options: Sequence[str], settings: Mapping[str, str]
    ) -> None:
        """The options and the settings are for the workers' commands and environment."""
        self._options, self._settings = options, settings
        self._server: Server | None = None
        self._workers: dict[str, subprocess.Popen[bytes]] = {}
        with contextlib.ExitStack() as cleanup:
            data = data.resolve()
            spare_folder = None if url or fits_socket(data) else private_folder()
            self._lifeline = cleanup.enter_context(contextlib.closing(Lifeline(spare_folder)))
            if url is None:
                data.mkdir(mode=0o700, parents=True, exist_ok=True)
                lock = cleanup.enter_context((data / "lock").open("a"))
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise ServerError(f"{data} is in use by another `amoflow up`") from None
                # The folder may be one that others use, so only what is ours is closed to them.
                for kept in filter(Path.exists, (data / name for name in _OUR_FILES)):
                    kept.chmod(kept.stat().st_mode & 0o700)
                durable = ["--dir", str(data), *DURABLE_OPTIONS]
                self._server = Server(self._lifeline, spare_folder or data, durable)
            cleanup.callback(self._stop)
            # A server of our own may still be loading its data.
            bus = Bus(self._server.url, patience=3600) if self._server else Bus.connect(url or "")
            self.url, self.address = url or bus.address, bus.address
            for stage in STAGES:
                self._start(stage)
            while self.silent_stages(bus):
                self._mend()
                time.sleep(0.05)
            self._cleanup = cleanup.pop_all()

    def __enter__(self) -> "Deployment":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def supervise(self) -> None:
        while True:
            time.sleep(1)
            self._mend()

    def silent_stages(self, bus: Bus) -> list[str]:
        """Those whose worker here has no heartbeat: it is starting, stuck or dead."""

        def beats(stage: str) -> bool:
            ours = name_prefix(self._workers[stage].pid)
            alive = Scheduler(bus, stage).worker_status().workers
            return any(worker.name.startswith(ours) for worker in alive)

        return [stage for stage in STAGES if not beats(stage)]

    def _mend(self) -> None:
        if self._server and self._server.process.poll() is not None:
            raise ServerError(f"the server ended with status {self._server.process.returncode}")
        for stage, process in self._workers.items():
            if (status := process.poll()) is not None:
                log.warning("the %s ended with status %d; starting another", stage, status)
                self._start(stage)

    def _start(self, stage: str) -> None:
        command = [sys.executable, "-P", "-m", "amoflow", "worker", stage]
        self._workers[stage] = self._lifeline.spawn(
            [*command, "--slots", str(cores()), *self._options],
            # Arguments would show a password.
            env={**os.environ, **self._settings, "AMOFLOW_REDIS_URL": self.url},
        )

    def _stop(self) -> None:
        """The workers first, while there is a server to hand their work back to."""
        for processes in (self._workers.values(), [self._server.process] if self._server else []):
            for process in processes:
                process.terminate()
            for process in processes:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(_STOP_SECONDS)
