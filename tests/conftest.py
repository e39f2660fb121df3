import contextlib
import gc
import os
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from amobus.system import resources
from amobus.system.lifeline import STARTING, Lifeline
from amoflow.hosting.server import private_folder
from amoflow.local import helper, session
from benchmarks.rigs.rig import Rig
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from solver_worker.portfolio import attempt
from solver_worker.processes.forks import OwnForks
from solver_worker.service import worker
from solver_worker.service.worker import SolverService
from solver_worker.strategies import STRATEGIES
from tests import fork_server
from tests.support import LocalJobs, working

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.pop("AMOFLOW_REDIS_URL", None)
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Its threads take a part of each Python's start.


def pytest_collection_finish():
    attempt.preload()
    # A forked helper is forked under this lock. Other forks must take it before the locks of
    # `logging` and of thread pools too, or the two deadlock. The hook registered last runs first.
    release = STARTING.release
    os.register_at_fork(before=STARTING.acquire, after_in_parent=release, after_in_child=release)
    gc.freeze()  # Or each collection would go through all the modules and tests again.
    gc.set_threshold(20_000)


def tool(name):
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("AMOFLOW_REQUIRE_TOOLS") else pytest.skip)(f"needs {name}")
    return path


@pytest.fixture(scope="session", autouse=True)
def forked_commands():
    """The folder with an `amoflow` that starts by a fork, as a rig's workers then do too."""

    def start_command(rig, words, settings, log):
        with Path(os.devnull).open("r+b") as null:
            streams = (null.fileno(), null.fileno(), log.fileno())
            return fork_server.Forked(words, settings, streams, rig.lifeline.group)

    folder = private_folder()
    with contextlib.closing(Lifeline(folder)) as lifeline, pytest.MonkeyPatch.context() as patched:
        with socket.create_server(str(folder / "socket"), family=socket.AF_UNIX) as listener:
            number = listener.fileno()
            program = (
                f"import socket, tests.fork_server as f; f.serve(socket.socket(fileno={number}))"
            )
            lifeline.spawn(
                [sys.executable, "-c", program],
                pass_fds=[number],
                cwd=Path(__file__).parents[1],
                stdout=subprocess.DEVNULL,
            )
        words = shlex.join([sys.executable, "-IS", fork_server.__file__])
        (folder / "amoflow").write_text(f'#!/bin/sh\nexec {words} "$@"\n')
        (folder / "amoflow").chmod(0o700)
        patched.setenv(fork_server.ADDRESS, str(folder / "socket"))
        patched.setattr(Rig, "start_command", start_command)
        yield folder


@pytest.fixture(scope="session")
def service(forked_commands):
    """A server with one worker of each stage, for tests that break nothing but their own job."""
    with Rig() as rig:
        rig.start_workers("--slots", "2")
        yield rig


@pytest.fixture(params=["local", "redis"])
def host(request):
    """Each host of a race. Its `bus` is for `publish`, and its `url` for a command or Solver."""
    if request.param == "redis":
        yield request.getfixturevalue("service")
        return
    with contextlib.closing(LocalJobs()) as jobs:
        yield SimpleNamespace(bus=jobs, url=None)


@pytest.fixture(params=["local", "redis"])
def own_host(request, forked_helpers):
    """The same with one slot, and races in this process, where a test can change their table."""
    if request.param == "local":
        with contextlib.closing(LocalJobs(cores=1)) as jobs:
            yield SimpleNamespace(bus=jobs, url=None)
        return
    with Rig() as rig, working(rig.bus, ClustererService(), EncoderService(), SolverService()):
        yield rig


@pytest.fixture
def forked_helpers(monkeypatch):
    """A Solver's helper and a worker's strategies are then forks of the test, with its patches."""
    monkeypatch.setattr(worker, "ForkServer", lambda _: OwnForks(attempt.serve))
    with contextlib.closing(OwnForks(helper.serve)) as forks:
        server = SimpleNamespace(fork=forks.fork, reap=forks.reap, close=lambda: None)
        # A test's own fork starts a server of its own, as a program's does.
        real, ours = session.ForkServer, os.getpid()
        monkeypatch.setattr(
            session, "ForkServer", lambda module: server if os.getpid() == ours else real(module)
        )
        monkeypatch.setattr(session, "_helpers", {})
        yield


@pytest.fixture
def rig():
    """A server of the test's own, with no worker yet."""
    with Rig() as rig:
        yield rig


@pytest.fixture
def name():
    return f"job-{secrets.token_hex(4)}"


@pytest.fixture
def race_only(forked_helpers):
    """Takes the other strategies out. The table gets its order back, which decides the primary."""

    def keep(*names):
        for name in STRATEGIES.keys() - names:
            del STRATEGIES[name]

    with mock.patch.dict(STRATEGIES):
        yield keep


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    """Lays out this process's control groups as files."""

    def lay(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(resources, "_CONTROL_GROUPS", tmp_path)
    return lay
