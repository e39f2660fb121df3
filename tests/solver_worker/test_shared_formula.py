"""One copy of a formula and one analysis a worker, and the memory that they may take."""

import contextlib
import resource
import socket

import numpy as np
import psutil
import pytest

from amobus.errors import DamagedJob
from amobus.scheduling.scheduler import Scheduler
from amobus.store.logs import Position, Reader
from amobus.store.requests import OpenRequest, Snapshot
from amobus.system import resources
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from benchmarks.rigs.rig import eventually
from clusterer.service import ClustererService
from solver_worker.analysis.analysis import analysis_to_share, problem_to_share
from solver_worker.formulas import SharedFormula
from solver_worker.service import SolverService
from solver_worker.solvers.processes import Process, ProcessPool
from solver_worker.solvers.shared_memory import Arena, receive, send
from tests.support import amoflow, dimacs, hard_formula, pigeons, publish, working


def test_a_shared_array_travels_as_a_place_in_its_file_and_is_freed_with_it():
    descriptors = psutil.Process().num_fds()
    shared = Arena().share(np.arange(10**6, dtype=np.int32))
    ours, theirs = socket.socketpair()
    with ours, theirs:
        send(ours, [shared[5:], np.arange(3)])  # A copy would fill the socket, and block.
        large, small = receive(theirs)
    assert (large[0], large[-1], small.tolist()) == (5, 10**6 - 1, [0, 1, 2])
    assert not large.flags.writeable
    del shared, large
    assert psutil.Process().num_fds() <= descriptors


def test_with_no_room_for_files_the_arrays_are_copied():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))

    done = amoflow("solve", "-", "--strategy=count", stdin=dimacs(pigeons(50)), preexec_fn=limit)
    assert done.returncode == 20


def test_a_race_reads_and_analyses_its_formula_once(rig, monkeypatch):
    reads, calls, read, ask_process = [], [], Reader.read, Process.ask
    monkeypatch.setattr(Reader, "read", lambda *call: reads.append(call[0].log) or read(*call))
    monkeypatch.setattr(Process, "ask", lambda *call: calls.extend(call[2:3]) or ask_process(*call))
    job = publish(rig.bus, "hard", hard_formula())

    def until_all_have_started():
        if {"count_quickly", "search", "strengthen"} <= {getattr(c, "__name__", 0) for c in calls}:
            raise TimeoutError

    with working(rig.bus, SolverService(4)), pytest.raises(TimeoutError):
        ask(job, Request(), while_waiting=until_all_have_started)
    made = [sum(call is step for call in calls) for step in (problem_to_share, analysis_to_share)]
    assert (reads, made) == (["input:0"], [1, 1])


def test_entries_that_a_failover_has_replaced_are_not_served(rig):
    job, formula = publish(rig.bus, "pigeons", pigeons(3)), SharedFormula()
    with OpenRequest(job, Request()) as asked:
        (batch,) = formula.inputs(asked.snapshot, {}, int)
        assert formula.inputs(asked.snapshot, {}, int) == [batch]
        with pytest.raises(DamagedJob):
            formula.inputs(Snapshot(job, Request(), {0: Position(1, 7)}), {}, int)
        assert formula.inputs(asked.snapshot, {}, int) != [batch]


def test_the_memory_at_hand_decides_who_runs(rig, monkeypatch):
    monkeypatch.setattr("solver_worker.supervisor._BYTES_THAT_ALWAYS_FIT", 0)
    unsatisfiable, satisfiable = (publish(rig.bus, f"{n}", pigeons(12)[n:]) for n in (0, 1))

    def answers():
        asked = [(satisfiable, "search"), (satisfiable, "narrow"), (unsatisfiable, "count")]
        return [ask(job, Request(strategy=strategy)).status for job, strategy in asked]

    with working(rig.bus, ClustererService(), SolverService()):
        assert answers() == ["SAT", "SAT", "UNSAT"]
        monkeypatch.setattr(resources, "spare_memory_bytes", lambda: 1000)
        assert answers() == ["UNKNOWN", "UNKNOWN", "UNSAT"]  # The cover stands for the mutexes.
        assert ask(satisfiable, Request()).status == "SAT"


def test_a_fork_outlives_its_server_and_the_next_has_a_new_one():
    with contextlib.closing(ProcessPool(["numpy"])) as pool:
        process = pool.take(wants_imports=True)
        assert process.ask("call", eval, ("'numpy' in __import__('sys').modules",), 0)
        (server := psutil.Process(process.pid).parent()).kill()
        eventually(lambda: server.status() == "zombie")
        assert process.ask("call", abs, (-1,), 0) == pool.take().ask("call", abs, (1,), 0) == 1
        process.discard()
        assert not process.alive


def test_a_demoted_process_serves_no_later_strategy():
    with contextlib.closing(ProcessPool()) as pool:
        pool.give_back(process := pool.take())
        assert pool.take() is process
        process.demote(4)
        pool.give_back(process)
        assert not process.alive


def test_a_clusterer_keeps_no_graph_of_a_complete_job(rig):
    clusterer = ClustererService()
    growing, complete = (publish(rig.bus, name, pigeons(4)) for name in ("growing", "complete"))
    complete.mark_complete()
    with working(rig.bus, clusterer, SolverService()):
        assert all(ask(job, Request(strategy="count")).certificate for job in (growing, complete))
        eventually(lambda: not Scheduler(rig.bus, "clusterer").worker_status().workers[0].running)
        assert clusterer.cached_jobs() == {growing}
