"""Limits that the system sets, and budgets that we set."""

import contextlib
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from amobus.errors import LimitReached
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from clusterer.service import ClustererService
from solver_worker import tuning
from solver_worker.service import SolverService
from solver_worker.solvers.processes import Process, ProcessPool
from tests.support import amoflow, dimacs, pigeons, publish, working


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
    with contextlib.closing(ProcessPool()) as pool:
        process = pool.take()
        cgroups("0::/", {"memory.events": "oom 4\noom_kill 4\n"})
        process.kill()
        with pytest.raises(LimitReached, match="memory under the limit of 1,024 MiB"):
            process.ask("reset")


def test_counting_is_not_charged_for_the_time_that_it_is_paused(rig, monkeypatch):
    ask_process = Process.ask

    def ask_with_pauses(process, *call):
        with ThreadPoolExecutor(1) as waiter:
            reply = waiter.submit(ask_process, process, *call)
            while not reply.done():
                for number, seconds in ((signal.SIGSTOP, 0.1), (signal.SIGCONT, 0.003)):
                    process._signal(number)
                    time.sleep(seconds)
            return reply.result()

    monkeypatch.setattr(tuning, "COUNTING_ALONE", 0.3)
    job = publish(rig.bus, "pigeons", pigeons(50))
    with working(rig.bus, ClustererService(), SolverService()):
        assert ask(publish(rig.bus, "imports", pigeons(3)), Request(strategy="count")).certificate
        monkeypatch.setattr(Process, "ask", ask_with_pauses)
        answer = ask(job, Request(strategy="count"))
    assert answer.status == "UNSAT"
    assert answer.solver_seconds > tuning.COUNTING_ALONE


def test_counting_gives_up_at_its_budget(rig, monkeypatch):
    monkeypatch.setattr(tuning, "COUNTING_ALONE", 0.001)
    with working(rig.bus, ClustererService(), SolverService()):
        answer = ask(publish(rig.bus, "pigeons", pigeons(100)), Request(strategy="count"))
    assert answer.status == "UNKNOWN"


@pytest.mark.parametrize("mebibytes", [24, 40, 58])
def test_a_memory_limit_that_stops_the_imports_is_named(mebibytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (mebibytes * 2**20,) * 2)

    for command, expected in (("solve", (0, "s UNKNOWN\n")), ("encode", (1, ""))):
        done = amoflow(command, "-", "-q", stdin=dimacs(pigeons(12)), preexec_fn=limit)
        assert (done.returncode, done.stdout) == expected
        assert f"{mebibytes} MiB (ulimit -v)" in done.stderr
