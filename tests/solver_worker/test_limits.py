"""Limits that the system sets, and budgets that we set."""

import contextlib
import resource
import subprocess
import sys
import time

import psutil
import pytest

from amobus.errors import LimitReached
from amobus.wire.messages import Request
from solver_worker.processes.forks import OwnForks
from solver_worker.processes.process import Process
from solver_worker.strategies import counting
from tests.support import LocalJobs, amoflow, ask, dimacs, pigeons, publish


def limited(kind, soft, hard):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (soft, hard))}


@pytest.mark.parametrize("hard", [2, resource.RLIM_INFINITY])
def test_a_cpu_limit_gives_unknown_and_is_named(hard):
    words = ["solve", "-", "--strategy", "encode", "-q"]
    done = amoflow(*words, stdin=dimacs(pigeons(20)), **limited(resource.RLIMIT_CPU, 2, hard))
    assert (done.returncode, done.stdout) == (0, "s UNKNOWN\n")
    assert "the solver reached the CPU time limit of 2 s (ulimit -t)" in done.stderr


def test_the_cpu_limit_may_also_end_the_reading():
    endless = [sys.executable, "-c", "while True: print('c\\n' * 10**5)"]
    with subprocess.Popen(endless, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as writer:
        path, limit = f"/dev/fd/{writer.stdout.fileno()}", limited(resource.RLIMIT_CPU, 2, 2)
        done = amoflow("solve", path, "-q", pass_fds=[writer.stdout.fileno()], **limit)
    assert (done.returncode, done.stdout) == (0, "s UNKNOWN\n")
    assert "this process reached the CPU time limit" in done.stderr


@pytest.mark.parametrize(("flag", "kind"), [("v", resource.RLIMIT_AS), ("d", resource.RLIMIT_DATA)])
def test_a_memory_limit_gives_unknown_and_is_named(flag, kind):
    limit = limited(kind, 300 * 2**20, 300 * 2**20)
    assert amoflow("solve", "-", stdin="1 2 3 0\n", **limit).returncode == 10
    many = "".join(f"{v} {v + 1} {v + 2} 0\n" for v in range(1, 3_000_000, 3))
    done = amoflow("solve", "-", "-q", "--strategy", "plain", stdin=many, **limit)
    assert (done.returncode, done.stdout) == (0, "s UNKNOWN\n")
    assert f"ran out of memory under the limit of 300 MiB (ulimit -{flag})" in done.stderr


def test_a_solver_that_its_control_group_kills_is_not_retried(cgroups):
    cgroups("0::/", {"memory.max": str(2**30), "memory.events": "oom 3\noom_kill 3\n"})
    with contextlib.closing(OwnForks(lambda channel: channel.recv(1))) as forks:
        process = Process(forks)
        cgroups("0::/", {"memory.events": "oom 4\noom_kill 4\n"})
        process.kill()
        with pytest.raises(LimitReached, match="memory under the limit of 1,024 MiB"):
            process.receive()


def test_counting_is_not_charged_for_the_time_that_it_is_paused(monkeypatch):
    def pause():
        for child in psutil.Process().children():
            if child.name() == "amo:primary" and child not in others:
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.suspend()
                    time.sleep(0.3)
                    child.resume()

    others = psutil.Process().children()
    monkeypatch.setattr(counting, "SECONDS_ALONE", 0.5)
    with contextlib.closing(LocalJobs()) as jobs:
        answer = ask(publish(jobs, "pigeons", pigeons(50)), Request(strategy="count"), None, pause)
    assert answer.status == "UNSAT"
    assert answer.solver_seconds > counting.SECONDS_ALONE


def test_counting_gives_up_at_its_budget(monkeypatch):
    monkeypatch.setattr(counting, "SECONDS_ALONE", 0.001)
    with contextlib.closing(LocalJobs()) as jobs:
        answer = ask(publish(jobs, "pigeons", pigeons(100)), Request(strategy="count"))
    assert answer.status == "UNKNOWN"


@pytest.mark.parametrize("mebibytes", [24, 40, 58])
def test_a_memory_limit_that_stops_the_imports_is_named(mebibytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (mebibytes * 2**20,) * 2)

    for command, expected in (("solve", (0, "s UNKNOWN\n")), ("encode", (1, ""))):
        done = amoflow(command, "-", "-q", stdin=dimacs(pigeons(12)), preexec_fn=limit)
        assert (done.returncode, done.stdout) == expected
        assert f"{mebibytes} MiB (ulimit -v)" in done.stderr
