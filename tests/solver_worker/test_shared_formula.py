"""One copy of a formula and one analysis a worker, and the memory that they may take."""

import contextlib
import os
import resource
import signal
import socket
import time

import numpy as np
import psutil
import pytest

from amobus.errors import DamagedJob
from amobus.formula.rows import ints
from amobus.scheduling.scheduler import Scheduler
from amobus.store.logs import Position
from amobus.store.requests import OpenRequest, Snapshot
from amobus.system import resources
from amobus.wire.messages import Answer, Input, Request
from benchmarks.rigs.rig import eventually
from clusterer.service import ClustererService
from solver_worker.portfolio import schedule
from solver_worker.portfolio.entrant import Entrant
from solver_worker.portfolio.formula import Formula
from solver_worker.processes.fork_server import ForkServer
from solver_worker.processes.forks import OwnForks
from solver_worker.processes.process import Process, ProcessDied
from solver_worker.processes.shared_memory import Arena, receive, send
from solver_worker.service.formulas import HeldJob
from solver_worker.service.worker import SolverService
from tests.support import amoflow, ask, dimacs, hard_formula, pigeons, publish, working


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


def test_a_race_makes_each_part_once(own_host, race_only, monkeypatch):
    asked, made, part = set(), [], Entrant.part

    def noting(entrant, kind, key):
        asked.add((entrant.task, kind))
        return part(entrant, kind, key)

    def until_all_have_asked():
        if {(task, "analysis") for task in ("count", "search", "narrow")} <= asked:
            raise TimeoutError

    def counting(formula, kind, key, claim=Formula.part):
        made.extend([kind] * (claimed := claim(formula, kind, key))[1])
        return claimed

    race_only("encode", "count", "search", "narrow")
    monkeypatch.setattr(Entrant, "part", noting)
    monkeypatch.setattr(Formula, "part", counting)
    with pytest.raises(TimeoutError):
        ask(publish(own_host.bus, "hard", hard_formula()), Request(), None, until_all_have_asked)
    assert sorted(made) == ["analysis", "cover", "problem", "recovered"]


def test_entries_are_read_once_and_none_that_a_failover_has_replaced_is_served(rig):
    job, held = publish(rig.bus, "pigeons", pigeons(3)), HeldJob()
    with OpenRequest(job, Request()) as asked:
        (batch,) = held.formula(asked.snapshot, int).batches
        assert held.formula(asked.snapshot, int).batches == [batch]
        with pytest.raises(DamagedJob):
            held.formula(Snapshot(job, Request(), {0: Position(1, 7)}), int)
        assert held.formula(asked.snapshot, int).batches != [batch]


def test_the_memory_at_hand_decides_who_runs(own_host, monkeypatch):
    monkeypatch.setattr(schedule, "SMALL_BYTES", 0)
    unsatisfiable, satisfiable = (publish(own_host.bus, f"{n}", pigeons(12)[n:]) for n in (0, 1))

    def answers():
        asked = [(satisfiable, "search"), (satisfiable, "narrow"), (unsatisfiable, "count")]
        return [ask(job, Request(strategy=strategy)).status for job, strategy in asked]

    assert answers() == ["SAT", "SAT", "UNSAT"]
    monkeypatch.setattr(resources, "spare_memory_bytes", lambda: 1000)
    assert answers() == ["UNKNOWN", "UNKNOWN", "UNSAT"]  # The cover stands for the mutexes.
    assert ask(satisfiable, Request()).status == "SAT"


def test_forks_end_with_their_server_and_the_next_has_a_new_one():
    with contextlib.closing(ForkServer("solver_worker.portfolio.attempt")) as server:
        first = Process(server)
        psutil.Process(first.pid).parent().kill()
        with pytest.raises(ProcessDied):
            first.receive()
        second = Process(server)
        assert not second.has_news()
        second.discard()


def test_a_clusterer_keeps_no_graph_of_a_complete_job(rig):
    clusterer = ClustererService()
    growing, complete = (publish(rig.bus, name, pigeons(4)) for name in ("growing", "complete"))
    complete.mark_complete()
    with working(rig.bus, clusterer, SolverService()):
        assert all(ask(job, Request(strategy="count")).certificate for job in (growing, complete))
        eventually(lambda: not Scheduler(rig.bus, "clusterer").worker_status().workers[0].running)
        assert clusterer.cached_jobs() == {growing}


def test_a_fork_that_is_slow_to_start_ends_with_a_parent_that_was_killed_meanwhile(monkeypatch):
    monkeypatch.setattr(os, "setpgid", lambda *ids, join=os.setpgid: time.sleep(0.3) or join(*ids))
    with contextlib.closing(OwnForks(lambda _: time.sleep(10))) as forks:
        process = Process(forks)
        forks._lifeline._watcher.stdin.close()  # As the parent's death would.
        forks._lifeline._watcher.stdin = None
        assert forks.reap(process.pid) == -signal.SIGKILL
        process.discard()


def test_a_known_refutation_answers_only_where_it_holds_and_no_proof_is_wanted():
    first, second = Input(), Input()
    formula, refuted = Formula([first]), Answer("UNSAT", core=ints([1, 2]))
    formula.leftovers.refutations.append((formula.held, refuted))

    def is_known(batches, assumed, **options):
        request = Request(assumptions=ints(assumed), **options)
        return Formula(batches, formula.leftovers).known_refutation(request) is not None

    assert is_known([first, second], [3, 2, 1])
    assert is_known([first], [1, 2], minimises=True)
    assert not is_known([second], [1, 2])
    assert not is_known([first], [1])
    assert not is_known([first], [1, 2], proof=True)
